"""Reasons to doubt the probabilities and the expected loss that samples give."""

import numpy as np

from .kinds import Beliefs
from .normal.model import NormalGammaBeliefs
from .normal.robustness import looks_skewed, skew_sums
from .paired.model import PairedBeliefs, differences
from .samples import moments

# With fewer degrees of freedom in all, the pooled variance is itself a rough guess.
_FEWEST_DOF = 10
#: A mean is near enough to normal once n ≥ _COCHRAN·skewness².
_COCHRAN = 25


def cautions_for(beliefs: Beliefs | PairedBeliefs) -> tuple[str, ...]:
    """Return a sentence for each reason to doubt. Known variances and 0/1 outcomes have none."""
    if isinstance(beliefs, PairedBeliefs):
        if beliefs.n.min() < 2:
            return (_few(beliefs.n),)
        _, n, squares, cubes = moments([x[~np.isnan(x)] for x in beliefs.samples.T])
        if squares.any() and len(n) > 1 and differences(beliefs.samples).is_constant:
            return (_constant("The differences between the alternatives have"),)
    elif isinstance(beliefs, NormalGammaBeliefs):
        n, squares, cubes = 2 * beliefs.shape + 1, 2 * beliefs.scale, beliefs.notes.cubes
    else:
        return ()
    if not squares.any() and n.min() > 1:
        return (_constant("The samples of each alternative have"),)
    found = [_few(n)] if np.maximum(n - 1, 0).sum() < _FEWEST_DOF or n.min() < 4 else []
    skew, weight, noise = skew_sums(squares, cubes, n)
    if looks_skewed(skew, weight, noise) and n.min() < _COCHRAN * (skew / weight) ** 2:
        found.append(
            f"The samples are skewed (skewness {skew / weight:.1f}), so the real loss may be a few"
            " times the expected one. Averages of several runs would be more trustworthy."
        )
    elif ((squares == 0) & (n > 3)).any():
        found.append(
            "Some alternatives have too few distinct samples for a variance: theirs are constant."
            " If that hides rare outcomes, the real loss may be a few times the expected one."
        )
    return tuple(found)


def _few(n: np.ndarray) -> str:
    return (
        f"There are too few samples (down to n = {n.min():.0f}) to know the variances well, so the"
        " probabilities and the expected loss are rough."
    )


def _constant(what: str) -> str:
    return (
        f"{what} been constant. They may be deterministic, or a rare outcome may not have shown"
        " yet, so the probabilities and the expected loss are only guesses."
    )
