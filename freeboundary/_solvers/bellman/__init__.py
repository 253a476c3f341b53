"""Bellman's recursion, for stopping only at given looks. Whole samples are a look at every one.

recursion            one step back, for any problem
schedule             which steps a query needs, and which are already solved
standardized_steps   the problems of `SamplingProblem`, and a bandit arm with a last round
custom_steps         a reward of the user's own
income               for that, the integral of an income between two looks
refitting            and the fit of a reward or an income at one time
plain_recursion      a second method, which checks it
"""
