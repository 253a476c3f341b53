"""What a back end is asked to compute: a formula over some splines, with named arguments."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from .._support.scalar_math import clip
from . import in_units
from .inverse import Mark, inverse_of
from .lookup import BOUNDARY, PREMIUM, VALUE, look_up
from .splines import Beyond, Splines

#: The functions of a table, by name.
INVERSE = 3
OF_A_TABLE = {"value": VALUE, "premium": PREMIUM, "boundary": BOUNDARY, "inverse_boundary": INVERSE}
_PROBLEM = ("n", "sigma", "cost", "discount_rate", "standard")


def unmarked(function: Any) -> Any:
    """The `Mark` that does nothing."""
    return function


class Formula(NamedTuple):
    """`bind(mark, *splines)` gives a function of a library `xp` and the `arguments`.

    A back end first moves the `splines` into its own arrays. `mark` is applied to each function
    that is made: `jitable` for Numba, and `unmarked` for the others.
    """

    arguments: tuple[str, ...]
    splines: tuple[Any, ...]
    bind: Callable[..., Callable[..., Any]]


def of_table(quantity: int, splines: Splines, beyond: Beyond | None = None) -> Formula:
    """One of `OF_A_TABLE`. A negative s gives NaN."""
    if math.isnan(splines.last_depth):  # As in an earlier release's pickle.
        depth = look_up(BOUNDARY, 0.0, splines.s_max, splines) / math.sqrt(splines.s_max)
        splines = splines._replace(last_depth=float(depth))
    looked_up = BOUNDARY if quantity == INVERSE else quantity

    def bind(mark: Mark, own: Splines, shipped: Splines | None = None) -> Callable[..., Any]:
        def within(xp: Any, w: Any, s: Any) -> Any:
            is_number = s >= 0
            return xp.where(
                is_number, xp.look_up(looked_up, w, xp.where(is_number, s, 0.0), own), math.nan
            )

        of_state = mark(within if beyond is None else _routed(looked_up, own, beyond, shipped))
        boundary = mark(lambda xp, s: of_state(xp, xp.full_like(s, 0.0), s))
        if quantity == INVERSE:
            return inverse_of(mark, boundary, own.is_open)
        return boundary if quantity == BOUNDARY else of_state

    arguments = {BOUNDARY: ("s",), INVERSE: ("w",)}.get(quantity, ("w", "s"))
    return Formula(arguments, (splines,) if beyond is None else (splines, beyond.splines), bind)


def _routed(quantity: int, own: Splines, beyond: Beyond, shipped: Any) -> Callable[..., Any]:
    low, high = beyond.low, beyond.high
    top = own.s_max if high < math.inf else math.inf

    def of_state(xp: Any, w: Any, s: Any) -> Any:
        is_own, is_number = (s >= low) & (s <= high), s >= 0
        found = xp.look_up(quantity, w, clip(xp, xp.where(is_own, s, own.s_min), low, top), own)
        other = xp.look_up(quantity, w, xp.where(is_number, s, 0.0), shipped)
        return xp.where(is_own, found, xp.where(is_number, other, math.nan))

    return of_state


def in_own_units(quantity: int, splines: in_units.AllSplines) -> Formula:
    """One of `in_units.QUANTITIES`."""
    is_bound = quantity <= in_units.UPPER
    if is_bound:  # Numba can then hold all that is needed as constants, and so cache its callers.
        splines = splines._replace(
            fallback=splines.fallback._replace(volume=splines.fallback.volume[:0])
        )

    def bind(mark: Mark, *each: Any) -> Callable[..., Any]:
        own = in_units.AllSplines(*each)

        @mark
        def of_state(
            xp: Any, mean: Any, n: Any, sigma: Any, cost: Any, rate: Any, standard: Any
        ) -> Any:
            return in_units.answer(xp, own, quantity, mean, n, sigma, cost, rate, standard)

        @mark
        def bound(xp: Any, n: Any, sigma: Any, cost: Any, rate: Any, standard: Any) -> Any:
            return of_state(xp, xp.full_like(n, 0.0), n, sigma, cost, rate, standard)

        return bound if is_bound else of_state

    return Formula(_PROBLEM if is_bound else ("mean", *_PROBLEM), tuple(splines), bind)
