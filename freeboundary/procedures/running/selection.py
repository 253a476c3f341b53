"""Running a user's simulator until the best alternative is clear enough."""

from __future__ import annotations

import collections
import contextlib
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from ..._support.arguments import count, flag, number, seed_of
from ..._support.progress import progress_bar
from ...errors import AccuracyWarning, warn
from ..beliefs.beta.model import BetaBeliefs
from ..beliefs.cautions import cautions_for
from ..beliefs.kinds import Beliefs
from ..options import Keywords, Options
from ..preparation import cap_of, require_an_end
from ..selector import Selector
from .executors import Pool, Workers
from .journal import Journal, Run
from .paired_selector import PairedSelector

Simulator = Callable[[int, np.random.Generator], float]


@dataclass(frozen=True)
class Selection:
    """What `select_best` found.

    Attributes
    ----------
    best : int or None
        The index of the chosen alternative, or None for the standard.
    samples : tuple of int
        The runs of each alternative, those from a journal included.
    beliefs : beliefs
        The final beliefs, for `probability_best` and `expected_loss`.
    capped : bool
        Whether `max_samples` was reached.
    cautions : tuple of str
        Any reasons to doubt those two figures, in words: samples that are constant, skewed or few.

    See Also
    --------
    freeboundary.procedures.select_best : Sample until it no longer pays, and choose.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> beliefs = pr.NormalBeliefs([0, 0], n=1, sigma=1)
    >>> found = pr.select_best(lambda i, rng: rng.normal(3 * i), beliefs, cost=0.001, rng=0)
    >>> found.best, found.capped
    (1, False)
    """

    best: int | None
    samples: tuple[int, ...]
    beliefs: Any
    capped: bool
    cautions: tuple[str, ...] = ()


def select_best(
    simulate: Simulator,
    beliefs: Beliefs,
    *,
    rng: int | np.random.Generator | None = None,
    executor: Pool | None = None,
    batch: int | None = None,
    journal: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
    paired: bool = False,
    **options: Unpack[Keywords],
) -> Selection:
    """Sample until it no longer pays, and choose.

    Parameters
    ----------
    simulate : callable
        `simulate(i, rng)` gives one sample of alternative i. It takes all its chance from `rng`.
    beliefs : NormalBeliefs, NormalGammaBeliefs or BetaBeliefs
        What is known of the k alternatives.
    rng : int or numpy.random.Generator, optional
        The seed. The same seed gives the same result.
    executor : Executor or distributed.Client, optional
        An executor or a Dask client. By default, here, one run at a time.
    batch : int, optional
        The most runs that may be started and not yet used. By default, the executor's workers.
        Results are used in the order in which they were started, so `rng` and `batch` fix the
        outcome on any executor. If run times vary a lot, a larger batch keeps the workers busier.
    journal : str or path-like, optional
        A CSV file that gets each run as it finishes. Calling again resumes from it.
    progress : bool, optional
        Whether to count the runs on standard error. By default, if that is a terminal.
    paired : bool
        Give run r of every alternative the same stream, and compare their differences. Otherwise
        each run has a stream of its own. The beliefs must be empty.
    **options : dict
        Those of `Options`, such as `cost`, `standard`, `minimize` and `max_samples`.

    Returns
    -------
    Selection
        The choice, the runs that it took, and the final beliefs.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    Warns
    -----
    AccuracyWarning
        With each of the result's `cautions`.

    See Also
    --------
    freeboundary.procedures.Selector :
        Says which alternative to sample next, when to stop, and which to choose.
    freeboundary.procedures.evaluate : Run a procedure on many simulated problems.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> unknown = pr.NormalGammaBeliefs.from_samples([[], [], []])
    >>> pr.select_best(lambda i, rng: rng.normal([1, 3, 2][i]), unknown, cost=1e-4, rng=0).best
    1
    """
    if not callable(simulate):
        raise ValueError(f"simulate must be a function of (i, rng), not {simulate!r:.60}")
    settings, seed, workers = Options(**options), seed_of(rng), Workers(executor)
    selector: Any
    selector = (
        PairedSelector(beliefs, settings)
        if flag("paired", paired)
        else Selector(beliefs, **options)
    )
    require_an_end(beliefs, settings)
    batch, cap = count("batch", workers.size if batch is None else batch), cap_of(settings)
    hidden = None if progress is None else not progress
    with (
        Journal(journal, len(beliefs)) as kept,
        workers.sheltered() if kept.is_on_disk else contextlib.nullcontext(),
        _Runs(
            _Job(simulate, seed, paired, isinstance(beliefs, BetaBeliefs)), workers, kept
        ) as runs,
        progress_bar(total=settings.max_samples, unit=" runs", disable=hidden) as bar,
    ):
        for run in _schedule(selector, runs, batch, cap):
            selector.tell(run[0], runs.result(run), *(run[1:] if paired else ()))
            if not bar.disable:
                best = selector.best()
                bar.set_postfix_str(f"leader: {'standard' if best is None else best}", False)
                bar.update()
    final = selector.beliefs
    cautions = cautions_for(final)
    for caution in cautions:
        warn(caution, AccuracyWarning)
    return Selection(selector.best(), selector.samples, final, runs.total >= cap, cautions)


def _schedule(
    selector: Selector | PairedSelector, runs: _Runs, batch: int, cap: float
) -> Iterator[Run]:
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


@dataclass(frozen=True)
class _Job:
    """What a worker needs to make any run."""

    simulate: Simulator
    seed: int
    paired: bool
    binary: bool

    def __call__(self, alternative: int, replication: int) -> float:
        key = (replication,) if self.paired else (alternative, replication)
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))
        what = f"what simulate returns for alternative {alternative}"
        value = number(what, self.simulate(alternative, rng))
        # Refused here, so that the journal never holds a run that cannot be resumed from.
        if self.binary and value not in (0, 1):
            raise ValueError(f"with BetaBeliefs, {what} must be 0 or 1, not {value:g}")
        return value


class _Runs:
    """The runs in flight. Each goes into the journal as it finishes, even if another has failed."""

    def __init__(self, job: _Job, workers: Workers, journal: Journal) -> None:
        self._job, self._workers, self.journal = job, workers, journal
        self._flying: dict[Future[float], Run] = {}
        self._waiting: collections.deque[Run] = collections.deque()
        self.total = len(journal.values)

    def start(self, run: Run) -> Run:
        if run not in self.journal.values:
            self.total += 1
            if self._workers.executor is None:
                self.journal.record(run, self._job(*run))
            else:
                self._waiting.append(run)
                self._launch()
        return run

    def _launch(self) -> None:
        while self._waiting and len(self._flying) < self._workers.capacity:
            run = self._waiting.popleft()
            self._flying[self._workers.submit(self._job, *run)] = run

    def result(self, run: Run) -> float:
        while True:
            known = run in self.journal.values
            for future in wait(self._flying, 0 if known else 1, FIRST_COMPLETED).done:
                self.journal.record(self._flying[future], future.result())
                del self._flying[future]
            self._launch()
            if run in self.journal.values:
                return self.journal.values[run]
            if not self._workers.are_alive():
                raise ConnectionError("the cluster has closed; the finished runs are kept")

    def __enter__(self) -> _Runs:
        return self

    def __exit__(self, *error: object) -> None:
        """Wait for the runs that cannot be called off, if a journal can keep them."""
        under_way = {future for future in self._flying if not self._workers.call_off(future)}
        if not self.journal.is_on_disk:
            under_way = set()
        elif busy := sum(not future.done() for future in under_way):
            runs = f"{busy} runs under way" if busy > 1 else "1 run under way"
            print(f"Waiting for {runs}, for the journal. Ctrl-C gives up on them.", file=sys.stderr)
        try:
            while under_way:
                done, under_way = wait(under_way, 1, FIRST_COMPLETED)
                for future in done:
                    if not future.cancelled() and future.exception() is None:
                        self.journal.record(self._flying[future], future.result())
                if not (done or self._workers.are_alive(and_staffed=True)):
                    print("The workers have gone, and their runs with them.", file=sys.stderr)
                    break
        finally:
            for future in self._flying:
                future.cancel()
