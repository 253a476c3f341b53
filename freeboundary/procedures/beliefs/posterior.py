"""Each alternative's chance of being the best, and the loss from choosing now."""

from __future__ import annotations

from ..._support.arguments import Array
from .beta.maximum import BetaMaximum
from .beta.model import BetaBeliefs
from .common import floor_of
from .kinds import Beliefs, checked
from .normal.maximum import NormalMaximum, normal_maximum
from .paired.maximum import PairedMaximum
from .paired.model import PairedBeliefs


def probability_best(
    beliefs: Beliefs | PairedBeliefs, *, standard: float | None = None, minimize: bool = False
) -> Array:
    """The posterior probability that each alternative is the best. The standard has the rest.

    Parameters
    ----------
    beliefs : NormalBeliefs, NormalGammaBeliefs, BetaBeliefs or PairedBeliefs
        What is known of the k alternatives.
    standard : float, optional
        What a known fallback is worth, in the units of a sample. By default there is none.
    minimize : bool
        Whether smaller is better.

    Returns
    -------
    ndarray of shape (k,)
        The probabilities.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.procedures.expected_loss :
        The expected opportunity cost of choosing now: what perfect information would add.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> pr.probability_best(pr.NormalBeliefs([0.1, 0, -0.1], n=1, sigma=[1, 10, 1])).round(4)
    array([0.2914, 0.4774, 0.2312])
    """
    return _maximum(beliefs, standard, minimize, 0).chances()


def expected_loss(
    beliefs: Beliefs | PairedBeliefs, *, standard: float | None = None, minimize: bool = False
) -> float:
    """The expected opportunity cost of choosing now: what perfect information would add.

    Parameters
    ----------
    beliefs : NormalBeliefs, NormalGammaBeliefs, BetaBeliefs or PairedBeliefs
        What is known of the k alternatives.
    standard : float, optional
        What a known fallback is worth, in the units of a sample. By default there is none.
    minimize : bool
        Whether smaller is better.

    Returns
    -------
    float
        E[the best true mean - that of the leader], in the units of a sample.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.procedures.probability_best :
        The posterior probability that each alternative is the best.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> beliefs = pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10)
    >>> round(pr.expected_loss(beliefs), 3)
    2.349
    """
    return _maximum(beliefs, standard, minimize, 1).regret()


def _maximum(
    beliefs: Beliefs | PairedBeliefs, standard: float | None, minimize: bool, dof_above: float
) -> NormalMaximum | BetaMaximum | PairedMaximum:
    floor = floor_of(standard, minimize)
    if isinstance(beliefs, PairedBeliefs):
        return PairedMaximum(-beliefs.samples if minimize else beliefs.samples, floor)
    if isinstance(beliefs, BetaBeliefs):
        if minimize:  # The fewest ones are the most zeros.
            return BetaMaximum(beliefs.beta, beliefs.alpha, 1 + floor)
        return BetaMaximum(beliefs.alpha, beliefs.beta, floor)
    beliefs = checked(beliefs, dof_above=dof_above)
    return normal_maximum(beliefs.mean, beliefs.spread, beliefs.dof, standard, minimize)[0]
