"""What drives the solvers for a normal arm with so many rounds left, or an unknown variance.

Each function gives the index of an arm with mean 0 and sigma 1, for flat arrays.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from .._support.arguments import Array
from .._support.interpolation import lagrange_weights
from .._support.threads import parallel_map
from ..problems.terms import Dynamics, Terms
from ..slices.estimates import Block
from ..solvers import unknown_variance
from ..solvers.bellman.recursion import last_look, sweep
from ..solvers.bellman.standardized import Arm
from .blocks import Blocks
from .checked import solve_block
from .ladder import RUNGS, stencils
from .whole_samples import MAX_STEPS, MIN_N, share_sweeps

_FORGOTTEN = 14.0  # What is discounted by exp(-14) is left out.
_SAME_DIGITS = 9  # Values of n + rounds that agree to so many decimals share a sweep.
_MOST_STEPS_OF_UNKNOWN_VARIANCE = 30_000  # Enough for a discount factor of 0.9995.
_TOLERANCE = 2e-8  # Of the march. The tests find the index within 1e-6 of an integral equation's.
_BLOCK_RATIO = 4.0
_RUNG_SPACING = 0.25  # In the logarithm of the discounting.

#: From (top, last, factor), the indices at n = top - 1, top - 2, ...
Recursion = Callable[[float, float, float], Iterator[float]]


def whole_sample_index(n: Array, rounds: Array, factor: Array) -> Array:
    """With a known variance, and finitely many rounds."""
    if (n < MIN_N).any():
        raise ValueError(f"whole samples need n of at least {MIN_N:g}; use discrete=False")
    return _by_sweeps(_known_variance, n, rounds, factor, MAX_STEPS)


def unknown_variance_index(n: Array, rounds: Array, factor: Array) -> Array:
    """For n ≥ 3. `rounds` may be inf."""
    limit = _MOST_STEPS_OF_UNKNOWN_VARIANCE
    return _by_sweeps(unknown_variance.indices, n, rounds, factor, limit)


def _known_variance(top: float, last: float, factor: float) -> Iterator[float]:
    arm = Arm(last, factor)
    looks = sweep(arm, top, last_look(arm, top), (top - k for k in itertools.count(1)))
    return (float(look.edges[-1]) for look in looks)


def _by_sweeps(
    recursion: Recursion, n: Array, rounds: Array, factor: Array, most_steps: int
) -> Array:
    """One sweep serves the states with the same last n, unless they are far apart."""
    result = np.empty(len(n))

    def fill(some: np.ndarray) -> None:
        own_factor, last = float(factor[some[0]]), float(n[some[0]] + rounds[some[0]])
        run_up = np.ceil(_FORGOTTEN / -math.log(own_factor)) if own_factor < 1 else math.inf
        distinct, which = np.unique(n[some], return_inverse=True)
        found: dict[float, float] = {}
        for wanted in share_sweeps(tuple(distinct.tolist()), run_up):
            top = float(min(last, wanted[0] + run_up))
            if (steps := round(top - wanted[-1])) > most_steps:
                raise ValueError(
                    f"this index would take {steps:,} steps, over the limit of {most_steps:,};"
                    " give a lower discount_factor or fewer rounds_left"
                )
            indices = list(itertools.islice(recursion(top, last, own_factor), steps))
            found |= {at: indices[round(top - at) - 1] for at in wanted}
        result[some] = np.array([found[at] for at in distinct.tolist()])[which]

    parallel_map(fill, _alike(np.round(n + rounds, _SAME_DIGITS), factor), unit="sweeps")
    return result


def _alike(*columns: Array) -> list[np.ndarray]:
    """The indices of each set of rows that are equal."""
    order = np.lexsort(columns)
    differs = np.any([x[order][1:] != x[order][:-1] for x in columns], axis=0)
    return np.split(order, np.flatnonzero(differs) + 1) if len(order) else []


def diffusion_index(n: Array, rounds: Array, factor: Array) -> Array:
    """With samples counted in units of the last n, only the discounting tells two arms apart."""
    last, tau = n + rounds, rounds / n
    discount = np.abs(np.log(factor)) * last
    result, is_discounted = np.empty(len(n)), discount > 0
    by_ladder = is_discounted & (len(np.unique(discount)) > RUNGS)
    result[~by_ladder] = _boundaries(discount[~by_ladder], tau[~by_ladder])
    if by_ladder.any():
        rungs, place = stencils(discount[by_ladder], _RUNG_SPACING)
        found = _boundaries(np.exp(rungs.ravel() * _RUNG_SPACING), tau[by_ladder].repeat(RUNGS))
        weights = lagrange_weights(np.arange(float(RUNGS)), place)
        result[by_ladder] = np.exp((weights * np.log(found).reshape(rungs.shape)).sum(axis=1))
    return result / np.sqrt(last)


def _boundaries(discount: Array, tau: Array) -> Array:
    result = np.empty(len(tau))

    def fill(some: np.ndarray) -> None:
        edges, _ = _blocks(float(discount[some[0]])).edges(tau[some])
        result[some] = np.nanmax(edges, axis=1)

    parallel_map(fill, _alike(discount), unit="problems")
    return result


@functools.lru_cache(maxsize=64)
def _blocks(discount: float) -> Blocks:
    """The problem is that of `Arm`: giving up pays w for each round left."""

    def reward(w: Array, tau: Array) -> Array:
        rounds = tau / (1 + tau)
        return np.maximum(w, 0) * (-np.expm1(-discount * rounds) / discount if discount else rounds)

    def solve(span: tuple[float, float]) -> Block:
        scale = math.sqrt(span[1])
        terms = Terms(reward, lambda w, tau: np.zeros(w.shape), Dynamics(discount, 1), scale=scale)
        # The boundary lies within so many deviations, however long the horizon.
        highest = scale * math.sqrt(1 + 2 * math.log1p(span[1]))
        return solve_block(terms, (0.0, highest), span, _TOLERANCE)

    return Blocks(solve, 1.0, _BLOCK_RATIO)
