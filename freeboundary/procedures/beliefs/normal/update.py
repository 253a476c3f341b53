"""Bayes's rule for a normal sample, on a rule's `State`. Each is called before n has grown."""

from math import sqrt

from ...._support.jit import jitable
from ...state import State
from ..samples import LARGEST_CUBED


@jitable
def update_mean(state: State, i: int, x: float) -> None:
    """Move alternative i's mean towards the sample x."""
    n = state.n[i]
    state.mean[i] = state.mean[i] + (x - state.mean[i]) / (n + 1) if n else x


@jitable
def update_moments(state: State, i: int, x: float) -> None:
    """Add x to the sums of squared and cubed deviations, as Welford does. The mean moves later."""
    n, surprise = state.n[i], x - state.mean[i]
    step = surprise / (n + 1)
    if n and max(abs(surprise), sqrt(state.squares[i])) < LARGEST_CUBED:
        state.cubes[i] += step * (surprise * step * n * (n - 1) - 3 * state.squares[i])
    state.squares[i] += surprise * step * n
    state.dof[i] += 1
