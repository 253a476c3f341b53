"""One selection among alternatives whose runs share their random numbers.

Sampling goes in rounds. A rival sits out while its mean difference from the leader is outside the
region for one alternative with the differences' variance, and the cost of a run of both.
"""

import dataclasses
import math
from collections.abc import Sequence

import numpy as np

from ..._support.arguments import Array
from ..._table.dispatch import looked_up
from ..._table.lookup import UPPER
from ..._table.shipped import all_splines
from ..._table.stream_lookup import Point
from ..beliefs.beta.model import BetaBeliefs
from ..beliefs.common import floor_of
from ..beliefs.kinds import Beliefs, checked
from ..beliefs.normal import robustness
from ..beliefs.paired.model import Differences, PairedBeliefs, differences, with_floor
from ..options import Options
from ..preparation import cap_of, costs_of

FIRST_STAGE = 6
_ENDLESS = 1 << 60  # A standard counts as having had this many runs.
_SUPPORTED = "cost", "standard", "minimize", "max_samples"


class PairedSelector:
    """Like a `Selector`, but each sample is told with the number of its run."""

    def __init__(self, prior: Beliefs, options: Options, samples: Array | None = None) -> None:
        """Start from the runs so far, if any `samples` are given as in `PairedBeliefs`."""
        _check(checked(prior), options)
        self._labels, self._sign = prior.labels, -1 if options.minimize else 1
        self._cost, self._cap = costs_of(options, prior), cap_of(options)
        self._floor = floor_of(options.standard, options.minimize)
        if not self._cost.all() and self._cap == math.inf:
            raise ValueError(
                "nothing would end the sampling; give every alternative a cost, or give max_samples"
            )
        self._table = np.empty((0, len(prior))) if samples is None else self._sign * samples
        self._told = (~np.isnan(self._table)).sum(axis=0)
        self._due = np.zeros_like(self._told)
        self._leader: int | None = None
        # The differences are kept until the next run is told.
        self._found: Differences | None = None

    def ask(self, *, pending: Sequence[int] = ()) -> int | None:
        """Return the alternative to run next, or None; see `Selector.ask`."""
        started = self._told + np.bincount(np.array(pending, int), minlength=len(self._told))
        if started.sum() >= self._cap:
            return None
        if (started >= self._due).all():
            self._due = self._round(started)
        waiting = np.flatnonzero(started < self._due)
        return int(waiting[started[waiting].argmin()]) if len(waiting) else None

    def plan(self, runs: int) -> list[int]:
        """Return the alternatives for the next `runs`, if all are to be made whatever they show."""
        started, due, chosen = self._told.copy(), self._told, list[int]()
        while len(chosen) < runs:
            if (started >= due).all():
                due = self._round(started, insist=True)
            chosen.append(int(np.where(started < due, started, np.inf).argmin()))
            started[chosen[-1]] += 1
        return chosen

    def tell(self, alternative: int, value: float, run: int) -> None:
        """Record a run, which counts from 0."""
        if not abs(value) < 1e150:
            raise ValueError(f"the observation {value:g} is too large to square; change its unit")
        if run >= len(self._table):
            more = np.full((run + 1 - len(self._table), len(self._told)), np.nan)
            self._table = np.vstack([self._table, more])
        self._table[run, alternative] = self._sign * value
        self._told[alternative] += 1
        self._found = None

    def best(self) -> int | None:
        """Return the alternative to choose now, or None for the standard."""
        if self._told.min() > 1:
            mean = differences(with_floor(self._table, self._floor)).mean
        else:
            mean = np.nansum(self._table, axis=0) / np.maximum(self._told, 1)
            mean = np.append(np.where(self._told, mean, -np.inf), self._floor)
        return None if self._floor > -np.inf and mean[-1] == mean.max() else int(mean.argmax())

    @property
    def beliefs(self) -> PairedBeliefs:
        """The present beliefs."""
        return PairedBeliefs.of(self._sign * self._table + 0.0, self._sign, self._labels)

    @property
    def samples(self) -> tuple[int, ...]:
        """How many runs of each alternative have been told."""
        return tuple(self._told.tolist())

    def _round(self, started: np.ndarray, insist: bool = False) -> np.ndarray:
        """Return the runs that each alternative is to have had. With `insist`, some get more."""
        k = len(started)
        if started.min() < FIRST_STAGE or self._told.min() < 2 or not self._cost.all():
            return np.maximum(started, started.min() + 1)
        if k == 1 and self._floor == -np.inf:
            return started + insist
        found = self._found = self._found or differences(
            with_floor(self._table, self._floor), self._leader
        )
        leader = self._leader = found.leader
        if found.is_constant:
            stage = robustness.patience(k, not found.mean.any())
            return np.maximum(started, max(stage, insist * (started.min() + 1)))
        depth = self._depth(found, started - self._told)
        live = np.flatnonzero((depth > 0) | (insist & (depth == depth.max())))
        # A rival that comes back catches up first. So does a leader with fewer runs than a rival.
        runs, due = np.append(started, _ENDLESS), np.zeros(k + 1, int)
        due[live] = np.minimum(runs[live], runs[leader]) + 1
        due[leader] = due.max()
        return np.maximum(due[:k], started)

    def _depth(self, found: Differences, flying: np.ndarray) -> Array:
        """Return how far each rival is inside its region, counting the runs in flight."""
        size, leader = len(found.n), found.leader
        cost, flying = np.append(self._cost, 0.0)[:size], np.append(flying, _ENDLESS)[:size]
        rivals, depth = np.arange(size) != leader, np.full(size, -np.inf)
        n = (found.n + np.minimum(flying, flying[leader]))[rivals]
        sigma = np.sqrt(found.variance * found.dof / (found.dof - 2))[rivals]
        price = (cost + cost[leader])[rivals]
        width = looked_up(all_splines(True), UPPER, Point(0.0, n, sigma, price, 0.0))
        # Depths are compared in the standardized unit of each rival's problem.
        depth[rivals] = (width + found.mean[rivals]) / (np.sqrt(price) * sigma) ** (2 / 3)
        return depth


def _check(prior: Beliefs, options: Options) -> None:
    default = Options()
    for name in (field.name for field in dataclasses.fields(options)):
        given = getattr(options, name)
        if (name not in _SUPPORTED and given != getattr(default, name)) or callable(given):
            raise ValueError(
                f"paired runs have a rule of their own, which cannot use this {name}; it takes a"
                " fixed cost, standard, minimize and max_samples"
            )
    if (prior.n > 2 * isinstance(prior, BetaBeliefs)).any():
        raise ValueError(
            "paired runs start from no prior, as a prior has no runs to pair; pass"
            " NormalGammaBeliefs.from_samples([[]] * k), and keep earlier runs in a journal"
        )
