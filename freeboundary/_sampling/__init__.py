"""One alternative in the user's own units: money, standard deviations and samples."""
