"""Running a user's simulator until the best alternative is clear enough."""

from __future__ import annotations

import collections
import contextlib
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from ..._support.arguments import count, flag, seed_of
from ..._support.progress import progress_bar
from ...errors import AccuracyWarning, warn
from ..beliefs.beta.model import BetaBeliefs
from ..beliefs.cautions import cautions_for
from ..beliefs.kinds import Beliefs
from ..options import Keywords, Options
from ..preparation import MAX_STAGE, cap_of, require_an_end
from ..selector import Selector
from .executors import Pool, Workers
from .journal import Journal, Run, Streams
from .paired_selector import PairedSelector
from .runs import Job, Runs, Simulator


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
        A CSV file that gets each run as it finishes. Calling again resumes from it, with the seed
        that it records. One run of each alternative is first repeated, to see that the simulator is
        the same.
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
    settings, workers = Options(**options), Workers(executor)
    asked = Streams(seed_of(rng), flag("paired", paired))
    selector: Any
    selector = PairedSelector(beliefs, settings) if paired else Selector(beliefs, **options)
    require_an_end(beliefs, settings)
    batch, cap = (
        count("batch", workers.size if batch is None else batch, limit=MAX_STAGE),
        cap_of(settings),
    )
    hidden, is_binary = None if progress is None else not progress, isinstance(beliefs, BetaBeliefs)
    with (
        Journal(journal, len(beliefs), asked) as kept,
        workers.sheltered() if kept.is_on_disk else contextlib.nullcontext(),
        Runs(Job(simulate, kept.streams or asked, is_binary), workers, kept) as runs,
        progress_bar(total=settings.max_samples, unit=" runs", disable=hidden) as bar,
    ):
        if kept.streams is not None:
            _require_same_streams(kept.streams, asked, isinstance(rng, int | np.integer))
            runs.require_same_model()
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


def _require_same_streams(kept: Streams, asked: Streams, has_seed: bool) -> None:
    """Refuse a journal with another pairing, and say so if its seed overrides the caller's."""
    if kept.paired != asked.paired:
        raise ValueError(
            f"the journal was written with paired={kept.paired}; keep that, or choose another path"
        )
    if has_seed and kept.seed != asked.seed:
        print("The journal was begun with another rng, and goes on with that.", file=sys.stderr)


def _schedule(
    selector: Selector | PairedSelector, runs: Runs, batch: int, cap: float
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
