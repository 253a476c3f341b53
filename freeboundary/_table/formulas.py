"""What a back end is asked to compute: a formula over some splines, with named arguments."""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from .._support.jit import jitable
from .._support.library import Library
from . import in_units, panel_lookup
from .inverse import inverse_boundary
from .lookup import BOUNDARY, LOWER, PREMIUM, UPPER, VALUE
from .routing import look_up_routed
from .splines import Beyond, Splines

#: The functions of a table, by name.
INVERSE = 3
OF_A_TABLE = {"value": VALUE, "premium": PREMIUM, "boundary": BOUNDARY, "inverse_boundary": INVERSE}
_PROBLEM = ("n", "sigma", "cost", "discount_rate", "standard")


class Formula(NamedTuple):
    """The function `evaluate(xp, data, quantity, point)`, with its data and its quantity fixed.

    Attributes
    ----------
    arguments
        The names of the numbers in the tuple `point`.
    evaluate
        A `jitable` function of a module, so that Numba can keep its machine code on disk.
    data
        Nested named tuples of numbers and arrays. A back end moves the arrays into its own kind.
    quantity
        Which of several answers `evaluate` gives.
    cases
        If given, ``cases(data, point)`` is an argument for ``data.narrowed`` that leaves out the
        work which the point rules out. Arguments that are not known beforehand are NaN in that
        point.
    """

    arguments: tuple[str, ...]
    evaluate: Callable[..., Any]
    data: Any
    quantity: int
    cases: Callable[..., Hashable] | None = None


class TableData(NamedTuple):
    """A table's splines and, if its range is narrow, those that answer beyond it."""

    own: Splines
    beyond: Beyond | None


def of_table(quantity: int, splines: Splines, beyond: Beyond | None = None) -> Formula:
    """Return the formula for one of `OF_A_TABLE`. It gives NaN for a negative s."""
    data = TableData(splines, beyond)
    if quantity == INVERSE:
        return Formula(("w",), _table_inverse, data, quantity)
    if quantity == BOUNDARY:
        return Formula(("s",), _table_boundary, data, quantity)
    return Formula(("w", "s"), _table_answer, data, quantity)


def in_own_units(quantity: int, splines: in_units.AllSplines) -> Formula:
    """Return the formula for one of `in_units.QUANTITIES`."""
    if quantity in (PREMIUM, VALUE):
        return Formula(("mean", *_PROBLEM), _answer, splines, quantity, in_units.possible_cases)
    return Formula(_PROBLEM, _bound, splines.for_bounds(), quantity, in_units.possible_cases)


def of_problem(quantity: int, panels: panel_lookup.Panels) -> Formula:
    """Return the formula for one of `panel_lookup.QUANTITIES`."""
    arguments = ("n",) if quantity in (LOWER, UPPER) else ("mean", "n")
    return Formula(arguments, panel_lookup.evaluate, panels, quantity)


@jitable
def _table_answer(xp: Library, data: TableData, quantity: int, point: Any) -> Any:
    w, s = point
    return look_up_routed(xp, data.own, data.beyond, quantity, w, s)


@jitable
def _table_boundary(xp: Library, data: TableData, quantity: int, point: Any) -> Any:
    (s,) = point
    return look_up_routed(xp, data.own, data.beyond, BOUNDARY, xp.full_like(s, 0.0), s)


@jitable
def _table_inverse(xp: Library, data: TableData, quantity: int, point: Any) -> Any:
    (w,) = point
    return inverse_boundary(xp, data.own, data.beyond, w)


@jitable
def _answer(xp: Library, splines: in_units.AllSplines, quantity: int, point: Any) -> Any:
    mean, n, sigma, cost, rate, standard = point
    return in_units.answer(xp, splines, quantity, mean, n, sigma, cost, rate, standard)


@jitable
def _bound(xp: Library, splines: in_units.AllSplines, quantity: int, point: Any) -> Any:
    n, sigma, cost, rate, standard = point
    mean = xp.full_like(n, 0.0)
    return in_units.answer(xp, splines, quantity, mean, n, sigma, cost, rate, standard)
