"""The rules by name. `docs/procedures.md` says which to choose."""

from collections.abc import Callable
from math import inf

from .._jit import jitable
from . import esp, linear_loss
from . import knowledge_gradient as kg
from .state import State, highest

Allocation = Callable[[State], int]
Stopping = Callable[[State], bool]


def by_turns(state: State) -> int:
    """Equal allocation, passing over alternatives that are known exactly."""
    return highest(state, _neglect)


def stop_at_budget(state: State) -> bool:
    """Leave the stopping to `max_samples`."""
    return False


@jitable
def _neglect(state: State, i: int) -> float:
    return -state.samples[i] if state.variance[i] > 0 else -inf


ALLOCATIONS: dict[str, Allocation] = {
    "esp_boundary": esp.by_boundary,
    "esp_value": esp.by_value,
    "kg1": kg.by_kg1,
    "kg_beta": kg.by_kg_beta,
    "kg_star": kg.by_kg_star,
    "kg_star_exact": kg.by_kg_star_exact,
    "ll1": kg.by_ll1,
    "kg2": kg.by_kg2,
    "ll": linear_loss.by_ll,
    "ll_stage": linear_loss.by_ll_stage,
    "equal": by_turns,
}
STOPPING_RULES: dict[str, Stopping] = {
    "esp": esp.stop_alone,
    "esp_pair": esp.stop_in_pairs,
    "kg1": kg.stop_kg1,
    "kg_beta": kg.stop_kg_beta,
    "kg_star": kg.stop_kg_star,
    "kg_star_exact": kg.stop_kg_star_exact,
    "ll1": kg.stop_ll1,
    "eoc": linear_loss.stop_eoc,
    "eoc_one": linear_loss.stop_eoc_one,
    "eoc_bonferroni": linear_loss.stop_eoc_bonferroni,
    "budget": stop_at_budget,
}
