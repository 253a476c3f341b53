"""From a file or a simulator."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster

from freeboundary import procedures as pr

from .timing import Result, at_most, command

_UNKNOWN = pr.NormalGammaBeliefs.from_samples([[]] * 5)
_SLEEP = 0.1


def _simulate(i: int, rng: np.random.Generator) -> float:
    return rng.normal(0.2 * i)


def _simulate_slowly(i: int, rng: np.random.Generator) -> float:
    time.sleep(_SLEEP)
    return _simulate(i, rng)


def measure() -> Iterator[Result]:
    """`advise` on large files, and `select_best` on a local Dask cluster."""
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        path, peaks = Path(folder) / "results.csv", []
        for rows in (1000, 500_000, 10**6):
            values = enumerate(rng.normal(1000, 300, rows).tolist())
            path.write_text(
                "run,design,profit\n" + "".join(f"{i},d{i % 50},{x:.6f}\n" for i, x in values)
            )
            seconds, peak = command("advise", str(path), "--cost", "1")
            peaks.append(f"{peak:.0f} MB for {path.stat().st_size / 1e6:.2g} MB")
    yield at_most("`advise` on a million rows", seconds, 10, " s")
    yield Result("Its peak memory, by the file's size", ", ".join(peaks))
    times, samples = {}, {}
    for workers in (1, 4, 16):
        runs = [
            pr.select_best(_simulate, _UNKNOWN, cost=3e-4, rng=seed, batch=workers)
            for seed in range(1000)
        ]
        samples[workers] = np.array([sum(run.samples) for run in runs])
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "n_workers": 1}
        with (
            LocalCluster(**local, threads_per_worker=workers) as cluster,
            Client(cluster) as client,
        ):
            client.submit(_simulate, 0, rng).result()  # The worker imports this module.
            began, options = time.perf_counter(), {"cost": 3e-4, "executor": client.get_executor()}
            done = sum(
                sum(pr.select_best(_simulate_slowly, _UNKNOWN, rng=seed, **options).samples)
                for seed in range(3)
            )
            times[workers] = (time.perf_counter() - began) / done * samples[workers].mean()
        extra = samples[workers] - samples[1]
        text = f"{times[workers]:.1f} s for {samples[workers].mean():.0f} runs"
        if workers > 1:
            error = extra.std() / len(extra) ** 0.5
            text += f": {times[1] / times[workers]:.1f}× faster"
            text += f", with {extra.mean():.0f} ± {error:.0f} extra runs"
        yield Result(f"`select_best`, runs of {_SLEEP} s, Dask workers: {workers}", text)
