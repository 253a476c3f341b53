"""How good an approximate boundary is, and what its error costs."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from .._problems.standardized import S_RANGE, TABLED
from .._problems.user_boundary import Approximation, evaluate_boundary
from .._support.arguments import Array, choice, parameter
from .._support.public import public
from .._table.shipped import load

_POINTS = 4001
_ROW_SPACING = 0.02  # In ln s. Fine, because an approximation may jump.


@public
@dataclass(frozen=True)
class Assessment:
    """What `freeboundary.measure_approximation` found.

    Attributes
    ----------
    s
        Points spread evenly in ln s.
    relative_error
        The approximation over the true boundary, less 1, at each s.
    reward_lost
        The fraction of the value at (0, s) that is lost by stopping on the approximation.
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


@public
def measure_approximation(
    approximation: Approximation, problem: str, *, s_range: tuple[float, float] = (1e-4, 1e9)
) -> Assessment:
    """Compare an approximate boundary with the shipped table.

    Parameters
    ----------
    approximation
        A function of s.
    problem
        "undiscounted" or "discounted".
    s_range
        Where to measure. Below it, the rule that is priced stops on the true boundary.

    Examples
    --------
    >>> import freeboundary as fb
    >>> found = fb.measure_approximation(lambda s: s**2 / 4, "undiscounted", s_range=(0.1, 1))
    >>> f"{found.largest_error:.1%} at s = {found.largest_error_at:g}"
    '6.9% at s = 1'
    """
    table = load(choice("problem", problem, TABLED))
    ends = parameter("s_range", s_range, above=0)
    if ends.shape != (2,) or not ends[0] < ends[1] <= S_RANGE[1]:
        raise ValueError(f"s_range must be (low, high) with high up to {S_RANGE[1]:g}: {s_range}")
    s = np.geomspace(ends[0], ends[1], _POINTS)
    error = evaluate_boundary(approximation, s) / table.boundary(s) - 1

    def used(s: Array) -> Array:
        approximate = evaluate_boundary(approximation, np.clip(s, *ends))
        return np.where(s < ends[0] * (1 - 1e-12), table.boundary(s), approximate)

    # From where the region is narrow, and a rough start is soon forgotten. The best rule goes
    # through the same solver, so that its small error cancels.
    start = min(ends[0], S_RANGE[0])
    rows = np.geomspace(start, ends[1], math.ceil(math.log(ends[1] / start) / _ROW_SPACING) + 1)
    loss = 1 - _value_at_zero(problem, used, rows) / _value_at_zero(problem, table.boundary, rows)
    return Assessment(s, error, np.interp(np.log(s), np.log(rows), loss))


def _value_at_zero(name: str, boundary: Callable[[Array], Array], s: Array) -> Array:
    from .._solvers import policy_equations

    problem, b = TABLED[name], boundary(s)
    value = policy_equations.expected_reward(problem, lambda s: (-boundary(s), boundary(s)), s)
    below = problem.tail_reach(s) if problem.is_open else b
    terms = chebyshev.chebfit(
        2 * policy_equations.POSITION - 1, value.T, len(policy_equations.POSITION) - 1
    )
    return chebyshev.chebval((below - b) / (below + b), terms, tensor=False)
