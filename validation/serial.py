"""How often `advise` cautions about serial correlation, rightly and wrongly."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.signal import lfilter

from freeboundary._support.arguments import Array
from freeboundary.cli.advise.advice import choose_model, series_of
from freeboundary.cli.advise.batches import serial_cautions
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


def share_cautioned(draw: Callable[[np.random.Generator], Array], files: int) -> float:
    """Return the share of seeded wide files that get the caution."""
    rng, cautioned = np.random.default_rng(0), 0
    for _ in range(files):
        samples = {str(i): x for i, x in enumerate(draw(rng).T)}
        runs = {label: np.arange(len(x)) for label, x in samples.items()}
        results = Results(samples, {"layout": "wide", "cautions": []}, runs=runs)
        model = choose_model(results, None, None, cost=1)
        cautioned += bool(serial_cautions(series_of(results, model), 1))
    return cautioned / files


def write(report: Report) -> None:
    """Measure the false cautions, and the correlations that are found."""
    files, rows = max(round(_FILES * report.effort), 100), []
    report.heading(
        "Serial correlation",
        f"The share of {files:,} simulated files in which `advise` finds a serial correlation. Each"
        " has n runs of k alternatives. These runs are independent, so any caution is false.",
    )
    for kind, draw in OUTPUTS.items():
        for shape in (30, 2), (100, 5):
            share = share_cautioned(lambda rng, draw=draw, shape=shape: draw(rng, shape), files)
            what = "{}, n = {}, k = {}".format(kind, *shape)
            rows.append(Row(what, "1%", f"{share:.2%}", share <= 0.01))
    report.compare(rows, against="At most")
    report.say("These are AR(1) series with ρ = 0.5 and n = 100.")
    found = {
        k: share_cautioned(lambda rng, k=k: autoregressive(rng, (100, k), 0.5), files)
        for k in (1, 2, 10)
    }
    rows = [Row(f"k = {k}", "95%", f"{share:.1%}", share >= 0.95) for k, share in found.items()]
    report.compare(rows, against="At least")
