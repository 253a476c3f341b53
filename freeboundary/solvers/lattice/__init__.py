"""The trinomial lattice, which solves every stopping problem in the package.

step           one step of the premium, compiled
boundary       the Chernoff-Petkau fit, which is fed back into the step
sources        the reward as a polynomial in time, which is all that the step sees of it
stages         the march: where the nodes lie, how far apart, and which times can be skipped
extrapolation  two marches combined into a table's digits
terms          what the march asks of a problem, and the standardized family's answers
survey         the same answers for a user's reward, found by looking at it
"""
