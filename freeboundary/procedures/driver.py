"""Running a user's simulator until the best alternative is clear enough."""

import collections
import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, as_completed, wait
from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from .._arguments import count, number, seed_of
from .._threads import cores
from .beliefs import Beliefs
from .journal import Journal, Run
from .selector import Selector

Simulator = Callable[[int, np.random.Generator], float]


@dataclass(frozen=True)
class Selection:
    """What `select_best` found.

    Attributes
    ----------
    best
        The index of the chosen alternative, or None for the standard.
    samples
        The runs of each alternative, those from a journal included.
    beliefs
        The final beliefs, for `probability_best` and `expected_loss`.
    capped
        Whether `max_samples` was reached.
    """

    best: int | None
    samples: tuple[int, ...]
    beliefs: Beliefs
    capped: bool


def select_best(
    simulate: Simulator,
    beliefs: Beliefs,
    *,
    rng: int | np.random.Generator | None = None,
    executor: Executor | None = None,
    batch: int | None = None,
    journal: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Selection:
    """Sample until it no longer pays, and choose.

    Parameters
    ----------
    simulate
        `simulate(i, rng)` gives one sample of alternative i. Each run gets a stream of its own.
    executor
        Where to run. By default, here, one run at a time.
    batch
        The most runs that may be started and not yet used. By default, the executor's workers.
        Results are used in the order in which they were started, so `rng` and `batch` fix the
        outcome on any executor. If run times vary a lot, a larger batch keeps the workers busier.
    journal
        A CSV file that gets each run as it finishes. Calling again resumes from it.
    progress
        Whether to count the runs on standard error. By default, if that is a terminal.
    **options
        Those of `Options`, such as `cost`, `standard`, `minimize` and `max_samples`.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> unknown = pr.NormalGammaBeliefs.from_samples([[], [], []])
    >>> pr.select_best(lambda i, rng: rng.normal([1, 3, 2][i]), unknown, cost=1e-3, rng=0).best
    1
    """
    if not callable(simulate):
        raise ValueError(f"simulate must be a function of (i, rng), not {simulate!r:.60}")
    selector, seed = Selector(beliefs, **options), seed_of(rng)
    selector._options._require_an_end(selector._state)
    batch = count("batch", _workers(executor) if batch is None else batch)
    cap = selector._state.tuning.max_samples
    runs = _Runs(simulate, seed, executor, Journal(journal, len(beliefs)))
    hidden = None if progress is None else not progress
    with tqdm(total=options.get("max_samples"), unit=" runs", disable=hidden) as bar, runs:
        for run in _schedule(selector, runs, batch, cap):
            selector.tell(run[0], runs.result(run))
            best = selector.best()
            bar.set_postfix_str(f"leader: {'standard' if best is None else best}", refresh=False)
            bar.update()
    return Selection(selector.best(), selector.samples, selector.beliefs, runs.total >= cap)


def _schedule(selector: Selector, runs: "_Runs", batch: int, cap: float) -> Iterator[Run]:
    """Keep a window of runs started, and yield the next whose result the selector is to be told.

    A resumed selection retraces its steps, and finds the runs in the journal. With other settings
    some of those are never asked for, and are yielded at the end.
    """
    window: collections.deque[Run] = collections.deque()
    unused, started = dict.fromkeys(runs.journal.values), [0] * len(selector.samples)
    while True:
        while len(window) < batch:
            i = selector.ask(pending=[alternative for alternative, _ in window])
            if i is None:
                break
            run = i, started[i]
            is_new = run not in runs.journal.values
            if is_new and runs.total >= cap:
                break
            started[i] += 1
            if is_new or run in unused:
                unused.pop(run, None)
                window.append(runs.start(run))
        if not (window or unused):
            return
        yield window.popleft() if window else unused.popitem()[0]


class _Runs:
    """The runs in flight. Each goes into the journal as it finishes, even if another has failed."""

    def __init__(
        self, simulate: Simulator, seed: int, executor: Executor | None, journal: Journal
    ) -> None:
        self._simulate, self._seed, self._executor, self.journal = simulate, seed, executor, journal
        self._flying: dict[Future[float], Run] = {}
        self.total = len(journal.values)

    def start(self, run: Run) -> Run:
        if run not in self.journal.values:
            self.total += 1
            if self._executor is None:
                self.journal.record(run, _run(self._simulate, self._seed, *run))
            else:
                self._flying[self._executor.submit(_run, self._simulate, self._seed, *run)] = run
        return run

    def result(self, run: Run) -> float:
        while True:
            known = run in self.journal.values
            for future in wait(self._flying, 0 if known else None, FIRST_COMPLETED).done:
                self.journal.record(self._flying[future], future.result())
                del self._flying[future]
            if run in self.journal.values:
                return self.journal.values[run]

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        """Wait for the runs that cannot be called off. A second Ctrl-C abandons them."""
        # Dask calls off even a running one, and so never says that it is running.
        is_dask = hasattr(self._executor, "_client")
        for future in as_completed([f for f in self._flying if is_dask or not f.cancel()]):
            if not future.cancelled() and future.exception() is None:
                self.journal.record(self._flying[future], future.result())


def _run(simulate: Simulator, seed: int, alternative: int, replication: int) -> float:
    stream = np.random.SeedSequence(seed, spawn_key=(alternative, replication))
    value = simulate(alternative, np.random.default_rng(stream))
    return number(f"what simulate returns for alternative {alternative}", value)


def _workers(executor: Any) -> int:
    """Executors have no public way to tell their size, so the usual private ones are tried."""
    if executor is None:
        return 1
    if hasattr(executor, "_client"):
        return max(1, sum(executor._client.nthreads().values()))
    return getattr(executor, "_max_workers", None) or cores()
