"""Figures. Each function draws on the Matplotlib axes `ax`, or on new ones, and returns them.

Lines differ in dash as well as in colour, and the colours are Okabe & Ito's, so the figures
survive a black-and-white printer and colour blindness. They need the `plot` extra.
"""

from .._support.public import claim as _claim
from .beliefs import alternatives
from .closed_forms import approximation_error, approximation_loss
from .decisions import decision, operating_characteristics
from .regions import continuation_region
from .studies import convergence

__all__ = [
    "alternatives",
    "approximation_error",
    "approximation_loss",
    "continuation_region",
    "convergence",
    "decision",
    "operating_characteristics",
]
_claim(__name__, map(globals().get, __all__))
