"""Selecting the best of several alternatives. `docs/procedures.md` says which rules to choose."""

from .._support.public import claim as _claim
from .beliefs.beta.model import BetaBeliefs
from .beliefs.normal.model import NormalBeliefs, NormalGammaBeliefs
from .beliefs.paired.model import PairedBeliefs
from .beliefs.posterior import expected_loss, probability_best
from .bounds import StageInformation, ValueBounds, stage_information, value_bounds
from .options import Options
from .rules import ALLOCATIONS, STOPPING_RULES
from .running.evaluation import Evaluation, evaluate
from .running.selection import Selection, select_best
from .selector import Selector
from .state import State

__all__ = [
    "ALLOCATIONS",
    "STOPPING_RULES",
    "BetaBeliefs",
    "Evaluation",
    "NormalBeliefs",
    "NormalGammaBeliefs",
    "Options",
    "PairedBeliefs",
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
_claim(__name__, map(globals().get, __all__))
