"""One alternative with an unknown variance, by Bellman's recursion. It uses none of the package.

The cost is 1, the standard 0, and the prior 1/σ, so that ν = n - 1. Let σ̂ be the samples' standard
deviation. With a Student t variable T of ν degrees of freedom, the next state is

    mean' = mean + σ̂·T/√(n(n + 1)),    σ̂'² = σ̂²·(ν + T²)/(ν + 1).

The premium over σ̂ is carried on a grid of z = |mean|·√n/σ̂ and ln σ̂. The gain from one sample has a
closed form. The rest is summed over φ = atan(T/√ν), in which the heavy tails are a finite interval.
"""

import math
from collections.abc import Callable

import numba
import numpy as np
from scipy.stats import t

FIRST, LAST = 4, 160  # Values of n.
_Z_STEP, _LOG_STEP, _LEAST_SIGMA = 0.0125, 0.06, 2.0
Z = np.sinh(_Z_STEP * np.arange(420))
SIGMA = _LEAST_SIGMA * np.exp(_LOG_STEP * np.arange(200))
_CUT = 6.5  # Standard deviations of φ, beyond which its density is left out.

#: From n and an array of σ̂, the |mean| below which a rule samples on.
HalfWidth = Callable[[int, np.ndarray], np.ndarray]


@numba.njit(fastmath=True)
def _expected(later: np.ndarray, n: int, angles: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The next premium over today's σ̂, by z and σ̂, with linear interpolation."""
    found, dof, last = np.zeros_like(later), n - 1, later.shape[1] - 1
    for angle, weight in zip(angles, weights):  # noqa: B905, as Numba takes no `strict`.
        growth = math.sqrt(dof / (dof + 1)) / math.cos(angle)  # σ̂'/σ̂.
        shift = math.log(growth) / _LOG_STEP
        whole, up = math.floor(shift), shift % 1
        for i in range(len(Z)):
            z = (Z[i] * math.sqrt((n + 1) / n) + math.tan(angle) * math.sqrt(dof / n)) / growth
            place = math.asinh(abs(z)) / _Z_STEP
            if place < len(Z) - 1:
                near, far, out = later[int(place)], later[int(place) + 1], place % 1
                for j in range(last + 1):
                    a, b = min(max(j + whole, 0), last), min(max(j + whole + 1, 0), last)
                    level = (1 - out) * (near[a] + up * (near[b] - near[a]))
                    found[i, j] += (
                        weight * growth * (level + out * (far[a] + up * (far[b] - far[a])))
                    )
    return found


def _going_on(later: np.ndarray, n: int) -> np.ndarray:
    """The premium over σ̂ if one takes a sample at n, given that at n + 1."""
    dof, scale = n - 1, 1 / math.sqrt(n * (n + 1))
    x = Z * math.sqrt(n + 1)
    gain = scale * ((dof + x**2) / (dof - 1) * t.pdf(x, dof) - x * t.sf(x, dof))
    points, limit = (
        (1200 if n < 8 else 300 if n < 20 else 80),
        min(math.pi / 2, _CUT / math.sqrt(dof)),
    )
    angles = limit * (2 * (np.arange(points) + 0.5) / points - 1)
    weights = np.cos(angles) ** (dof - 1)
    return gain[:, None] - 1 / SIGMA + _expected(later, n, angles, weights / weights.sum())


def _last_premium(known_variance: Callable[..., np.ndarray]) -> np.ndarray:
    """By then the variance is all but known."""
    return known_variance(Z[:, None] * SIGMA / math.sqrt(LAST), SIGMA, LAST) / SIGMA


def solve(
    known_variance: Callable[..., np.ndarray], rule: HalfWidth | None = None
) -> dict[int, np.ndarray]:
    """For each n, what going on gains, by z and σ̂: under the best policy, or under a `rule`.

    `known_variance(mean, sigma, n)` is the premium that ends the recursion.
    """
    premium, found = _last_premium(known_variance), {}
    for n in range(LAST - 1, FIRST - 1, -1):
        onward = _going_on(premium, n)
        goes_on = onward > 0 if rule is None else Z[:, None] < rule(n, SIGMA) * math.sqrt(n) / SIGMA
        premium, found[n] = onward * goes_on, onward * SIGMA
    return found


def at_sigma(field: np.ndarray, sigma: float) -> np.ndarray:
    """A field's column at one σ̂."""
    place = math.log(sigma / _LEAST_SIGMA) / _LOG_STEP
    j, up = int(place), place % 1
    return sigma * ((1 - up) * field[:, j] / SIGMA[j] + up * field[:, j + 1] / SIGMA[j + 1])


def half_width(onward: np.ndarray, n: int, sigma: float) -> float:
    """The |mean| at which going on just breaks even, or 0 if it never pays."""
    gain = at_sigma(onward, sigma)
    if gain[0] <= 0:
        return 0.0
    i = int(np.argmax(gain <= 0))
    return float(np.interp(0, gain[[i, i - 1]], Z[[i, i - 1]]) * sigma / math.sqrt(n))


def perfect_information(n: int, sigma: float) -> float:
    """What knowing the mean would add, from a mean of 0."""
    dof = n - 1
    return sigma / math.sqrt(n) * dof / (dof - 1) * t.pdf(0, dof)
