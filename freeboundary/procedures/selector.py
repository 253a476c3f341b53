"""One selection, a sample at a time."""

import numbers
from collections.abc import Iterable
from typing import Any

from .._arguments import choice, count, number
from . import state as st
from .beliefs import Beliefs, NormalBeliefs, NormalGammaBeliefs
from .options import Options
from .posterior import probability_best
from .rules import stop_at_budget


class Selector:
    """Says which alternative to sample next, when to stop, and which to choose.

    `options` are those of `Options`: `cost`, `standard`, `allocation`, `stopping` and more.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> selector = pr.Selector(pr.NormalBeliefs(mean=[0, 0], n=1, sigma=10), cost=1)
    >>> selector.ask()
    0
    >>> selector.tell(0, 60.0)
    >>> selector.ask() is None, selector.best()
    (True, 0)
    """

    def __init__(self, beliefs: Beliefs, **options: Any) -> None:
        self._options, self._prior = Options(**options), beliefs
        self._state = self._options._start(beliefs)
        self._allocation, self._stopping = self._options._rules()

    def ask(self, *, pending: Iterable[int] = ()) -> int | None:
        """The alternative to sample next, or None to stop.

        `pending` lists the runs that have started and not been told. Each counts as a sample that
        came out as expected, so None then means that no more should start yet.
        """
        state = self._state
        if started := [self._index(i) for i in pending]:
            state = st.copy_of(state)
            for i in started:
                st.reserve(state, i)
        i = st.next_alternative(state, self._allocation, self._stopping)
        if i == st.STOP:
            return None
        if state is not self._state and state.marks[st.QUEUED]:
            self._keep_stage(state, started)
        return self._index(i)

    def plan(self, runs: int) -> list[int]:
        """The alternatives for the next so many runs, if all are to be made whatever they show."""
        state, chosen = st.copy_of(self._state), []
        for _ in range(count("runs", runs, at_least=0)):
            if (i := st.next_alternative(state, self._allocation, stop_at_budget)) == st.STOP:
                break
            st.reserve(state, i)
            chosen.append(int(i))
        return chosen

    def tell(self, alternative: int, value: float) -> None:
        """Record a sample of any alternative. A refused one changes nothing."""
        i, x = self._index(alternative), self._options._sign * number("the observation", value)
        if not abs(x - float(self._state.mean[i])) < 1e150:
            raise ValueError(f"the observation {value:g} is too large to square; change its unit")
        st.observe(self._state, i, x)

    def best(self, *, by: str = "mean") -> int | None:
        """The alternative to choose now, or None for the standard.

        `by="mean"` gives the best expected reward. `by="probability"` gives the best chance of
        being right, which favours uncertain alternatives (Peng, Chen, Fu & Hu).
        """
        if choice("by", by, ("mean", "probability")) == "mean":
            leader = int(st.choice(self._state))
            return None if leader < 0 else leader
        options = self._options
        chances = probability_best(
            self.beliefs, standard=options.standard, minimize=options.minimize
        )
        return None if 1 - chances.sum() > chances.max() else int(chances.argmax())

    @property
    def beliefs(self) -> Beliefs:
        """The present beliefs."""
        state, mean = self._state, self._options._sign * self._state.mean + 0.0
        if isinstance(self._prior, NormalBeliefs):
            return NormalBeliefs(mean, state.n, self._prior.sigma)
        return NormalGammaBeliefs(mean, state.n, state.dof / 2, state.rows[st.SQUARES] / 2)

    @property
    def samples(self) -> tuple[int, ...]:
        """How many samples of each alternative have been told."""
        return tuple(int(taken) for taken in self._state.samples)

    def __getstate__(self) -> tuple[Any, ...]:
        state = self._state  # Its arrays are views, and its tables are better loaded again.
        return self._prior, vars(self._options), state.rows, state.marks, state.levels

    def __setstate__(self, saved: tuple[Any, ...]) -> None:
        Selector.__init__(self, saved[0], **saved[1])
        self._state.rows[:], self._state.marks[:], self._state.levels[:] = saved[2:]

    def _keep_stage(self, ahead: st.State, started: list[int]) -> None:
        """Remember a stage that was laid out with runs in flight. Those come out of it first."""
        queue = self._state.rows[st.QUEUE]
        queue[:] = ahead.rows[st.QUEUE]
        for i in started:
            queue[i] += 1
        self._state.marks[st.QUEUED] = queue.sum()

    def _index(self, i: object) -> int:
        k = len(self._state.mean)
        if not isinstance(i, numbers.Integral) or not 0 <= int(i) < k:
            raise ValueError(f"an alternative is a whole number from 0 to {k - 1}, not {i!r}")
        return int(i)
