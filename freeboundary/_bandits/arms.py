"""What drives the solvers for a normal arm of unknown variance, or a stream with a last round.

Each function gives the index of an arm with mean 0 and sigma 1, for flat arrays.
"""

import math

import numpy as np

from .._problems.terms import Dynamics, Terms
from .._sampling.standardized.ladder import RUNGS, stencils
from .._solvers.bellman.schedule import Schedule, whole_step_sweeps, whole_steps
from .._solvers.dense_output.blocks import Blocks, recalled
from .._solvers.dense_output.estimates import Block
from .._solvers.lattice.checked import solve_block
from .._support.arguments import Array
from .._support.grouping import groups
from .._support.interpolation import even_weights
from .._support.threads import parallel_map
from . import unknown_variance

_INDEX_RUN_UP_EXPONENT = 14.0  # Rounds that are discounted by exp(-14) or more are left out.
_SAME_DIGITS = 9  # Values of n + rounds share a sweep if they agree to 9 decimals.
# This many steps are enough for a discount factor of 0.9995.
_MOST_STEPS = 30_000
# This is the march's tolerance. The tests find the index within 1e-6 of an integral equation's.
_TOLERANCE = 2e-8
_BLOCK_RATIO = 4.0
# The rungs of the ladder lie this far apart in the logarithm of the discounting.
_RUNG_SPACING = 0.25


def _unknown_variance(times: Array, last: float, factor: float, n: Array) -> Array:
    schedule = Schedule(
        times,
        lambda top: unknown_variance.without_learning(top, last, factor),
        lambda _n, _later, option: unknown_variance.one_sample_before(option, factor),
        slack=0.5,
    )
    indices = np.empty(len(n))
    for visit in schedule.visit(n):
        indices[visit.points] = visit.look.boundary
    return indices


def unknown_variance_index(n: Array, rounds: Array, factor: Array) -> Array:
    """Return the whole-sample index for an unknown variance, for n ≥ 3. `rounds` may be inf.

    One sweep serves the states that share a last n and lie close.
    """
    result = np.empty(len(n))

    def fill(alike: np.ndarray) -> None:
        own_factor, last = float(factor[alike[0]]), float(n[alike[0]] + rounds[alike[0]])
        run_up = math.inf
        if own_factor < 1:
            run_up = math.ceil(_INDEX_RUN_UP_EXPONENT / -math.log(own_factor))
        for some in whole_step_sweeps(n[alike], run_up):
            points = alike[some]
            lowest, highest = n[points[[0, -1]]].tolist()
            top = min(last, highest + run_up)
            if (steps := round(top - lowest)) > _MOST_STEPS:
                raise ValueError(
                    f"this index would take {steps:,} steps, over the limit of {_MOST_STEPS:,};"
                    " give a lower discount_factor or fewer rounds_left"
                )
            result[points] = _unknown_variance(
                whole_steps(top, lowest), last, own_factor, n[points]
            )

    parallel_map(fill, groups(factor, np.round(n + rounds, _SAME_DIGITS)), unit="sweeps")
    return result


def diffusion_index(n: Array, rounds: Array, factor: Array) -> Array:
    """Return the diffusion's index, for finitely many rounds.

    Samples are counted in units of the last n, so that only the discounting tells two arms apart.
    """
    last, tau = n + rounds, rounds / n
    discount = np.abs(np.log(factor)) * last
    result, is_discounted = np.empty(len(n)), discount > 0
    by_ladder = is_discounted & (len(np.unique(discount)) > RUNGS)
    result[~by_ladder] = _boundaries(discount[~by_ladder], tau[~by_ladder])
    if by_ladder.any():
        rungs, place = stencils(discount[by_ladder], _RUNG_SPACING)
        found = _boundaries(np.exp(rungs.ravel() * _RUNG_SPACING), tau[by_ladder].repeat(RUNGS))
        weights = even_weights(RUNGS, place).T
        result[by_ladder] = np.exp((weights * np.log(found).reshape(rungs.shape)).sum(axis=1))
    return result / np.sqrt(last)


def _boundaries(discount: Array, tau: Array) -> Array:
    result = np.empty(len(tau))

    def fill(some: np.ndarray) -> None:
        edges, _ = _blocks(float(discount[some[0]])).edges(tau[some])
        result[some] = np.nanmax(edges, axis=1)

    parallel_map(fill, groups(discount), unit="problems")
    return result


def _blocks(discount: float) -> Blocks:
    """Return the solution of an arm's problem, in which giving up pays w for each round left."""

    def reward(w: Array, tau: Array) -> Array:
        rounds = tau / (1 + tau)
        return np.maximum(w, 0) * (-np.expm1(-discount * rounds) / discount if discount else rounds)

    def solve(span: tuple[float, float]) -> Block:
        scale = math.sqrt(span[1])
        terms = Terms(reward, lambda w, tau: np.zeros(w.shape), Dynamics(discount, 1), scale=scale)
        # The boundary lies below √(1 + 2·ln(1 + τ)) deviations, however long the horizon.
        highest = scale * math.sqrt(1 + 2 * math.log1p(span[1]))
        return solve_block(terms, (0.0, highest), span, _TOLERANCE)

    return Blocks(recalled(("arm", discount), solve), 1.0, _BLOCK_RATIO)
