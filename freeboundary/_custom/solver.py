"""What drives the solver for a problem of the user's own."""

import functools
from collections.abc import Callable

import numpy as np

from .._problems.coordinates import Coordinates
from .._problems.custom import CustomProblem, coordinates_of, terms_of
from .._problems.domain import find_domain
from .._problems.terms import SAMPLES, Tally, Terms
from .._solvers.bellman.custom_steps import CustomSteps
from .._solvers.bellman.recursion import scheduled
from .._solvers.dense_output.blocks import blocks_below
from .._solvers.dense_output.estimates import Block
from .._solvers.lattice.checked import TOLERANCES, reporting, solve_block
from .._support.cache import Cache
from .at_looks import LookInterpolant, slack_of
from .interpolant import Interpolant, MarchedInterpolant

_INCOME_POINTS = 2048


def interpolant_for(
    problem: CustomProblem, accuracy: str, progress: Callable[[float], None] | None
) -> Interpolant:
    """Solve the first block. The others are solved when they are asked for."""
    coordinates, terms, tolerance = coordinates_of(problem), terms_of(problem), TOLERANCES[accuracy]
    w_range, top = coordinates.w_range, coordinates.top
    if coordinates.looks is not None:
        return _at_looks(coordinates, terms, progress)
    _refuse_endless_income(coordinates, terms)

    @functools.cache
    def solve(tally: Tally | None, span: tuple[float, float]) -> Block:
        is_first = tally is None and span[1] == top
        return solve_block(terms, w_range, span, tolerance, tally, progress if is_first else None)

    premiums, tallies = (blocks_below(top, functools.partial(solve, x)) for x in (None, SAMPLES))
    premiums[0]
    return MarchedInterpolant(premiums, tallies, terms.dynamics, top)


def _at_looks(
    coordinates: Coordinates, terms: Terms, progress: Callable[[float], None] | None
) -> Interpolant:
    times = np.unique(np.append(coordinates.to_tau(np.array(coordinates.looks)), coordinates.top))
    domain, slack, cache = (
        find_domain(terms, coordinates.w_range, coordinates.top),
        slack_of(times),
        Cache(),
    )
    looks = scheduled(CustomSteps(terms, domain, times), times, slack, cache=cache, key="value")
    with reporting(progress) as report:
        for number in range(len(times)):
            looks[number]
            report((number + 1) / len(times))
    counting = CustomSteps(terms, domain, times, lambda tau: looks.at(tau).edges)
    tallies = scheduled(counting, times, slack, cache=cache, key="samples")
    return LookInterpolant(looks, tallies, coordinates.w_range)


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
