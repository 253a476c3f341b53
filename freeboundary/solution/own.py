"""What drives the solver for a problem of the user's own."""

import functools
from collections.abc import Callable

import numpy as np

from .._support.arguments import Array
from ..problems.custom import OwnProblem, frame_of, terms_of
from ..problems.domain import find_domain
from ..problems.frame import Frame
from ..problems.terms import SAMPLES, Terms
from ..slices.looks import Grid, Look
from ..solvers.bellman.own import Own
from ..solvers.bellman.recursion import Sweep, step_back
from .answers import Answers, MarchedAnswers
from .blocks import FIRST_RATIO, blocks_below
from .checked import TOLERANCES, reporting, solve_block
from .own_looks import LookAnswers

_INCOME_POINTS = 2048


def answers_to(
    problem: OwnProblem, accuracy: str, progress: Callable[[float], None] | None
) -> Answers:
    """Solve the first block. The others are solved when they are asked for."""
    frame, terms, tolerance = frame_of(problem), terms_of(problem), TOLERANCES[accuracy]
    w_range, top = frame.w_range, frame.top
    if frame.looks is not None:
        return _at_looks(frame, terms, progress)
    _refuse_endless_income(frame, terms)
    solve = functools.partial(solve_block, terms, w_range, tolerance=tolerance)
    premiums, tallies = (
        blocks_below(top, functools.partial(solve, tally=tally)) for tally in (None, SAMPLES)
    )
    premiums.solved[0] = solve_block(
        terms, w_range, (top / FIRST_RATIO, top), tolerance, None, progress
    )
    return MarchedAnswers(premiums, tallies, terms.dynamics, top)


def _at_looks(frame: Frame, terms: Terms, progress: Callable[[float], None] | None) -> Answers:
    times = np.unique(np.append(frame.to_tau(np.array(frame.looks)), frame.top))
    domain = find_domain(terms, frame.w_range, frame.top)
    problem = Own(terms, domain)
    looks = Sweep(problem, times.tolist())
    with reporting(progress) as report:
        for index in range(len(times)):
            looks[index]
            report((index + 1) / len(times))

    @functools.cache
    def tally_sweep() -> Sweep:
        edges = {tau: looks[index].edges for index, tau in enumerate(times.tolist())}
        return Sweep(Own(terms, domain, edges), times.tolist())

    def between(tau: float, index: int) -> Look:
        return step_back(problem, tau, times[index], looks[index])

    def tallies(tau: float, index: int, edges: Array) -> Grid:
        return Own(terms, domain, {tau: edges}).going_on(tau, times[index], tally_sweep()[index])

    return LookAnswers(times, looks, between, tallies, frame.w_range)


def _refuse_endless_income(frame: Frame, terms: Terms) -> None:
    if terms.has_income and terms.dynamics.may_never_end and not terms.dynamics.discount:
        w = np.linspace(*find_domain(terms, frame.w_range, frame.top).ends(0.0), _INCOME_POINTS)
        if (gains := terms.cost(w, 0.0) < 0).any():
            where = f"{frame.names[0]} = {frame.process.to_x(w[gains][0]):g}"
            raise ValueError(
                f"income exceeds cost at {where} however much is known, so sampling for ever would"
                " earn without limit; give a discount_rate or a horizon"
            )
