"""The march: a sequence of stages, each with its own nodes.

A stage covers the regions and a margin, with a spacing that resolves their shortest length. A
narrow region forgets its past long before s has changed much, and then only the end of the stage is
marched. Unless the problem's regions are known in advance, a stage that turns out too coarse, too
narrow or too short is done again.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._support.arguments import Array
from ..._support.threads import checkpoint
from ...problems.rows import Row, Rows, inside, nodes_in
from .stage import Lattice, Scheme, State, run_stage
from .terms import Survey, Tally, Terms, measure

_FORGOTTEN = 18.0  # A wrong start has then shrunk by exp(-18).
_RUN_UP = 2.0 ** np.arange(-12, 0)  # From the horizon to the first row, in times its τ.
_ATTEMPTS = 12
#: A stage's most steps, nodes and updates, per square, first power and cube of `Scheme.nodes`.
_STEPS, _NODES, _UPDATES = 110, 600, 20_000


class _Needs(NamedTuple):
    """What the last attempt showed."""

    length: float = math.inf
    width: float = 0.0
    margin: float = 1.0


def march(
    terms: Terms,
    times: Array,
    scheme: Scheme,
    start: Row | None = None,
    tally: Tally | None = None,
) -> list[Row]:
    """The premium, or else the `tally`, at increasing `times`, from `start` or the horizon."""
    stops = times if start else np.append(times[0] * _RUN_UP, times)
    return list(_Marcher(terms, scheme, tally, start).rows(stops, times[0]))[-len(times) :]


class _Marcher:
    def __init__(self, terms: Terms, scheme: Scheme, tally: Tally | None, start: Row | None):
        self._terms, self._scheme, self._tally = terms, scheme, tally
        nothing = np.zeros(0, int)
        self._state: State = [start or Row(0.0, 1.0, nothing, nothing, *np.zeros((3, 0)))]
        self._needs = _Needs()

    def rows(self, stops: Array, wanted: float) -> Iterator[Row]:
        began = self._state[0].tau
        while len(stops):
            rows = self._stage(began, stops[: max(1, np.searchsorted(stops, 2.01 * began))])
            began, stops = rows[-1].tau, stops[len(rows) :]
            yield from rows
            # A narrow region's memory grows like τ⁴ at most. Until it counts, no run-up is needed.
            spare = began / 2 / self._memory(self._needs.width, began) if self._needs.width else 0
            stops = stops[stops >= min(wanted, began * spare ** (1 / 3))]

    def _stage(self, began: float, stops: Array) -> list[Row]:
        """As many of `stops` as one lattice can reach."""
        terms, needs, growth = self._terms, self._needs, 1.0
        if began:  # A region grows like √τ from a horizon, and like s² when narrow and at rest.
            ratio = (stops[0] + terms.horizon) / (began + terms.horizon)
            growth = max(math.sqrt(stops[0] / began), ratio**2)
        if growth > 8 and needs.width < math.inf:  # Too far ahead to guess. The survey will tell.
            needs = _Needs(margin=needs.margin)
        for _ in range(_ATTEMPTS):
            checkpoint()
            stops, survey, length, memory = self._plan(began, stops, needs, growth)
            lattice, coarsened, roomy = self._lay_out(
                survey, length, needs.margin, stops[-1], memory
            )
            rows, state, cramped = self._run(lattice, stops, memory, survey)
            if terms.is_known:
                needs = _Needs(width=survey.width)
                break
            if cramped and not roomy:
                needs = needs._replace(margin=4 * needs.margin)
                continue
            shortest, widest = measure([*rows, state[0]] if began else state[:1])
            needs, growth = _Needs(shortest, widest, needs.margin), 1.0
            if memory and self._memory(widest, stops[0]) > 1.2 * memory:
                needs = needs._replace(width=1.3 * widest)
            elif shortest > 0.87 * length or coarsened or not began:
                break
        self._state, self._needs = state, needs._replace(margin=min(max(1, needs.margin / 1.2), 64))
        return rows

    def _plan(
        self, began: float, stops: Array, needs: _Needs, growth: float
    ) -> tuple[Array, Survey, float, float | None]:
        """The stage's stops, its survey, its shortest length, and its duration if it skips."""
        terms, gap, length = self._terms, stops[0] - began, needs.length
        width = 0.0 if terms.is_known else needs.width * growth
        if self._memory(width, stops[0]) < gap:
            survey = terms.survey(stops[0] * np.array([1 - 1e-6, 1]))
            if (memory := self._memory(max(width, survey.width), stops[0])) < gap:
                length = min(survey.length, length * growth)
                return stops[:1], survey, length, min(max(memory, length**2), gap)
            length = min(length, survey.length)
        stops = stops[: max(1, np.searchsorted(stops, began + _STEPS / 3 * length**2))]
        survey = terms.survey(np.append(began, stops))
        return stops, survey, min(survey.length, needs.length), None

    def _memory(self, width: float, tau: float) -> float:
        """The time in which a region of this width forgets."""
        rate = (math.pi / max(width, 1e-140)) ** 2 / 2
        if self._tally is None:
            rate += self._terms.discount / (tau + self._terms.horizon) ** 2
        return _FORGOTTEN / rate if rate else math.inf

    def _lay_out(
        self, survey: Survey, length: float, margin: float, end: float, memory: float | None
    ) -> tuple[Lattice, bool, bool]:
        """The nodes, whether they are coarser than needed, and whether more margin is pointless."""
        last, nodes = self._state[0], self._scheme.nodes
        duration, intervals = memory or end - last.tau, survey.intervals
        if not self._terms.is_known:
            kept = last.dw * np.column_stack([last.first, last.first + last.size - 1])
            intervals = np.vstack([intervals, kept])
        pad, enough = margin * (0.3 * np.diff(intervals) + length), 9 * math.sqrt(duration)
        # A region at rest needs only the nodes of the fit. Rounding would swamp much finer ones.
        wanted = length / (8 + nodes / 4 if memory else nodes)
        dw = max(
            wanted,
            1e-12
            / nodes
            * max(self._terms.scale, np.abs(intervals).max(initial=0))
            * (not self._terms.is_known),
        )
        while True:
            spans = intervals + np.maximum(np.minimum(pad, enough), 12 * dw) * [-1, 1]
            spans = np.clip(spans, *survey.domain)
            if np.diff(spans).sum() < 20 * _NODES * nodes * dw:
                index = nodes_in(spans, dw)
                updates = (len(index) + 300) * duration / (2 * self._scheme.side * dw**2)
                affordable = len(index) <= _NODES * nodes and updates <= _UPDATES * nodes**3
                if affordable or self._terms.is_known:
                    return Lattice(index, dw), dw > wanted, bool((pad >= enough).all())
            dw *= 1.3

    def _run(
        self, lattice: Lattice, stops: Array, memory: float | None, survey: Survey
    ) -> tuple[list[Row], State, bool]:
        """Carry the state over to `lattice`, and march it."""
        terms, state, w = self._terms, self._state, lattice.w
        tau = state[0].tau
        fields = np.zeros((2 if self._tally else 1, len(w)))
        going = inside(state[0].edges, w)
        fields[0] = np.maximum(_carry(state[0], w, going, terms.reward), 0)
        fields[0] = terms.settle(w, stops[0] if memory else tau, fields[0])
        if self._tally and tau:
            payoff, never = self._tally
            idle = going & (fields[0] == 0)
            fields[1] = _carry(state[1], w, going, payoff)
            fields[1, idle] = never(w[idle], tau) - payoff(w[idle], tau)
        plan = terms, self._scheme, self._tally, lattice, survey
        return run_stage(*plan, fields, tau, stops, memory)


def _carry(row: Row, w: Array, going: np.ndarray, base: Callable[[Array, float], Array]) -> Array:
    """A row's excess at new nodes, of which those `going` are within its regions."""
    result = np.zeros_like(w)
    if going.any():
        at = w[going, None]
        weight = np.ones_like(at)
        first = np.zeros(at.shape, int)
        result[going] = Rows([row]).excess(first, at, weight, base(at[:, 0], row.tau))
    return result
