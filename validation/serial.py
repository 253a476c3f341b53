"""How often `advise` finds serial correlation, and how sure its advice then is."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.signal import lfilter

from freeboundary._support.arguments import Array
from freeboundary.cli.advise.advice import advice_on, fit
from freeboundary.cli.advise.readers.results import Results

from .report import Report, Row

_FILES, _SETTLING = 4000, 200
Shape = tuple[int, int]


def autoregressive(rng: np.random.Generator, shape: Shape, correlation: float) -> Array:
    """Return a stationary AR(1) series in each column."""
    noise = rng.normal(size=(shape[0] + _SETTLING, shape[1]))
    return lfilter([1], [1, -correlation], noise, axis=0)[_SETTLING:]


#: Independent runs. The paired ones share a part that drifts, which their differences do not.
OUTPUTS: dict[str, Callable[[np.random.Generator, Shape], Any]] = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "skewed": lambda rng, shape: rng.lognormal(0, 2, shape),
    "rare": lambda rng, shape: (rng.random(shape) < 0.05) * rng.lognormal(0, 1, shape),
    "0 or 1": lambda rng, shape: 1.0 * (rng.random(shape) < 0.1),
    "paired": lambda rng, shape: (
        3 * autoregressive(rng, (shape[0], 1), 0.8) + rng.normal(size=shape)
    ),
}


def _as_file(table: Array) -> Results:
    samples = {str(i): x for i, x in enumerate(table.T)}
    runs = {label: np.arange(len(x)) for label, x in samples.items()}
    return Results(samples, {"layout": "wide", "notes": [], "cautions": []}, runs=runs)


def share_averaged(draw: Callable[[np.random.Generator], Array], files: int) -> float:
    """Return the share of seeded wide files whose samples are taken in batches."""
    rng = np.random.default_rng(0)
    models = (fit(_as_file(draw(rng)), None, None, None, cost=1)[1] for _ in range(files))
    return sum(model.average > 1 for model in models) / files


def calibration(correlation: float, shape: Shape, files: int) -> Array:
    """Return the stated and the real probability of a right choice, and the two losses.

    The true means are spread by two standard errors of a sample mean, so that the
    choice is neither plain nor hopeless.
    """
    rng, found = np.random.default_rng(0), []
    for _ in range(files):
        means = rng.normal(0, 2 / (1 - correlation) / shape[0] ** 0.5, shape[1])
        file = _as_file(means + autoregressive(rng, shape, correlation))
        advice = advice_on(*fit(file, None, None, None, cost=1), 1, standard=None, minimize=False)
        loss = means.max() - means[int(advice["best"])]
        found.append((advice["probability_best"], loss == 0, advice["expected_loss"], loss))
    return np.mean(found, axis=0)


def write(report: Report) -> None:
    """Measure the false alarms, the correlations that are found, and the advice on them."""
    files, rows = max(round(_FILES * report.effort), 100), []
    report.heading(
        "Serial correlation",
        f"The share of {files:,} simulated files in which `advise` finds a serial correlation. Each"
        " has n runs of k alternatives. These runs are independent, so it should find none.",
    )
    for kind, draw in OUTPUTS.items():
        for shape in (30, 2), (100, 5):
            share = share_averaged(lambda rng, draw=draw, shape=shape: draw(rng, shape), files)
            what = "{}, n = {}, k = {}".format(kind, *shape)
            rows.append(Row(what, "1%", f"{share:.2%}", share <= 0.01))
    report.compare(rows, against="At most")
    report.say("These are AR(1) series with ρ = 0.5 and n = 100.")
    found = {
        k: share_averaged(lambda rng, k=k: autoregressive(rng, (100, k), 0.5), files)
        for k in (1, 2, 10)
    }
    rows = [Row(f"k = {k}", "95%", f"{share:.1%}", share >= 0.95) for k, share in found.items()]
    report.compare(rows, against="At least")
    report.say(
        f"The advice allows for the correlation. Each row has {files // 2:,} files of AR(1) series,"
        " whose true means are drawn with a spread of two standard errors. It compares the stated"
        " probability that the leader is best with the share of files in which it is, and the real"
        " loss with the stated one."
    )
    rows = []
    for correlation, shape in itertools.product(
        (0.5, 0.9), [(100, 2), (100, 5), (300, 2), (1000, 2)]
    ):
        stated, real, stated_loss, real_loss = calibration(correlation, shape, files // 2)
        what, ratio = (
            "ρ = {}, n = {:,}, k = {}".format(correlation, *shape),
            real_loss / stated_loss,
        )
        found_text = f"{stated:.3f} stated, {real:.3f} real"
        rows.append(
            Row(f"{what}: probability", "0.05 apart", found_text, abs(stated - real) <= 0.05)
        )
        rows.append(Row(f"{what}: real loss over stated", "2", f"{ratio:.2f}", ratio <= 2))
    report.compare(rows, against="At most")
