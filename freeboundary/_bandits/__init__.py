"""The indices of bandit arms: normal, with a known or an unknown variance, and Bernoulli."""
