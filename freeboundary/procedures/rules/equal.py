"""The fixed plan: every alternative in turn, until the budget is spent."""

from math import inf

from ..._support.jit import jitable
from ..state import State, highest
from .needs import Needs


def by_turns(state: State) -> int:
    """Allocate equally, passing over alternatives that are known exactly."""
    return highest(state, _neglect)


@Needs(max_samples=True)
def stop_at_budget(state: State) -> bool:
    """Leave the stopping to `max_samples`."""
    return False


@jitable
def _neglect(state: State, i: int) -> float:
    return -state.samples[i] if state.variance[i] > 0 else -inf
