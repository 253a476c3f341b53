"""Bellman's recursion, for stopping only at given looks. Whole samples are a look at every one.

recursion      the one solver
standardized   the problems of `SamplingProblem`, and a bandit arm with so many rounds left
own            a reward of the user's own
"""
