"""What drives the solver for a problem of the user's own."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._problems.coordinates import Coordinates
from .._problems.custom import CustomProblem, coordinates_of, terms_of
from .._problems.domain import Domain, find_domain
from .._problems.terms import SAMPLES, Tally, Terms
from .._problems.user_function import UserFunction
from .._solvers.bellman.custom_steps import EFFORTS, CustomSteps
from .._solvers.bellman.plain_recursion import PlainLook, plain_looks
from .._solvers.bellman.recursion import last_look, step_back
from .._solvers.bellman.schedule import Schedule
from .._solvers.dense_output.blocks import blocks_below
from .._solvers.dense_output.estimates import Block
from .._solvers.dense_output.gaussian_average import Look
from .._solvers.lattice.checked import TOLERANCES, reporting, solve_block
from .._support.arguments import Array
from .._support.cache import Cache
from .._support.interpolation import ROUNDING
from .._support.piecewise import scan_points
from .at_looks import LookInterpolant, merge_close_looks, slack_of
from .interpolant import Interpolant, MarchedInterpolant

_INCOME_POINTS, _HORIZON_POINTS = 2048, 8192  # This many points across the domain are scanned.
#: A reward jumps at the horizon if it changes by more than _LEAST_JUMP·(its variation in w) within
#: the last rounding of t. One that goes like √(time left) changes by less. The variation is also
#: read at τ = _SHORTLY·top, since a reward that falls to 0 with the time left has none at the end.
_LEAST_JUMP, _SHORTLY = 1e-7, 1e-6
_ROUNDINGS = 100.0
_LEAST_PLAIN_NODES, _COMPARED_LOOKS, _COMPARED_NODES = 4096, 4, 200
#: The plain recursion's Gaussian sums are good to this, relative to the premium at each look, and
#: to the value's change over a standard deviation.
_PLAIN_ERROR = 1e-7


def interpolant_for(
    problem: CustomProblem,
    accuracy: str,
    progress: Callable[[float], None] | None,
    guard: Callable[[], None],
) -> Interpolant:
    """Solve the first block. Each other is solved when it is asked for, after a call of `guard`."""
    coordinates, terms = coordinates_of(problem), terms_of(problem)
    reward, cost = _Watched(terms.reward), _Watched(terms.cost)
    terms = terms._replace(reward=reward, cost=cost)
    if coordinates.looks is None:
        _refuse_endless_income(coordinates, terms)
        terms = _with_jump_at_horizon(problem, terms)
    solver = _marched if coordinates.looks is None else _at_looks
    found = solver(coordinates, terms, accuracy, progress, guard)
    if terms.reward is reward and not (reward.has_varied or cost.has_varied):
        state, time = coordinates.names
        raise ValueError(
            "the reward and the income were the same at every point that was read, so there is"
            f" nothing to decide. If one may stop only at some values of {time}, give those as"
            f" looks; otherwise check that {state}_range and the range of {time} hold what matters"
        )
    return found


class _Watched:
    """A function of (w, τ), with a note of whether it has ever given two different values."""

    def __init__(self, function: Callable[[Array, Any], Array]) -> None:
        self._function, self._first, self.has_varied = function, math.nan, False

    def __call__(self, w: Array, tau: Any) -> Array:
        found = self._function(w, tau)
        if not self.has_varied and found.size:
            self._first = float(found.flat[0]) if math.isnan(self._first) else self._first
            self.has_varied = bool((found != self._first).any())
        return found


def _marched(
    coordinates: Coordinates,
    terms: Terms,
    accuracy: str,
    progress: Callable[[float], None] | None,
    guard: Callable[[], None],
) -> Interpolant:
    w_range, top, tolerance = coordinates.w_range, coordinates.top, TOLERANCES[accuracy]

    @functools.cache
    def solve(tally: Tally | None, span: tuple[float, float]) -> Block:
        is_first = tally is None and span[1] == top
        if not is_first:
            guard()
        return solve_block(terms, w_range, span, tolerance, tally, progress if is_first else None)

    premiums, tallies = (blocks_below(top, functools.partial(solve, x)) for x in (None, SAMPLES))
    premiums[0]
    return MarchedInterpolant(premiums, tallies, terms.dynamics, coordinates)


def _with_jump_at_horizon(problem: CustomProblem, terms: Terms) -> Terms:
    """Return the terms, with any jump of the reward at the horizon made a terminal value."""
    coordinates = coordinates_of(problem)
    if coordinates.is_endless:
        return terms
    domain = find_domain(terms, coordinates.w_range, coordinates.top)
    before = UserFunction("reward", problem.reward, coordinates).before_horizon
    w = scan_points(*domain.ends(0.0), _HORIZON_POINTS)
    exact, limit, weight = terms.reward(w, 0.0), before(w, 0.0), domain.weight(w, 0.0)
    rewards = np.array([limit, before(w, _SHORTLY * domain.top)])
    variation = (np.abs(rewards - rewards[:, [weight.argmax()]]) * weight).max()
    jump = (exact - limit) * weight
    jump *= np.abs(exact - limit) > _ROUNDINGS * ROUNDING * np.abs(exact)
    if np.abs(jump).max() <= _LEAST_JUMP * variation:
        return terms

    def terminal(w: Array) -> Array:
        return np.maximum(terms.reward(w, 0.0), before(w, 0.0))

    return terms._replace(reward=before, terminal=terminal if jump.max() > 0 else None)


def _at_looks(
    coordinates: Coordinates,
    terms: Terms,
    accuracy: str,
    progress: Callable[[float], None] | None,
    guard: Callable[[], None],
) -> Interpolant:
    times, terms = merge_close_looks(np.array(sorted(coordinates.exact_times())), terms)
    domain, effort = find_domain(terms, coordinates.w_range, coordinates.top), EFFORTS[accuracy]
    cache, is_solved = Cache(), False

    def schedule(name: str, tallies: Callable[[float], Array] | None) -> Schedule[Look]:
        steps = CustomSteps(terms, domain, times, effort, tallies)

        def step(tau: float, later: float, look: Look) -> Look:
            if is_solved:
                guard()
            return step_back(steps, tau, later, look)

        return Schedule(
            times, functools.partial(last_look, steps), step, slack_of(times), cache, name
        )

    looks = schedule("value", None)
    found = LookInterpolant(
        looks, schedule("samples", lambda tau: looks.at(tau).edges), coordinates.w_range
    )
    plain = plain_looks(terms, domain, times, max(effort.scan(len(times)), _LEAST_PLAIN_NODES))
    doubt, compared = 0.0, np.linspace(len(times) - 1, 1, _COMPARED_LOOKS).round()
    with reporting(progress) as report:
        for number, other in enumerate(plain, 1):
            looks[number]
            if number in compared:
                doubt = max(doubt, _discrepancy(found, number, other, domain))
            report(number / (len(times) - 1))
    is_solved = True
    return LookInterpolant(looks, found.tallies, coordinates.w_range, doubt)


def _discrepancy(found: LookInterpolant, number: int, plain: PlainLook, domain: Domain) -> float:
    """Return the largest gap between the two recursions, or 0 if their errors explain it."""
    first, end = plain.w.searchsorted([domain.low, domain.high]) + np.array([-1, 1])
    some = slice(max(first, 0), end, (end - first) // _COMPARED_NODES + 1)
    w, reward, value, allowance = (x[some] for x in plain)
    gap = np.abs(reward + found.premium(w, np.full_like(w, found.times[number]), reward) - value)
    allowed = allowance + _PLAIN_ERROR * number * (value - reward).max()
    allowed += _ROUNDINGS * number * ROUNDING * np.abs(value) + _PLAIN_ERROR * np.abs(
        np.gradient(value, w)
    ) * math.sqrt(domain.top)
    return float(gap.max()) if (gap > allowed).any() else 0.0


def _refuse_endless_income(coordinates: Coordinates, terms: Terms) -> None:
    if terms.has_income and terms.dynamics.may_never_end and not terms.dynamics.discount:
        w = np.linspace(
            *find_domain(terms, coordinates.w_range, coordinates.top).ends(0.0), _INCOME_POINTS
        )
        if (gains := terms.cost(w, 0.0) < 0).any():
            where = f"{coordinates.names[0]} = {coordinates.process.to_x(w[gains][0]):g}"
            raise ValueError(
                f"income exceeds cost at {where} however much is known, so sampling for ever would"
                " earn without limit; give a discount_rate or a horizon"
            )
