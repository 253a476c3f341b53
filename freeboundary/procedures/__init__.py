"""Selecting the best of several alternatives. `docs/procedures.md` says which rules to choose."""

from . import released
from .beliefs import BetaBeliefs, NormalBeliefs, NormalGammaBeliefs
from .bounds import StageInformation, ValueBounds, stage_information, value_bounds
from .options import Options
from .posterior import expected_loss, probability_best
from .rules import ALLOCATIONS, STOPPING_RULES
from .running.evaluation import Evaluation, evaluate
from .running.selection import Selection, select_best
from .selector import Selector
from .state import State

released.keep_module_names()

__all__ = [
    "ALLOCATIONS",
    "STOPPING_RULES",
    "BetaBeliefs",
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
