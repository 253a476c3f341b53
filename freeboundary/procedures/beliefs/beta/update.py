"""Bayes's rule for an outcome of 0 or 1, on a rule's `State`, whose `squares` count the ones."""

from math import copysign

from ...._support.jit import jitable
from ...state import State


@jitable
def update_chance(state: State, i: int, x: float) -> None:
    """Count the outcome x, which is negated when minimizing. This is called before n has grown."""
    state.squares[i] += abs(x)
    # From the counts, and not from the last mean, so that ties are exact.
    state.mean[i] = copysign(state.squares[i] / (state.n[i] + 1), state.mean[i])


@jitable
def outcome_variance(state: State, i: int) -> float:
    """Return the expected variance of alternative i's next outcome."""
    ones, n = state.squares[i], state.n[i]
    return ones * (n - ones) / (n * (n + 1))
