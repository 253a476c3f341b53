"""What `freeboundary validate` reports: each closed form's errors by piece, as plain data."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from .. import approximations
from .._closed_forms import boundaries
from .._problems.user_boundary import Approximation
from .._table.table import Table
from .assessment import Assessment, measure_approximation

_PIECE_POINTS = 2001
# A piece begins this far beyond a join, relatively, since the piece before owns the join.
_BESIDE = 1e-12
_VALUE_ROWS, _VALUE_COLUMNS = 400, np.linspace(-4, 1.2, 521)  # The columns are w/b.


class ClosedForm(NamedTuple):
    """A boundary's formula, the s at which its pieces join, and the range its authors computed."""

    name: str
    function: Approximation
    joins: tuple[float, ...] = ()
    tested: tuple[float, ...] = ()


BOUNDARY_FORMS = {
    "undiscounted": [
        ClosedForm(
            "Chick & Frazier (16)",
            approximations.chick_frazier,
            boundaries.CHICK_FRAZIER_JOINS,
            (0.08, 6300),
        ),
        ClosedForm("undiscounted_boundary", approximations.undiscounted_boundary),
    ],
    "discounted": [
        ClosedForm(
            "Brezzi & Lai (EC.13)",
            approximations.brezzi_lai,
            boundaries.BREZZI_LAI_JOINS,
            (5e-3, 5e6),
        ),
        ClosedForm(
            "Chick & Gans (EC.14)",
            approximations.chick_gans,
            boundaries.CHICK_GANS_JOINS,
            (5e-3, 5e6),
        ),
        ClosedForm("discounted_boundary", approximations.discounted_boundary),
    ],
}
VALUE_FORMS = {
    "undiscounted": approximations.undiscounted_value,
    "discounted": approximations.discounted_value,
}


def validate(table: Table) -> dict[str, Any]:
    """Return every closed form for a table's problem, against that table."""
    forms = BOUNDARY_FORMS[table.info.problem]
    found = [measure_approximation(form.function, table) for form in forms]
    low, high = found[0].s[[0, -1]].tolist()
    s, errors = value_errors(table, (low, high))
    return {
        "problem": table.info.problem,
        "s_range": [low, high],
        "boundaries": [_of_boundary(table, *each) for each in zip(forms, found, strict=True)],
        "value": {
            "name": VALUE_FORMS[table.info.problem].__name__,  # type: ignore[attr-defined]
            "largest_error": float(errors.max()),
            "largest_error_at": float(s[errors.argmax()]),
        },
    }


def value_errors(table: Table, s_range: tuple[float, float]) -> tuple[Any, Any]:
    """Return (s, errors): our closed form's largest error over w, relative to premium(0, s)."""
    s = np.geomspace(*s_range, _VALUE_ROWS)[:, None]
    w = table.boundary(s) * _VALUE_COLUMNS
    errors = np.abs(VALUE_FORMS[table.info.problem](w, s) - table.value(w, s)) / table.premium(0, s)
    return s[:, 0], errors.max(axis=1)


def _of_boundary(table: Table, form: ClosedForm, whole: Assessment) -> dict[str, Any]:
    low, high = whole.s[[0, -1]].tolist()
    cuts = sorted(s for s in {*form.joins, *form.tested} if low < s < high)
    jumps = [
        {"s": s, "jump": form.function(s * (1 + _BESIDE)) / form.function(s) - 1}
        for s in form.joins
        if low < s < high
    ]
    pieces = [
        _of_piece(table, form, whole, *ends) for ends in itertools.pairwise([low, *cuts, high])
    ]
    return {"name": form.name, "pieces": pieces, "jumps": jumps}


def _of_piece(
    table: Table, form: ClosedForm, whole: Assessment, low: float, high: float
) -> dict[str, Any]:
    """Return one piece's errors, with the loss from stopping on the formula over all s."""
    s = np.geomspace(low * (1 + _BESIDE), high, _PIECE_POINTS)
    error = form.function(s) / table.boundary(s) - 1
    piece = Assessment(s, error, np.interp(s, whole.s, whole.reward_lost))
    first, last = form.tested or (0.0, math.inf)
    return {
        "low": low,
        "high": high,
        "tested_by_authors": first <= low < last,
        "largest_error": piece.largest_error,
        "largest_error_at": piece.largest_error_at,
        "typical_error": piece.typical_error,
        "largest_loss": piece.largest_loss,
    }
