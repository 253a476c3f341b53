"""What is believed of several alternatives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import betaincinv, stdtrit

from .._support.labels import JOINERS
from ..procedures.beliefs.beta.model import BetaBeliefs
from ..procedures.beliefs.kinds import Beliefs, checked
from ..procedures.beliefs.normal.model import NormalGammaBeliefs
from ..procedures.beliefs.paired.model import PairedBeliefs
from .style import BLUE, ORANGE, axes_or_new

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_ALTERNATIVES, _LONGEST_LABEL = 20, 40
_INTERVAL = (0.025, 0.975)


def alternatives(
    beliefs: Beliefs | PairedBeliefs,
    *,
    labels: Sequence[str] | None = None,
    standard: float | None = None,
    minimize: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The leading alternatives' posterior means, with 95% intervals where those exist.

    Parameters
    ----------
    beliefs : NormalBeliefs, NormalGammaBeliefs, BetaBeliefs or PairedBeliefs
        What is known of the k alternatives.
    labels : sequence, optional
        The alternatives' names. By default, those of the beliefs.
    standard : float, optional
        What a known fallback is worth, in the units of a sample. By default there is none.
    minimize : bool
        Whether smaller is better.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If an argument is of the wrong kind.

    See Also
    --------
    freeboundary.procedures.probability_best :
        The posterior probability that each alternative is the best.

    Examples
    --------
    >>> import freeboundary as fb
    >>> from freeboundary import procedures as pr
    >>> beliefs = pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10)
    >>> ax = fb.plots.alternatives(beliefs, labels=["old", "new"])
    """
    if isinstance(beliefs, PairedBeliefs):
        labels = beliefs.labels if labels is None else labels
        beliefs = NormalGammaBeliefs.from_samples(np.ma.masked_invalid(beliefs.samples.T))
    beliefs = checked(beliefs)
    labels = beliefs.labels if labels is None else labels
    names = [str(label) for label in (range(len(beliefs)) if labels is None else labels)]
    if len(names) != len(beliefs):
        raise ValueError(f"there are {len(beliefs)} alternatives, but {len(names)} labels")
    order = np.argsort(beliefs.mean * (1 if minimize else -1), kind="stable")
    shown = order[beliefs.n[order] > 0][:_MOST_ALTERNATIVES]
    ax, rows = axes_or_new(ax), np.arange(len(shown))
    reach = _reach_of_intervals(beliefs, shown)
    ax.errorbar(beliefs.mean[shown], rows, xerr=reach, fmt="o", color=BLUE, capsize=3)
    if standard is not None:
        ax.axvline(standard, color=ORANGE, linestyle="--", label="standard")
        ax.legend()
    ax.set_yticks(rows, [_printable(names[i]) for i in shown], parse_math=False)
    some = f" (the first {len(shown)} of {len(beliefs)})" if len(shown) < len(beliefs) else ""
    ax.set(ylim=(len(shown) - 0.5, -0.5), ylabel=f"alternative{some}")
    ax.set_xlabel(f"mean, with its 95% interval ({'lower' if minimize else 'higher'} is better)")
    return ax


def _reach_of_intervals(beliefs: Beliefs, shown: np.ndarray) -> np.ndarray:
    """Return how far the intervals reach below and above the means, or NaN if there is none."""
    shares = np.array(_INTERVAL)[:, None]
    if isinstance(beliefs, BetaBeliefs):
        ends = betaincinv(beliefs.alpha[shown], beliefs.beta[shown], shares)
        return np.abs(ends - beliefs.mean[shown])
    reach = np.abs(beliefs.spread[shown] * stdtrit(np.clip(beliefs.dof[shown], 1e-9, 1e9), shares))
    return np.where(np.isfinite(reach), reach, np.nan)


def _printable(label: str) -> str:
    text = "".join(c if c.isprintable() or c in JOINERS else " " for c in label)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
