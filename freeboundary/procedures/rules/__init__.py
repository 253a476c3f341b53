"""The rules by name. `docs/procedures.md` says which to choose."""

from collections.abc import Callable
from typing import Literal

from ..._support.jit import jitable
from ..state import State
from . import esp, linear_loss
from . import knowledge_gradient as kg
from .equal import by_turns, stop_at_budget

Allocation = Callable[[State], int]
Stopping = Callable[[State], bool]
AllocationName = Literal[
    "esp_robust", "esp_boundary", "esp_value", "kg1", "kg_beta", "kg_star", "kg_star_exact",
    "kg_star_t", "ll1", "kg2", "ll", "ll_running", "ll_stage", "equal",
]  # fmt: skip
StoppingName = Literal[
    "esp_robust", "esp", "esp_pair", "kg1", "kg_beta", "kg_star", "kg_star_exact", "kg_star_t",
    "ll1", "eoc", "eoc_one", "eoc_bonferroni", "budget",
]  # fmt: skip

ALLOCATIONS: dict[str, Allocation] = {
    "esp_robust": esp.by_robust,
    "esp_boundary": esp.by_boundary,
    "esp_value": esp.by_value,
    "kg1": kg.by_kg1,
    "kg_beta": kg.by_kg_beta,
    "kg_star": kg.by_kg_star,
    "kg_star_exact": kg.by_kg_star_exact,
    "kg_star_t": kg.by_kg_star_t,
    "ll1": kg.by_ll1,
    "kg2": kg.by_kg2,
    "ll": linear_loss.by_ll,
    "ll_running": linear_loss.by_ll_running,
    "ll_stage": linear_loss.by_ll_stage,
    "equal": by_turns,
}
STOPPING_RULES: dict[str, Stopping] = {
    "esp_robust": esp.stop_robust,
    "esp": esp.stop_alone,
    "esp_pair": esp.stop_in_pairs,
    "kg1": kg.stop_kg1,
    "kg_beta": kg.stop_kg_beta,
    "kg_star": kg.stop_kg_star,
    "kg_star_exact": kg.stop_kg_star_exact,
    "kg_star_t": kg.stop_kg_star_t,
    "ll1": kg.stop_ll1,
    "eoc": linear_loss.stop_eoc,
    "eoc_one": linear_loss.stop_eoc_one,
    "eoc_bonferroni": linear_loss.stop_eoc_bonferroni,
    "budget": stop_at_budget,
}
for _rule in (*ALLOCATIONS.values(), *STOPPING_RULES.values()):
    jitable(_rule)  # `evaluate` needs this, and so does a user's rule that calls one of ours.
