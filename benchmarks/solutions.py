"""Problems of your own, looks and operating characteristics, once compiled."""

import importlib.util
import logging
from collections.abc import Iterator

import numpy as np

import freeboundary as fb
from validation.hard_problems import KNOWN, plants
from validation.own_problems import OWN_PUT, TEST_AND_ROLL

from .timing import Result, at_least, at_most, seconds

_STATES = 100_000


def measure() -> Iterator[Result]:
    """Solving, serving, and following a policy."""
    two_plants = fb.StoppingProblem(plants, cost=0.01, w_range=(-3, 4), s_max=1)
    for name, problem in {
        "the put": OWN_PUT,
        "two plants": two_plants,
        "test and roll": TEST_AND_ROLL,
    }.items():
        yield Result(
            f"Solving {name}", f"{seconds(lambda p=problem: fb.solve(p), repeats=3)[0]:.2g} s"
        )
    hard = seconds(*(lambda k=known: fb.solve(k.problem) for known in KNOWN.values()), repeats=1)
    yield Result("The slowest of the twelve hard problems", f"{max(hard):.2g} s")
    solution, rng = fb.solve(two_plants), np.random.default_rng(0)
    w, s = rng.uniform(-1, 2, _STATES), rng.uniform(0.5, 1, _STATES)
    many, one = seconds(lambda: solution.value(w, s), lambda: solution.value(0.5, 0.7))
    yield Result(
        "`Solution.value`", f"{many / _STATES * 1e9:.0f} ns a point, or {one * 1e6:.0f} µs alone"
    )
    yield from _looks()
    yield from _indices()
    yield from _characteristics()


def _looks() -> Iterator[Result]:
    sigmas = iter(range(2000, 3000))  # A new one each time, so that nothing is recalled.

    def job(count: int) -> None:
        looks = np.linspace(10, 210, count + 1)[1:]
        fb.SamplingProblem(next(sigmas), cost=1, looks=looks).value(50, 10)

    yield at_most("Ten looks", 1e3 * seconds(lambda: job(10))[0], 20, " ms")
    yield Result("10,000 looks", f"{seconds(lambda: job(10_000), repeats=1)[0]:.2g} s")


def _indices() -> Iterator[Result]:
    (time,) = seconds(
        lambda: fb.gittins_index(0, 1, rounds_left=1000, discount_factor=1), repeats=2
    )
    yield at_most("An index with 1,000 rounds left", time, 0.3, " s")
    taken, later = np.triu_indices(1000)
    (time,) = seconds(
        lambda: fb.gittins_index(0, 1 + taken, rounds_left=1 + later - taken, discount_factor=1),
        repeats=1,
    )
    yield at_most("All 500,500 states of a bandit of 1,000 rounds", time, 120, " s")
    n = np.unique(np.outer([1, 10, 100], np.arange(1, 11)))[2:, None]
    factors = [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.995]
    (time,) = seconds(
        lambda: fb.gittins_index(0, n, discount_factor=factors, known_sigma=False), repeats=1
    )
    yield at_most("The published table for an unknown variance", time, 60, " s")


def _characteristics() -> Iterator[Result]:
    problem, truths = fb.SamplingProblem(1e4, cost=1, discrete=False), np.linspace(-1e4, 1e4, 100)
    (time,) = seconds(lambda: problem.operating_characteristics(0, 10, true_mean=truths))
    yield at_most("A power curve of 100 true means", time, 0.3, " s")
    whole = fb.SamplingProblem(1, discount_rate=1e-3, horizon=1900)
    (time,) = seconds(lambda: whole.operating_characteristics(0, 1e-4), repeats=2)
    yield Result("Following 1,900 whole samples from a vague prior", f"{time:.2g} s")
    if importlib.util.find_spec("pyddm"):
        yield _beside_pyddm()


def _beside_pyddm() -> Result:
    """The density of reaching 1 before -1, with a drift of 1/2, against its sine series."""
    import pyddm

    logging.getLogger("pyddm").setLevel(logging.ERROR)
    t, modes = np.linspace(0.05, 3, 60), np.arange(1, 200, 2)[:, None]
    terms = (-1) ** (modes // 2) * modes * np.exp(-((modes * np.pi) ** 2) * t / 8)
    exact = np.pi / 4 * np.exp(0.5 - t / 8) * terms.sum(axis=0)

    def ours() -> np.ndarray:
        found = fb.SamplingProblem(1, cost=1, discrete=False).operating_characteristics(
            0, 1, true_mean=0.5, bounds=lambda n: (-1 / n, 1 / n)
        )
        return found.pdf(t, "accept")

    def theirs() -> np.ndarray:
        model = pyddm.gddm(drift=0.5, bound=1, mixture_coef=0, dx=0.005, dt=0.001, T_dur=3)
        return np.interp(t, model.t_domain(), model.solve_numerical_cn().pdf("correct"))

    errors = [np.abs(job() - exact).max() / exact.max() for job in (ours, theirs)]
    times = seconds(ours, theirs, repeats=2)
    detail = f"({errors[0]:.0e} in {times[0]:.2g} s, against {errors[1]:.0e} in {times[1]:.2g} s)"
    return at_least(
        "A density's accuracy, against PyDDM's Crank-Nicolson", errors[1] / errors[0], 1000, detail
    )
