"""Fits the constants with which the default rules allow for an unknown variance.

    python -m validation.fit_student_boundary

The target is the exact boundary of `student_recursion`, for n from 4 to 50 and σ̂/cost from 10 to
1e4.
"""

import numpy as np
from scipy.optimize import least_squares

import freeboundary as fb
from freeboundary._problems.standardized import OVERSHOOT
from freeboundary.procedures.beliefs.normal.robustness import student_depth

from . import student_recursion
from .unknown_variance import exact

_SIZES, _SIGMAS = (4, 5, 6, 8, 10, 14, 20, 30, 50), np.geomspace(10, 1e4, 13)
_STEPS = 0.3  # An error is relative to the width plus this share of a step, as a width may be 0.


def half_width(n: int, sigma: float, constants: np.ndarray) -> float:
    """The default rule's, with other constants."""
    dof = n - 1
    plugged = sigma * np.sqrt(dof / (dof - 2))
    width = fb.SamplingProblem(plugged, cost=1, discrete=False).bounds(n)[1]
    depth = max(width - (OVERSHOOT + constants[-1] / dof) * plugged / n, 0) * np.sqrt(n) / plugged
    return plugged / np.sqrt(n) * student_depth(depth, dof, constants)


if __name__ == "__main__":
    cases = [
        (n, x, student_recursion.half_width(exact()[n], n, x)) for n in _SIZES for x in _SIGMAS
    ]

    def errors(constants: np.ndarray) -> list[float]:
        return [
            (half_width(n, x, constants) - true) / (true + _STEPS * x / n) for n, x, true in cases
        ]

    found = least_squares(errors, [4.0, 0.2, 0.4])
    print(f"constants = {found.x.round(3).tolist()}, largest error {np.abs(found.fun).max():.1%}")
