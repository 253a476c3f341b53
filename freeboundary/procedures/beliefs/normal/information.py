"""The value of information, in logarithms, so that far-behind alternatives are still ranked.

T is Student's t with `dof` degrees of freedom, or normal if that is inf. Its linear loss function
is Ψ(z) = E[max(T - z, 0)] = (dof + z²)/(dof - 1)·density(z) - z·P(T > z).
"""

import math
from math import erfc, exp, inf, lgamma, log, log1p

from scipy import special

from ...._support.jit import compile_from, jitable

_LOG_ROOT_2PI = math.log(2 * math.pi) / 2
_ROOT2 = math.sqrt(2)
_NORMAL_DOF = 1e8  # Beyond this the gamma functions' rounding exceeds the gap to the normal.
_SETTLED = 1e-15  # The continued fraction ends once a term changes it by less than this.
_SERIES_FROM = 12.0  # Ten terms of the tail's series are then good to 1e-10.


def _student_tail_in_kernel(z: float, dof: float) -> float:
    """Do the work of `_student_tail` in a kernel, which has no public way to call SciPy.

    P(|T| > z) is the incomplete beta function I(x; dof/2, 1/2), at x = dof/(dof + z²).
    """
    x, rest = dof / (dof + z * z), z * z / (dof + z * z)
    # This is |z|·density.
    front = abs(z) * exp(log_partial_mean(z, dof)) * (dof - 1) / (dof + z * z)
    if x < (dof + 2) / (dof + 5):
        tail = front / dof * _beta_fraction(dof / 2, 0.5, x)
    else:
        tail = 0.5 - front * _beta_fraction(0.5, dof / 2, rest)
    return tail if z > 0 else 1 - tail


@jitable
def _beta_fraction(a: float, b: float, x: float) -> float:
    """Return the continued fraction of I(x; a, b), by Lentz's method (DLMF 8.17.22)."""
    above, below = 1.0, 1 / (1 - (a + b) * x / (a + 1))
    fraction, m, change = below, 0, 0.0
    while abs(change - 1) > _SETTLED:
        m += 1
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1))
        for term in even, odd:
            above, below = 1 + term / above, 1 / (1 + term * below)
            change = above * below
            fraction *= change
    return fraction


@compile_from(lambda: _student_tail_in_kernel)
def _student_tail(z: float, dof: float) -> float:
    return float(special.stdtr(dof, -z))


@jitable
def upper_tail(z: float, dof: float) -> float:
    """Return P(T > z)."""
    return erfc(z / _ROOT2) / 2 if dof > _NORMAL_DOF else _student_tail(z, dof)


@jitable
def log_partial_mean(z: float, dof: float) -> float:
    """Return ln E[T; T > z]."""
    if dof > _NORMAL_DOF:
        return -z * z / 2 - _LOG_ROOT_2PI
    constant = lgamma((dof + 1) / 2) - lgamma(dof / 2) + log(dof / (math.pi * (dof - 1) ** 2)) / 2
    return constant - (dof - 1) / 2 * log1p(z * z / dof)


@jitable
def log_information(gap: float, spread: float, dof: float) -> float:
    """Return ln E[max(spread·T - gap, 0)] for gap ≥ 0: the papers' ln(spread·Ψ(gap/spread))."""
    if not gap < 1e150 * spread:
        return -inf
    z = gap / spread
    lead = log_partial_mean(z, dof)
    if z < _SERIES_FROM:
        return log(spread * (exp(lead) - z * upper_tail(z, dof)))
    # Here the two terms would cancel, and then underflow.
    inverse, term, total = 1 / dof, -1.0, 0.0
    for j in range(1, 11):
        term *= (1 - 2 * j) / ((1 + 2 * j * inverse) * z * z)
        total += term
    return lead + log(spread * (inverse + (1 - inverse) * total))


@jitable
def welch(first: float, first_dof: float, second: float, second_dof: float) -> float:
    """Return Welch's degrees of freedom for the gap of two t's with these squared scales."""
    share = first / (first + second)
    inverse = share * share / first_dof + (1 - share) ** 2 / second_dof
    return 1 / inverse if inverse > 0 else inf
