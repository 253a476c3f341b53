"""One selection, a sample at a time."""

from __future__ import annotations

import dataclasses
import numbers
from collections.abc import Iterable
from typing import Any, Literal, Unpack

import numpy as np

from .. import _migrations
from .._support.arguments import choice, count, number
from . import state as st
from .beliefs.beta.model import BetaBeliefs
from .beliefs.common import Notes, noted
from .beliefs.kinds import Beliefs
from .beliefs.normal.model import NormalBeliefs, NormalGammaBeliefs
from .beliefs.normal.robustness import is_in_pool
from .beliefs.posterior import probability_best
from .options import Keywords, Options
from .preparation import MAX_STAGE, rules_for, start
from .rules import stop_at_budget
from .updates import derive, next_alternative, observe, reserve


class Selector:
    """Says which alternative to sample next, when to stop, and which to choose.

    Parameters
    ----------
    beliefs : NormalBeliefs, NormalGammaBeliefs or BetaBeliefs
        What is known of the k alternatives.
    **options : dict
        Those of `Options`: `cost`, `standard`, `allocation`, `stopping` and more.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.procedures.select_best : Sample until it no longer pays, and choose.
    freeboundary.procedures.Options :
        The keyword arguments of `Selector`, `select_best` and `evaluate`.

    Notes
    -----
    The default rule with a cost builds on the ESP rule of [1]_. It treats each alternative as a
    `SamplingProblem` whose standard is the best of the others, and samples the one that is deepest
    in its continuation region. It stops when no alternative, and no pair with the leader, is inside
    its region.

    References
    ----------
    .. [1] Chick & Frazier (2012), "Sequential Sampling with Economics of Selection Procedures",
       Management Science 58(3).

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

    def __init__(self, beliefs: Beliefs, **options: Unpack[Keywords]) -> None:
        self._options, self._prior = Options(**options), beliefs
        self._state, self._sign = start(beliefs, self._options), -1 if self._options.minimize else 1
        self._allocation, self._stopping = rules_for(self._options)

    def __repr__(self) -> str:
        return f"<Selector: samples {self.samples}, {self.beliefs!r}>"

    def ask(self, *, pending: Iterable[int] = ()) -> int | None:
        """The alternative to sample next, or None to stop.

        `pending` lists the runs that have started and not been told. Each counts as a sample that
        came out as expected, so None then means that no more should start yet.

        Parameters
        ----------
        pending : iterable of int
            The alternative of each run that is under way.

        Returns
        -------
        int or None
            An index, or None to stop.

        See Also
        --------
        freeboundary.procedures.Selector.tell : Record a sample of any alternative.

        Examples
        --------
        >>> from freeboundary import procedures as pr
        >>> selector = pr.Selector(pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10), cost=0.01)
        >>> selector.ask(), selector.ask(pending=[0])
        (0, 1)
        """
        state = self._state
        if started := [self._index(i) for i in pending]:
            state = st.copy_of(state)
            for i in started:
                reserve(state, i)
        i = next_alternative(state, state, self._allocation, self._stopping)
        if i == st.STOP:
            return None
        if state is not self._state and state.ledger.queued:
            self._keep_stage(state, started)
        return i

    def plan(self, runs: int) -> list[int]:
        """The alternatives for the next `runs`, if all are to be made whatever they show.

        Parameters
        ----------
        runs : int
            How many runs to plan.

        Returns
        -------
        list of int
            An index for each run.

        See Also
        --------
        freeboundary.procedures.Selector.ask : The alternative to sample next, or None to stop.

        Examples
        --------
        >>> from freeboundary import procedures as pr
        >>> beliefs = pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10)
        >>> pr.Selector(beliefs, cost=0.01).plan(4)
        [0, 1, 0, 1]
        """
        state, chosen = st.copy_of(self._state), []
        for _ in range(count("runs", runs, at_least=0, limit=MAX_STAGE)):
            if (i := next_alternative(state, state, self._allocation, stop_at_budget)) == st.STOP:
                break
            reserve(state, i)
            chosen.append(i)
        return chosen

    def tell(self, alternative: int, value: float) -> None:
        """Record a sample of any alternative. A refused one changes nothing.

        Parameters
        ----------
        alternative : int
            Its index.
        value : float
            The sample.

        Raises
        ------
        ValueError
            If there is no such alternative, or the sample is not finite.

        See Also
        --------
        freeboundary.procedures.Selector.ask : The alternative to sample next, or None to stop.

        Examples
        --------
        >>> from freeboundary import procedures as pr
        >>> selector = pr.Selector(pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10), cost=0.01)
        >>> selector.tell(0, 12.5)
        >>> selector.samples, selector.beliefs.mean.tolist()
        ((1, 0), [2.5, 1.0])
        """
        i, x = self._index(alternative), self._sign * number("the observation", value)
        if self._state.settings.is_binary and x not in (0, self._sign):
            raise ValueError(f"with BetaBeliefs the observation must be 0 or 1, not {value:g}")
        if not abs(x - float(self._state.mean[i])) < 1e150:
            raise ValueError(f"the observation {value:g} is too large to square; change its unit")
        observe(self._state, i, x)

    def best(self, *, by: Literal["mean", "probability"] = "mean") -> int | None:
        """The alternative to choose now, or None for the standard.

        `by="mean"` gives the best expected reward. `by="probability"` gives the best chance of
        being right, which favours uncertain alternatives (Peng, Chen, Fu & Hu).

        Parameters
        ----------
        by : {"mean", "probability"}
            What is to be largest.

        Returns
        -------
        int or None
            An index, or None for the standard.

        See Also
        --------
        freeboundary.procedures.probability_best :
            The posterior probability that each alternative is the best.

        Examples
        --------
        >>> from freeboundary import procedures as pr
        >>> selector = pr.Selector(pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10), cost=0.01)
        >>> selector.best()
        1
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
        state, prior, labels = self._state, self._prior, self._prior.labels
        mean = self._sign * state.mean + 0.0
        if isinstance(prior, NormalBeliefs):
            return noted(NormalBeliefs(mean, state.n, prior.sigma), Notes(labels))
        if isinstance(prior, BetaBeliefs):
            ones = np.round(state.squares - prior.alpha)
            zeros = state.samples - ones
            return noted(BetaBeliefs(prior.alpha + ones, prior.beta + zeros), Notes(labels))
        is_pooled = state.settings.is_pooled
        hopeless = tuple(i for i in range(len(mean)) if is_pooled and not is_in_pool(state, i))
        standard = float(self._sign * state.standard)
        notes = Notes(labels, self._sign * state.cubes, is_pooled, hopeless, standard)
        return noted(NormalGammaBeliefs(mean, state.n, state.dof / 2, state.squares / 2), notes)

    @property
    def samples(self) -> tuple[int, ...]:
        """How many samples of each alternative have been told."""
        return tuple(int(taken) for taken in self._state.samples)

    def __getstate__(self) -> dict[str, Any]:
        state = self._state
        return {
            "prior": self._prior,
            "options": vars(self._options),
            "columns": {name: getattr(state, name) for name in st.COLUMNS},
            "ledger": dataclasses.asdict(state.ledger),
        }

    def __setstate__(self, saved: Any) -> None:
        saved = _migrations.selector_state(saved)
        Selector.__init__(self, saved["prior"], **saved["options"])
        for name, column in saved["columns"].items():
            getattr(self._state, name)[:] = column
        for name, value in saved["ledger"].items():
            setattr(self._state.ledger, name, value)
        derive(self._state)

    def _keep_stage(self, ahead: st.State, started: list[int]) -> None:
        """Remember a stage that was laid out with runs in flight. Those come out of it first."""
        queue = self._state.queue
        queue[:] = ahead.queue
        for i in started:
            queue[i] += 1
        self._state.ledger.queued = int(queue.sum())

    def _index(self, i: object) -> int:
        k = len(self._state.mean)
        if not isinstance(i, numbers.Integral) or not 0 <= int(i) < k:
            raise ValueError(f"an alternative is a whole number from 0 to {k - 1}, not {i!r}")
        return int(i)
