"""Several alternatives, once compiled."""

import functools
import os
from collections.abc import Callable, Iterator
from unittest import mock

import numpy as np

import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary._support.threads import cores

from .timing import Result, at_least, at_most, seconds

_SIGMA = 1e5


def _evaluate(k: int, allocation: str, replications: int) -> pr.Evaluation:
    terms = {"cost": 1, "standard": 0, "allocation": allocation, "stopping": "esp", "rng": 0}
    return pr.evaluate(pr.NormalBeliefs(np.zeros(k), 1, _SIGMA), replications=replications, **terms)


def _numpy_loop(k: int, replications: int) -> int:
    """ESP_b in plain NumPy, with the boundary interpolated from a table. Returns its decisions."""
    rng, unit, decisions = np.random.default_rng(0), _SIGMA ** (2 / 3), 0
    log_s = np.linspace(-8, 8, 2000)
    log_b = np.log(fb.load("undiscounted").boundary(np.exp(log_s)))
    for _ in range(replications):
        truth, mean, n = rng.normal(0, _SIGMA, k), np.zeros(k), np.ones(k)
        while True:
            second, best = np.sort(np.append(mean, 0))[-2:]
            gap = np.where(mean == best, best - second, best - mean)
            depth = np.exp(np.interp(np.log(unit / n), log_s, log_b)) - gap / unit
            i, decisions = depth.argmax(), decisions + 1
            if depth[i] <= 0:
                break
            n[i] += 1
            mean[i] += (rng.normal(truth[i], _SIGMA) - mean[i]) / n[i]
    return decisions


def _per_decision(*cases: tuple[int, str, int]) -> list[float]:
    decisions = [(_evaluate(*case).samples + 1) * case[2] for case in cases]
    times = seconds(*(functools.partial(_evaluate, *case) for case in cases), repeats=3)
    return [time / count for time, count in zip(times, decisions, strict=True)]


def _live(k: int, decisions: int) -> Callable[[], object]:
    """A job of some decisions and updates of a `Selector`, which are interpreted."""
    rng = np.random.default_rng(0)
    selector = pr.Selector(pr.NormalBeliefs(rng.normal(0, _SIGMA, k), 1, _SIGMA), cost=1)
    return lambda: [selector.tell(selector.ask(), rng.normal(0, _SIGMA)) for _ in range(decisions)]


def live_selection(k: int, runs: int) -> None:
    """Make some runs by the default rule, with unknown variances and no prior."""
    rng = np.random.default_rng(0)
    truth = rng.normal(0, 1, k)
    selector = pr.Selector(pr.NormalGammaBeliefs.from_samples([[]] * k), cost=1e-6)
    for _ in range(runs):
        i = selector.ask()
        selector.tell(i, rng.normal(truth[i], 3))


def measure() -> Iterator[Result]:
    """Monte Carlo, and the cost of a decision."""
    _evaluate(10, "esp_boundary", 2)
    ours, plain = seconds(
        lambda: _evaluate(10, "esp_boundary", 10**5), lambda: _numpy_loop(10, 300), repeats=3
    )
    yield at_most("1e5 replications of ESP_b, k = 10", ours, 5, " s")
    each = ours / 1e5 / (_evaluate(10, "esp_boundary", 10**5).samples + 1)
    plain = plain / _numpy_loop(10, 300)
    yield at_least(
        "Its decisions, against a plain NumPy loop", plain / each, 50, f"({each * 1e9:.0f} ns)"
    )
    with mock.patch.dict(os.environ, NUMBA_NUM_THREADS="1"):
        (alone,) = seconds(lambda: _evaluate(10, "esp_boundary", 10**5), repeats=3)
    yield Result(f"Its speed on {cores()} cores, against one", f"{alone / ours:.2g}×")
    for k, replications in ((10, 30_000), (100, 4000), (1000, 150)):
        boundary, value = _per_decision(
            (k, "esp_boundary", replications), (k, "esp_value", replications)
        )
        yield at_most(f"A decision of ESP_B against ESP_b, k = {k:,}", value / boundary, 3, "×")
    small, large = _per_decision((1000, "esp_boundary", 400), (10_000, "esp_boundary", 8))
    yield at_most(
        "A compiled decision, k = 10,000 against 1,000",
        large / small,
        12,
        "×",
        f"({large * 1e6:.0f} µs)",
    )
    beliefs, terms = pr.NormalBeliefs(np.zeros(10), 1, _SIGMA), {"cost": 1, "standard": 0, "rng": 0}
    default = functools.partial(pr.evaluate, beliefs, replications=30_000, **terms)
    each = seconds(default, repeats=3)[0] / 30_000 / (default().samples + 1)
    yield Result("A decision of the default rule, k = 10", f"{each * 1e9:.0f} ns")
    ten, large = seconds(_live(1000, 10), _live(10_000, 1), repeats=30)  # Of equal length.
    small = ten / 10
    yield at_most(
        "A live decision, k = 10,000 against 1,000",
        large / small,
        12,
        "×",
        f"({large * 1e3:.0f} ms)",
    )
    for k in (100, 1000):
        runs = 4 * k + 200  # The first stage, and then some decisions of the rule.
        (whole,) = seconds(functools.partial(live_selection, k, runs), repeats=3)
        what = f"A live selection with unknown variances, k = {k:,}: its first {runs:,} runs"
        yield Result(what, f"{whole:.3g} s")
