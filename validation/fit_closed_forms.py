"""Fits the constants of our closed forms: the two boundaries, and on top of them the two values.

    python -m validation.fit_closed_forms

Each boundary is √(s·L)·P(L)/Q(L) with L = ln(1 + s). A fit counts only if P and Q stay positive.
"""

import math
import warnings

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.optimize import least_squares

import freeboundary as fb
from freeboundary._closed_forms import values
from freeboundary.approximations import _ARRAY_MATH

#: The degree of P and Q, P's first coefficients (the limit as L → 0), and P/Q as L → ∞.
FORMS = {
    "undiscounted": (5, [0.0, 0.25], math.sqrt(3)),
    "discounted": (4, [math.sqrt(0.5)], math.sqrt(2)),
}
#: Each value's formula, and a rough guess at its constants.
VALUE_FORMS = {
    "undiscounted": (values.undiscounted_premium, (0.75, 3.0, 2.0, 0.4)),
    "discounted": (values.discounted_value, (0.5, 1.0, 1.0, 1.0)),
}


def fit(problem: str) -> tuple[np.ndarray, np.ndarray, float]:
    """P, Q and the largest relative error, for constants rounded to six digits."""
    s = np.append(np.geomspace(1e-4, 1e9, 600), np.geomspace(1e10, 1e100, 10))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.ExtrapolationWarning)  # The asymptote is wanted there.
        log, exact = np.log1p(s), fb.load(problem).boundary(s)
    degree, first, last = FORMS[problem]

    def polynomials(free: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        q = np.append(1.0, free[:degree])
        return np.concatenate([first, free[degree:], [last * q[-1]]]), q

    def error(free: np.ndarray) -> np.ndarray:
        p, q = polynomials(free)
        return np.sqrt(s * log) * polyval(log, p) / polyval(log, q) / exact - 1

    sizes = np.append(0.3 ** np.arange(1, degree + 1), 0.3 ** np.arange(len(first), degree))
    best = []
    for start in sizes * np.exp(np.random.default_rng(0).normal(size=(24, len(sizes)))):
        free, weights = start, np.ones_like(s)
        for _ in range(15):  # Lawson's reweighting turns least squares into a minimax fit.
            free = least_squares(
                lambda x, w=weights: np.sqrt(w) * error(x) * 1e4,
                free, x_scale=sizes, max_nfev=200,
            ).x  # fmt: skip
            weights = weights * (np.abs(error(free)) + 1e-6)
            weights /= weights.mean()
        free = np.array([float(f"{x:.6g}") for x in free])
        p, q = (polyval(np.geomspace(1e-6, 1e4, 100_000), c) for c in polynomials(free))
        if (p > 0).all() and (q > 0).all():
            best.append((float(np.abs(error(free)).max()), tuple(free)))
    worst, free = min(best)
    return *polynomials(np.array(free)), worst


def fit_value(problem: str) -> tuple[tuple[float, ...], float]:
    """The constants, rounded to four digits, and the largest error relative to premium(0, s)."""
    table, s = fb.load(problem), np.geomspace(1e-4, 1e9, 131)[:, None]
    w = table.boundary(s) * np.linspace(0, 1, 41)
    if problem == "discounted":
        w = np.hstack([w, -np.minimum(s, np.sqrt(s)) * np.linspace(0, 4, 41)])
    formula, start = VALUE_FORMS[problem]
    exact = table.value(w, s) if problem == "discounted" else table.premium(w, s)

    def error(constants: np.ndarray) -> np.ndarray:
        return ((formula(_ARRAY_MATH, w, s, constants) - exact) / table.premium(0, s)).ravel()

    free, weights = np.array(start), np.ones(w.size)
    for _ in range(60):  # Lawson's reweighting again.
        free = least_squares(
            lambda x, w=weights: np.sqrt(w) * error(x) * 1e3, free, bounds=(0, np.inf)
        ).x
        weights = weights * (np.abs(error(free)) + 1e-6)
        weights /= weights.mean()
    constants = tuple(float(f"{x:.4g}") for x in free)
    return constants, float(np.abs(error(np.array(constants))).max())


if __name__ == "__main__":
    for name in VALUE_FORMS:
        constants, largest = fit_value(name)
        print(f"{name} value: largest error {largest:.2e}\n  constants = {constants}", flush=True)
    for name in FORMS:
        numerator, denominator, largest = fit(name)
        print(f"{name}: largest error {largest:.2e}")
        print(f"  P = {numerator.tolist()}\n  Q = {denominator.tolist()}")
