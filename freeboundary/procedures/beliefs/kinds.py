"""The kinds of beliefs about independent alternatives, and the checks of such an argument."""

import numpy as np

from .beta.model import BetaBeliefs
from .normal.model import NormalBeliefs, NormalGammaBeliefs

Beliefs = NormalBeliefs | NormalGammaBeliefs | BetaBeliefs


def checked(beliefs: object, *, dof_above: float | None = None) -> Beliefs:
    """Refuse anything but beliefs, and, if `dof_above` is given, beliefs that are too vague."""
    if not isinstance(beliefs, Beliefs):
        raise ValueError(
            f"beliefs must be NormalBeliefs, NormalGammaBeliefs or BetaBeliefs, not {beliefs!r:.60}"
        )
    if dof_above is not None and (vague := (beliefs.n == 0) | (beliefs.dof <= dof_above)).any():
        raise ValueError(
            f"too little is known about alternative {np.argmax(vague)}; this needs n > 0 and, for"
            f" an unknown variance, shape > {dof_above / 2:g} ({dof_above + 2:g} samples)"
        )
    return beliefs


def normal(beliefs: object, *, dof_above: float) -> Beliefs:
    """Refuse anything but beliefs about normal samples, and any that are too vague."""
    if isinstance(beliefs, BetaBeliefs):
        raise ValueError(
            "this is for normal samples; to approximate BetaBeliefs b, pass"
            " NormalBeliefs(b.mean, b.n, b.spread * b.n**0.5)"
        )
    return checked(beliefs, dof_above=dof_above)
