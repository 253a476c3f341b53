"""Each alternative's chance of being the best, and the loss from choosing now."""

from __future__ import annotations

from .._arguments import Array
from .beliefs import Beliefs, BetaBeliefs, checked, floor_of
from .beta_contest import BetaContest
from .contest import Contest, contest
from .paired_contest import PairedContest
from .pairing import PairedBeliefs


def probability_best(
    beliefs: Beliefs | PairedBeliefs, *, standard: float | None = None, minimize: bool = False
) -> Array:
    """The posterior probability that each alternative is the best. The standard has the rest.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> pr.probability_best(pr.NormalBeliefs([0.1, 0, -0.1], n=1, sigma=[1, 10, 1])).round(4)
    array([0.2914, 0.4774, 0.2312])
    """
    return _contest(beliefs, standard, minimize, 0).chances()


def expected_loss(
    beliefs: Beliefs | PairedBeliefs, *, standard: float | None = None, minimize: bool = False
) -> float:
    """The expected opportunity cost of choosing now: what perfect information would add."""
    return _contest(beliefs, standard, minimize, 1).regret()


def _contest(
    beliefs: Beliefs | PairedBeliefs, standard: float | None, minimize: bool, dof_above: float
) -> Contest | BetaContest | PairedContest:
    floor = floor_of(standard, minimize)
    if isinstance(beliefs, PairedBeliefs):
        return PairedContest(-beliefs.samples if minimize else beliefs.samples, floor)
    if isinstance(beliefs, BetaBeliefs):
        if minimize:  # The fewest ones are the most zeros.
            return BetaContest(beliefs.beta, beliefs.alpha, 1 + floor)
        return BetaContest(beliefs.alpha, beliefs.beta, floor)
    beliefs = checked(beliefs, dof_above=dof_above)
    return contest(beliefs, standard, minimize, beliefs.spread)[0]
