"""A user's reward or income: called in the fastest way that it allows, and checked."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._support.arguments import Array
from .coordinates import Coordinates

_REFUSALS = (TypeError, ValueError, ArithmeticError)
#: A function that is undefined at the horizon is read at τ = _BEFORE_HORIZON·top, which gives f₁,
#: f₂ and f₃. f₁ stands for its limit: any closer, a formula such as sin(τ)/τ would be mostly
#: rounding.
_BEFORE_HORIZON = (1e-9, 1e-7, 1e-5)
#: There is a limit if f₁ - f₂ ≤ max(_CONVERGING·(f₂ - f₃), _SETTLED·max|f₁|).
_CONVERGING, _SETTLED = 0.9, 1e-3


class UserFunction:
    """A user's `function(x, t)`, which may take arrays of both, of x alone, or only numbers."""

    def __init__(self, name: str, function: Callable[..., Any], coordinates: Coordinates) -> None:
        self.name, self.function, self._coordinates = name, function, coordinates
        self._name = f"{name}({', '.join(coordinates.names)})"
        self._takes_grids: bool | None = None
        self._exact_times = coordinates.exact_times()

    def in_solver_terms(self, w: Array, tau: Any) -> Array:
        """Return the function's values at the solver's (w, τ)."""
        t = self._exact_times.get(tau) if isinstance(tau, float) else None
        t = self._coordinates.to_time(tau) if t is None else t
        return self.up_to_horizon(self._coordinates.process.to_x(w), t, tau)

    def before_horizon(self, w: Array, tau: Any) -> Array:
        """Return the values at (w, τ), reading the horizon at the last instant before it."""
        coordinates = self._coordinates
        t, last = coordinates.to_time(tau), math.nextafter(coordinates.end, coordinates.start)
        return self.up_to_horizon(
            coordinates.process.to_x(w), np.where(t == coordinates.end, last, t), tau
        )

    @property
    def takes_grids(self) -> bool:
        """Whether it has been seen to take arrays of both x and t."""
        return bool(self._takes_grids)

    def up_to_horizon(self, x: Array, t: Any, tau: Any) -> Array:
        """Return the values at (x, t). Where `tau` is 0 and there is none, a limit will do."""
        try:
            return self(x, t)
        except ValueError:
            if np.all(tau):
                raise
            coordinates = self._coordinates
            near, further, furthest = (
                self(x, np.where(tau, t, coordinates.to_time(share * coordinates.top)))
                for share in _BEFORE_HORIZON
            )
            least = np.maximum(_CONVERGING * (further - furthest), _SETTLED * np.abs(near).max())
            if (near - further > least).any():
                raise
            return near

    def __call__(self, x: Array, t: Any) -> Array:
        """Return the checked values. t is one time, one for each x, or one for each row of x."""
        t = np.asarray(t, float)
        if not x.size:
            return np.zeros(x.shape)
        with np.errstate(all="ignore"):
            found = self._on_grid(x, t) if x.ndim == 2 and t.ndim else self._on_points(x, t)
        if not np.isfinite(found).all():
            i = np.argmin(np.isfinite(found))
            where = self._where(float(x.flat[i]), np.broadcast_to(t, x.shape).flat[i])
            raise ValueError(f"{self._must_give} {found.flat[i]} {where}")
        return found

    @property
    def _must_give(self) -> str:
        state = self._coordinates.names[0]
        return f"{self._name} must give one finite number for each {state}, but gave"

    def _on_grid(self, x: Array, t: Array) -> Array:
        """Return the values on a grid, by one call if that gives what each row does alone."""
        if self._takes_grids is not False:
            try:
                found = np.asarray(self.function(x.copy(), t), float)
                if found.shape in (t.shape, ()):
                    found = np.broadcast_to(found, x.shape).copy()
                if found.shape == x.shape and (self._takes_grids or self._agrees(found, x, t)):
                    self._takes_grids = True
                    return found
            except (*_REFUSALS, IndexError):
                pass
            self._takes_grids = False
        return np.array(
            [self._on_points(row, time[0, ...]) for row, time in zip(x, t, strict=True)]
        )

    def _agrees(self, found: Array, x: Array, t: Array) -> bool:
        alone = [self._on_points(x[i], t[i, 0, ...]) for i in (1 % len(x), -1)]
        return np.allclose(found[[1 % len(x), -1]], alone, rtol=1e-12, atol=0, equal_nan=True)

    def _on_points(self, x: Array, t: Array) -> Array:
        try:
            found = np.asarray(self.function(x.copy(), t), float)
        except _REFUSALS:
            times = np.broadcast_to(t, x.shape).ravel().tolist()
            return np.reshape(list(map(self._at_one, x.ravel().tolist(), times)), x.shape)
        if found.shape == x.shape:
            return found
        if found.ndim:
            raise ValueError(f"{self._must_give} shape {found.shape} for {x.shape}")
        self._require_constant(found, x, t)
        return np.full(x.shape, found)

    def _require_constant(self, found: Array, x: Array, t: Array) -> None:
        """Refuse one number for many x, unless the function does not depend on x."""
        times, state = np.broadcast_to(t, x.shape), self._coordinates.names[0]
        for i in (x.argmin(), x.argmax()) if x.size > 1 and not np.isnan(found) else ():
            if np.ravel(self.function(x.flat[[i]], times.flat[i]))[0] != found:
                raise ValueError(
                    f"{self._name} turns an array of {state} into one number; use"
                    f" np.maximum({state}, 0) and the like, not np.max({state}, 0)"
                )

    def _at_one(self, x: float, t: float) -> float:
        try:
            return float(self.function(x, t))
        except _REFUSALS as error:
            raise ValueError(f"{self._name} raised {error!r} {self._where(x, t)}") from error

    def _where(self, x: float, t: float) -> str:
        (state, time), (low, high) = self._coordinates.names, self._coordinates.x_range
        place = f"at {state} = {x:g}, {time} = {t:g}"
        if low <= x <= high:
            return place
        return (
            f"{place}. That is outside {state}_range, but {state} may wander there, so define it"
            " there"
        )
