"""A stopping problem with the user's own reward."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, number, parameter


@dataclass(frozen=True)
class StoppingProblem:
    """A problem for `freeboundary.solve` with any stopping reward.

    The posterior mean w is a Brownian motion that runs from its variance s down to `horizon`. With
    sigma = 1, s is 1/n, so sampling from s to r takes 1/r - 1/s samples.

    Parameters
    ----------
    reward
        `reward(w, s)`, what stopping pays. It must take NumPy arrays.
    w_range
        The (lowest, highest) w of interest. The lattice resolves this range, so keep it tight.
    s_max
        The largest s of interest.
    cost, discount_rate
        Per sample.
    horizon
        The s at which one must stop.
    """

    reward: Callable[[Array, Array], ArrayLike]
    _: KW_ONLY
    w_range: tuple[float, float]
    s_max: float
    cost: float = 0.0
    discount_rate: float = 0.0
    horizon: float = 0.0

    def __post_init__(self) -> None:
        if not callable(self.reward):
            raise ValueError(f"reward must be a function of (w, s), not {self.reward!r}")
        ends = parameter("w_range", self.w_range)
        if ends.shape != (2,) or ends[0] >= ends[1]:
            raise ValueError(f"w_range must be (lowest, highest), not {self.w_range!r}")
        for name in ("cost", "discount_rate", "horizon"):
            number(name, getattr(self, name), at_least=0)
        number("s_max", self.s_max, above=self.horizon)
        if not (self.cost or self.discount_rate or self.horizon):
            raise ValueError(
                "sampling is free and unlimited; give a cost, discount_rate or horizon"
            )

    def pays(self, w: Array, s: ArrayLike) -> Array:
        """The reward, checked."""
        at = np.asarray(s, float)
        reward = np.asarray(self.reward(w, at), float)
        if reward.shape not in (w.shape, ()) or not np.isfinite(reward).all():
            raise ValueError(
                f"reward(w, s) must give one finite number for each w, but did not for w from"
                f" {w.min():g} to {w.max():g} and s = {at.min():g}"
            )
        return reward + np.zeros_like(w)
