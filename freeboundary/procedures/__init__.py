"""Selecting the best of several alternatives. `docs/procedures.md` says which rules to choose."""

from .beliefs import NormalBeliefs, NormalGammaBeliefs
from .bounds import StageInformation, ValueBounds, stage_information, value_bounds
from .driver import Selection, select_best
from .evaluation import Evaluation, evaluate
from .options import Options
from .posterior import expected_loss, probability_best
from .rules import ALLOCATIONS, STOPPING_RULES
from .selector import Selector
from .state import State

__all__ = [
    "ALLOCATIONS",
    "STOPPING_RULES",
    "Evaluation",
    "NormalBeliefs",
    "NormalGammaBeliefs",
    "Options",
    "Selection",
    "Selector",
    "StageInformation",
    "State",
    "ValueBounds",
    "evaluate",
    "expected_loss",
    "probability_best",
    "select_best",
    "stage_information",
    "value_bounds",
]
