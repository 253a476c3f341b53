"""Bellman's recursion, for stopping only at given looks.

recursion            one step back, for any problem
schedule             which steps a query needs, and which are already solved
standardized_steps   the problems of `SamplingProblem`
custom_steps         a reward of the user's own
income               for that, the integral of an income between two looks
refitting            and the fit of a reward or an income at one time
plain_recursion      a second method, which checks it

Whole samples have a recursion of their own, in one kernel, which the above checks in turn.

short_sweeps         the bounds and the value, in some hundreds of steps
whole_outcomes       the samples and the chance of a wrong choice
panels               the quadrature of both
"""
