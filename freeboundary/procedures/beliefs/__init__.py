"""What is known about the alternatives: a folder for each model.

In each, `model` has the beliefs, `update` has Bayes's rule, and `maximum` has the distribution of
the largest mean, which gives the chance of being best and the expected loss.
"""

from .beta.model import BetaBeliefs
from .normal.model import NormalBeliefs, NormalGammaBeliefs

__all__ = ["BetaBeliefs", "NormalBeliefs", "NormalGammaBeliefs"]  # Released pickles look here.
