"""What each heuristic of the adaptive march buys."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

import freeboundary as fb
from freeboundary._solvers.lattice.adaptive.attempt import Stager
from freeboundary._solvers.lattice.adaptive.settings import SETTINGS
from validation.hard_problems import KNOWN, Known, in_time, plants
from validation.own_problems import OWN_PUT, TEST_AND_ROLL
from validation.random_diffusions import verdict
from validation.random_rewards import random_problem

from .timing import Result

#: Each setting's value that switches its heuristic off, and what that heuristic does.
HEURISTICS = {
    "lead": (math.inf, "sizing the domain by the reward's own time scale"),
    "node_errors": (0, "allowing for the nodes' error in the test of the time step"),
    "far_weight": (0, "dropping rough edges that lie far beyond the range"),
    "peak_share": (0, "judging a newborn region against the premium that is to come"),
    "early_share": (0, "shortening a stage before refining its nodes"),
    "hopeless": (math.inf, "ignoring the reward's features in time once the work is spent"),
    "relaxed_width": (0, "coarse nodes for a narrow region that forgets its start"),
    "unresolved": (math.inf, "shortening a stage whose finest nodes are too coarse"),
    "worth_relaxing": (1, "marching to each slice apart only where that saves time"),
    "width_slack": (1, "accepting a region that is a little wider than was expected"),
    "narrow": (0, "short stages while the regions are narrow"),
    "least_fall": (1, "shortening the stages as the time scale falls"),
    "most_brevity": (1, "a looser tolerance for a brief stage"),
    "misfit_share": (0, "fitting the reward in time no better than is needed"),
    "layer_slack": (0, "a margin in recognizing a thin layer"),
}
_PLANTS = fb.StoppingProblem(plants, cost=0.01, w_range=(-3, 4), s_max=1)
_KNOTS = np.linspace(-10, 10, 40)


def _is_wrong(known: Known) -> bool:
    found = fb.solve(known.problem).value(known.w, known.problem.s_max)
    return abs(found - known.value) > known.tolerance


def _solve(problem: Any) -> bool:
    fb.solve(problem)
    return False


def _delay(**terms: float) -> bool:
    fb.clear_cache()
    return not fb.SamplingProblem(1, **terms, discrete=False).value(0, np.array([10, 100])).all()


def _perpetual(drift: float, volatility: float, rate: float) -> bool:
    """With so distant an end, the bound of max(x, 0) is 1/decay."""
    decay = (math.hypot(drift, volatility * math.sqrt(2 * rate)) - drift) / volatility**2
    terms = {"x_range": (-2, 2), "t_range": (0, 300 / rate), "discount_rate": rate}
    process = fb.processes.BrownianMotion(drift, volatility)
    solution = fb.solve(fb.DiffusionProblem(process, lambda x, t: np.maximum(x, 0), **terms))
    if drift > 0:
        solution.expected_samples(-1, 0)  # This may warn.
    return abs(solution.bounds(0)[1] * decay - 1) > 1e-6


#: Each job says whether its answer is wrong. Each problem that is timed elsewhere counts alone,
#: since a heuristic may serve only one kind.
SUITES: dict[str, list[Callable[[], bool]]] = {
    **{name: [lambda known=known: _is_wrong(known)] for name, known in KNOWN.items()},
    "random": [lambda seed=seed: _solve(random_problem(seed)) for seed in range(10)],
    "the put": [lambda: _solve(OWN_PUT)],
    "test and roll": [lambda: _solve(TEST_AND_ROLL)],
    "two plants": [lambda: _solve(_PLANTS)],
    "delayed": [lambda: _delay(cost=0.01, delay=3), lambda: _delay(discount_rate=0.01, delay=5)],
    "perpetual": [lambda: _perpetual(-2, 3, 0.5), lambda: _perpetual(5, 2, 1)],
    "thin layer": [lambda: verdict("A thin layer", 1) != "right"],
    "many kinks": [
        lambda: _solve(in_time(lambda w, t: np.interp(w, _KNOTS, abs(_KNOTS) ** 1.5) - t, 1))
    ],
    "many steps": [lambda: _solve(in_time(lambda w, t: abs(w) - np.floor(600 * t) / 1200, 1))],
}


class Cost(NamedTuple):
    """Of one suite. The work is the march's own count, which has none of a clock's noise."""

    work: float
    seconds: float
    failures: int


def _run(jobs: list[Callable[[], bool]]) -> Cost:
    run, works, failures, began = Stager.run, [], 0, time.process_time()

    def counted(stager: Stager, regions: Any) -> Any:
        attempt = run(stager, regions)
        works.append(attempt.work + SETTINGS.stage_work)
        return attempt

    with mock.patch.object(Stager, "run", counted):
        for job in jobs:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                failures += job() or bool(caught)
    return Cost(sum(works), time.process_time() - began, failures)


@contextlib.contextmanager
def _without(name: str) -> Iterator[None]:
    with mock.patch.dict(vars(SETTINGS), {name: HEURISTICS[name][0]}):
        yield


def measure() -> Iterator[Result]:
    """Each is switched off alone."""
    _solve(OWN_PUT)  # Compiles.
    with_all = {suite: _run(jobs) for suite, jobs in SUITES.items()}
    for name, (_, what) in HEURISTICS.items():
        # The count of work leaves out the fitting of the reward, which is what this one saves.
        field = "seconds" if name == "misfit_share" else "work"
        with _without(name):
            # The last suite is slow, and only one heuristic bears on it.
            found = {
                k: _run(jobs)
                for k, jobs in SUITES.items()
                if (k == "many steps") == (name == "hopeless")
            }
        ratio = max(getattr(cost, field) / getattr(with_all[k], field) for k, cost in found.items())
        failures = sum(cost.failures - with_all[k].failures for k, cost in found.items())
        yield Result(
            f"Without {what}",
            f"{ratio:.2f}× the {field} at worst; {failures} more wrong or warned",
            "≥ 1.2×, or a wrong answer",
            ratio >= 1.2 or failures > 0,
        )
