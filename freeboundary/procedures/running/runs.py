"""Making a selection's runs: each from its own stream, on any executor, and into the journal."""

from __future__ import annotations

import collections
import itertools
import math
import sys
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ..._support.arguments import number
from .executors import Workers
from .journal import Journal, Run, Streams

Simulator = Callable[[int, np.random.Generator], float]
#: Outcomes with ties, such as 0 and 1, often agree by chance. So more runs of each alternative are
#: then compared with the journal, and more repeats must agree before a simulator is refused.
_IF_TIED, _REPEATS_IF_TIED = 8, 40


@dataclass(frozen=True)
class Job:
    """What a worker needs to make any run."""

    simulate: Simulator
    streams: Streams
    binary: bool

    def __call__(self, alternative: int, replication: int) -> float:
        key = (replication,) if self.streams.paired else (alternative, replication)
        rng = np.random.default_rng(np.random.SeedSequence(self.streams.seed, spawn_key=key))
        what = f"what simulate returns for alternative {alternative}"
        value = number(what, self.simulate(alternative, rng))
        # Refused here, so that the journal never holds a run that cannot be resumed from.
        if self.binary and value not in (0, 1):
            raise ValueError(f"with BetaBeliefs, {what} must be 0 or 1, not {value:g}")
        return value


class Runs:
    """The runs in flight. Each goes into the journal as it finishes, even if another has failed."""

    def __init__(self, job: Job, workers: Workers, journal: Journal) -> None:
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

    def require_same_model(self) -> None:
        """Make some of the journal's runs again, and refuse a simulator that gives other values."""
        kept, seen = self.journal.values, collections.defaultdict(list)
        for run in kept:
            seen[run[0]].append(run)
        have_ties = len(set(kept.values())) < len(kept)
        tried = [run for some in seen.values() for run in some[: _IF_TIED if have_ties else 1]]
        other = {run: x for run, x in self._made_again(tried) if not _may_be_rounded(kept[run], x)}
        if not other:
            return
        # A simulator that cannot repeat itself, such as a timing, shows nothing either way.
        again = itertools.islice(itertools.cycle(other), _REPEATS_IF_TIED if have_ties else 1)
        if all(x == other[run] for each in again for run, x in self._made_again([each])):
            (alternative, replication), value = next(iter(other.items()))
            raise ValueError(
                f"the journal is another simulator's: run {replication} of alternative"
                f" {alternative} gave {kept[alternative, replication]:.9g}, and now gives"
                f" {value:.9g}. Choose another path for a new model"
            )

    def _made_again(self, runs: list[Run]) -> list[tuple[Run, float]]:
        """Return runs with their new values, which the journal does not get."""
        with Runs(self._job, self._workers, Journal(None, 0, self._job.streams)) as fresh:
            return [(run, fresh.result(run)) for run in list(map(fresh.start, runs))]

    def __enter__(self) -> Runs:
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


def _may_be_rounded(kept: float, value: float) -> bool:
    """Return whether a journal's value is this one, as far as a spreadsheet has kept its digits."""
    digits = len(Decimal(repr(kept)).as_tuple().digits)
    return math.isclose(kept, value, rel_tol=10.0 ** -min(max(digits - 1, 2), 8))
