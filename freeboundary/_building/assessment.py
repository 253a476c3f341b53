"""How good an approximate boundary is, and what its error costs."""

from __future__ import annotations

import inspect
import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from .._problems.standardized import TABLED
from .._problems.user_boundary import Approximation, evaluate_boundary
from .._solvers import regret
from .._support.arguments import Array, choice, parameter
from .._support.public import public
from .._table.shipped import load
from .._table.table import Table, own_range
from ..errors import AccuracyWarning, warn

_POINTS = 4001
_DEFAULT_RANGE = (1e-4, 1e9)  # The tables state their accuracy over this range of s.
# The solves for the loss refine their nodes and steps by these factors.
_FINENESSES = (0.5, 1.0, 2.0, 4.0, 8.0)
#: The loss is to be good to this share of its largest value within a factor exp(_NEARBY) in s. It
#: may itself pass through 0, where the approximation crosses the boundary.
_LOSS_TOLERANCE, _NEARBY = 0.01, 0.25
_NEGLIGIBLE_LOSS = 1e-12  # The square of a table's error, and its rounding, are below this.
_LEAST_JUMP = 2e-4  # A smooth formula's steps differ from their neighbours by less than this.
_FARTHEST = 10.0  # No path from w = 0 goes further than this many standard deviations.


@public
@dataclass(frozen=True)
class Assessment:
    """What `freeboundary.measure_approximation` found.

    Attributes
    ----------
    s : ndarray
        Points spread evenly in ln s.
    relative_error : ndarray
        The approximation over the true boundary, less 1, at each s.
    reward_lost : ndarray
        The fraction of the value at (0, s) that is lost by stopping on the approximation.

    See Also
    --------
    freeboundary.measure_approximation :
        Measure an approximate boundary's error, and the reward that stopping on it loses.

    Examples
    --------
    >>> import freeboundary as fb
    >>> found = fb.measure_approximation(fb.approximations.chick_gans, "discounted")
    >>> bool(found.largest_loss < abs(found.largest_error))
    True
    """

    s: Array
    relative_error: Array
    reward_lost: Array

    @property
    def largest_error(self) -> float:
        """The relative error of the largest size, with its sign."""
        return float(self.relative_error[np.abs(self.relative_error).argmax()])

    @property
    def largest_error_at(self) -> float:
        """The s of the largest error."""
        return float(self.s[np.abs(self.relative_error).argmax()])

    @property
    def typical_error(self) -> float:
        """The median size of the relative error."""
        return float(np.median(np.abs(self.relative_error)))

    @property
    def largest_loss(self) -> float:
        """The largest `reward_lost`."""
        return float(self.reward_lost.max())

    @property
    def jumps(self) -> dict[float, float]:
        """The approximation's relative jumps of over 0.02%, by the s at which each lies.

        Both are found from the neighbouring points, so s is good to half their spacing.
        """
        return jumps_in(self.s, self.relative_error)


def jumps_in(s: Array, relative_error: Array) -> dict[float, float]:
    """Return a formula's relative jumps by their s, from its errors at points even in ln s."""
    steps = np.diff(np.log1p(relative_error))
    before, step, after = steps[:-2], steps[1:-1], steps[2:]
    # At a kink, a step lies between those beside it. At a jump, it is unlike both.
    excess = step - np.clip(step, np.minimum(before, after), np.maximum(before, after))
    at = np.flatnonzero(np.abs(excess) > _LEAST_JUMP)
    sizes = np.expm1(step - (before + after) / 2)[at]
    return dict(zip(np.sqrt(s[at + 1] * s[at + 2]).tolist(), sizes.tolist(), strict=True))


@public
def measure_approximation(
    approximation: Approximation | Table,
    problem: str | Table | None = None,
    *,
    s_range: tuple[float, float] | None = None,
) -> Assessment:
    """Measure an approximate boundary's error, and the reward that stopping on it loses.

    The rule that is priced stops on the approximation while s is within `s_range`, and on the true
    boundary once s has fallen below it. So the loss at an s depends only on the approximation from
    the range's lower end up to that s. It solves a linear equation of its own, and is refined
    until it is good to 1% of itself.

    Parameters
    ----------
    approximation : callable or Table
        A function of s, which need not take arrays; or a table, whose boundary is measured.
    problem : {"undiscounted", "discounted"} or Table, optional
        The yardstick: a shipped table by name, or a table of your own. If `approximation` is a
        table, this is by default the shipped one for its problem.
    s_range : tuple of float, optional
        The lowest and the highest s. By default 1e-4 to 1e9, or as much of that as the tables hold.

    Returns
    -------
    Assessment
        The error and the loss at 4,001 values of s.

    Raises
    ------
    ValueError
        If the approximation is no function of s alone, if it is not positive and finite over the
        range, if the range goes beyond a table's, or if two tables are for different problems.

    Warns
    -----
    AccuracyWarning
        If the loss is not resolved to 1%.

    See Also
    --------
    check : Certifies a table against the integral equations.
    freeboundary.approximations : The published closed forms, and ours.

    Examples
    --------
    >>> import freeboundary as fb
    >>> found = fb.measure_approximation(lambda s: s**2 / 4, "undiscounted", s_range=(0.1, 1))
    >>> f"{found.largest_error:.1%} at s = {found.largest_error_at:g}"
    '6.9% at s = 1'
    """
    tables = [approximation] if isinstance(approximation, Table) else []
    if problem is None and not tables:
        raise ValueError(
            'name the problem that the function is for: "undiscounted" or "discounted"'
        )
    problem = tables[0].info.problem if problem is None else problem
    exact = problem if isinstance(problem, Table) else load(choice("problem", problem, TABLED))
    if tables and tables[0].info.problem != exact.info.problem:
        raise ValueError(
            f"the table is for the {tables[0].info.problem} problem, but the yardstick for the"
            f" {exact.info.problem} one"
        )
    low, high = _checked_range(s_range, [exact, *tables])
    form = approximation.boundary if isinstance(approximation, Table) else approximation
    _require_function_of_s(form)
    s = np.geomspace(low, high, _POINTS)
    error = evaluate_boundary(form, s) / exact.boundary(s) - 1

    return Assessment(s, error, _reward_lost(form, exact, s))


def _reward_lost(form: Approximation, exact: Table, s: Array) -> Array:
    """Return the share of the value that is lost at each s, refined until two solves agree."""
    found = _share_lost(form, exact, s, _FINENESSES[0])
    for fineness in _FINENESSES[1:]:
        rough, found = found, _share_lost(form, exact, s, fineness)
        window = 2 * min(round(_NEARBY / math.log(s[1] / s[0])), len(s)) + 1
        nearby = np.maximum(maximum_filter1d(found, window), _NEGLIGIBLE_LOSS)
        # The method is of second order, so the finer solve errs by a third of the difference.
        doubt = uniform_filter1d(np.abs(found - rough) / 3 / nearby, window // 4 + 1)
        if doubt.max() < _LOSS_TOLERANCE:
            return found
    warn(
        f"the reward lost is resolved only to about {doubt.max():.0%} of itself, near s ="
        f" {s[doubt.argmax()]:.3g}; the rule may change too fast there",
        AccuracyWarning,
    )
    return found


def _share_lost(form: Approximation, exact: Table, s: Array, fineness: float) -> Array:
    problem, steps = TABLED[exact.info.problem], regret.times(s[0], s[-1], fineness)
    # No path from w = 0 gets further than this, so the rule may as well stop there.
    boundary = np.minimum(
        evaluate_boundary(form, steps), _FARTHEST * math.sqrt(s[-1]) + exact.boundary(s[-1])
    )
    rule = regret.Rule(steps, exact.boundary(steps), boundary, exact.premium(boundary, steps))
    share = regret.loss_at_zero(problem, rule, exact.premium, fineness) / exact.value(0.0, steps)
    # Without a cost no rule is worth less than 0. With one, a rule can lose more than the value.
    return np.interp(np.log(s), np.log(steps), np.minimum(share, 1) if problem.is_open else share)


def _require_function_of_s(form: Approximation) -> None:
    try:
        inspect.signature(form).bind(1.0)
    except ValueError:  # Some built-in functions show no signature.
        pass
    except TypeError:
        raise ValueError(
            "measure_approximation takes a boundary, which is a function of s alone, not"
            f" {getattr(form, '__name__', form)!r:.60}; to measure a formula for the value, compare"
            " it with Table.value"
        ) from None


def _checked_range(s_range: tuple[float, float] | None, tables: list[Table]) -> tuple[float, float]:
    least = max(own_range(table)[0] and table.info.s_range[0] for table in tables)
    most = min(table.info.s_range[1] for table in tables)
    if s_range is None:
        s_range = max(least, _DEFAULT_RANGE[0]), min(most, _DEFAULT_RANGE[1])
        if s_range[0] >= s_range[1]:  # A table lies wholly outside the usual range.
            own = [table.info.s_range[0] for table in tables if table.info.s_range[0] < most]
            s_range = max(least, *own), most
    ends = parameter("s_range", s_range, above=0)
    if ends.shape != (2,) or not least <= ends[0] < ends[1] <= most:
        raise ValueError(
            f"s_range must be (low, high), within the tables' {least:g} to {most:g}: {s_range}"
        )
    low, high = ends.tolist()
    return low, high
