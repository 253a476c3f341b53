"""A stopping problem with the user's own reward."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support.arguments import Array, number, parameter


@dataclass(frozen=True)
class StoppingProblem:
    """A problem for `freeboundary.solve` with any stopping reward.

    The posterior mean w is a Brownian motion that runs from its variance s down to `horizon`. With
    sigma = 1, s is 1/n, so sampling from s to r takes 1/r - 1/s samples.

    Parameters
    ----------
    reward
        `reward(w, s)`, what stopping pays. It is faster if it takes NumPy arrays. It must be
        defined wherever the mean may wander: at least 6·√(s_max - horizon) beyond `w_range`.
    w_range
        The (lowest, highest) w at which answers are wanted.
    s_max
        The largest s at which answers are wanted.
    cost, discount_rate
        Per sample.
    horizon
        The s at which one must stop.
    income
        `income(w, s)`, what each sample earns while sampling goes on.
    """

    reward: Callable[[Any, Any], ArrayLike]
    _: KW_ONLY
    w_range: tuple[float, float]
    s_max: float
    cost: float = 0.0
    discount_rate: float = 0.0
    horizon: float = 0.0
    income: Callable[[Any, Any], ArrayLike] | None = None

    def __post_init__(self) -> None:
        if not callable(self.reward):
            raise ValueError(f"reward must be a function of (w, s), not {self.reward!r}")
        if not (self.income is None or callable(self.income)):
            raise ValueError(f"income must be a function of (w, s) or None, not {self.income!r}")
        ends = parameter("w_range", self.w_range)
        if ends.shape != (2,) or ends[0] >= ends[1]:
            raise ValueError(f"w_range must be (lowest, highest), not {self.w_range!r}")
        for name in ("cost", "discount_rate", "horizon"):
            number(name, getattr(self, name), at_least=0)
        number("s_max", self.s_max, above=self.horizon)
        if not (self.cost or self.discount_rate or self.horizon or self.income):
            raise ValueError(
                "sampling is free and unlimited; give a cost, discount_rate or horizon"
            )

    def pays(self, w: Array, s: ArrayLike) -> Array:
        """The reward, checked."""
        return self._checked("reward", self.reward, w, np.asarray(s, float))

    def earns(self, w: Array, s: ArrayLike) -> Array:
        """The income, checked."""
        if self.income is None:
            return np.zeros_like(w)
        return self._checked("income", self.income, w, np.asarray(s, float))

    def _checked(self, name: str, function: Callable[..., Any], w: Array, s: Array) -> Array:
        if not w.size:
            return np.zeros_like(w)
        with np.errstate(all="ignore"):
            try:
                found = np.asarray(function(w.copy(), s), float)
            except (TypeError, ValueError, ArithmeticError):
                points = np.broadcast(w, s)
                found = np.array([self._one(name, function, *point) for point in points])
                found = found.reshape(w.shape)
            if not found.ndim and w.size > 1:  # Right only if it does not depend on w.
                ends = [(w.flat[[i]], s.flat[i * bool(s.ndim)]) for i in (w.argmin(), w.argmax())]
                if any(np.ravel(function(*end))[0] != found for end in ends if found == found):
                    raise ValueError(
                        f"{name}(w, s) turns an array of w into one number; use np.maximum(w, 0)"
                        " and the like, not np.max(w, 0)"
                    )
        if found.shape not in (w.shape, ()):
            raise ValueError(
                f"{name}(w, s) must give one finite number for each w, but gave shape"
                f" {found.shape} for {w.shape}"
            )
        found = found if found.ndim else np.full_like(w, found)
        if not np.isfinite(found).all():
            i = np.argmin(np.isfinite(found))
            where = self._where(w.flat[i], s.flat[i * bool(s.ndim)])
            raise ValueError(
                f"{name}(w, s) must give one finite number for each w, but gave {found.flat[i]}"
                f" {where}"
            )
        return found

    def _one(self, name: str, function: Callable[..., Any], w: Any, s: Any) -> float:
        try:
            return float(function(float(w), float(s)))
        except (TypeError, ValueError, ArithmeticError) as error:
            raise ValueError(f"{name}(w, s) raised {error!r} {self._where(w, s)}") from error

    def _where(self, w: Any, s: Any) -> str:
        place = f"at w = {w:g}, s = {s:g}"
        if self.w_range[0] <= w <= self.w_range[1]:
            return place
        return (
            f"{place}. That is outside w_range, but the mean may wander there, so define it there"
        )
