"""The stretches of w that need nodes in a stage.

Regions that lie apart are separate problems. So each group of them gets a span, and then a spacing,
of its own, and a narrow region beside a wide one costs no more than each alone.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .settings import SETTINGS
from .survey import Seed


class Span(NamedTuple):
    """A stretch of w, from `low` to `high`, that gets nodes of one spacing.

    Attributes
    ----------
    width
        A guess at that of its widest region.
    seeds
        Those within it.
    inflation
        How many times wider than their seeds its regions have proved to be.
    """

    low: float
    high: float
    width: float
    seeds: tuple[Seed, ...] = ()
    inflation: float = 1.0

    @property
    def is_layer(self) -> bool:
        """Whether it holds nothing but kinks whose premiums a drift confines."""
        return bool(self.seeds) and all(seed.tail for seed in self.seeds)


class SpanLimits(NamedTuple):
    """What limits a stage's spans.

    Attributes
    ----------
    ends
        The domain's.
    deviation, drift
        How far the noise and the drift move w in the stage.
    spread
        How far a premium spreads below and above before it is negligible.
    dw
        The coarsest spacing.
    """

    ends: tuple[float, float]
    deviation: float
    drift: float
    spread: tuple[float, float]
    dw: float

    @property
    def usual_move(self) -> float:
        """The distance that a boundary is likely to move in the stage."""
        return SETTINGS.usual_move * self.deviation + self.drift

    def around(
        self, low: float, high: float, width: float, below: float = 0.0, above: float = 0.0
    ) -> Span:
        """Return a span for a region that may move out by `below` and `above`."""
        margin = SETTINGS.margin_nodes * min(self.dw, width / SETTINGS.nodes_across)
        below, above = map(min, (below, above), self.spread)
        return Span(low - below - margin, high + above + margin, width)

    def of_seed(self, seed: Seed, inflation: float = 1.0, grows: bool = True) -> Span:
        """Return a span for the region that grows from a seed.

        The region is about twice as wide as a smooth seed, and no wider than a kink's `width`.
        """
        if seed.premium:
            width = inflation * seed.width + (seed.high - seed.low)
            # Beyond this, the density of the kink's gain is below the running loss.
            depth = math.sqrt(2 * math.log1p(width / self.deviation)) + SETTINGS.usual_move
            growth = inflation * min(seed.width / 2, depth * self.deviation + self.drift)
        else:
            width = 2 * inflation * seed.width
            growth = min((width - seed.width) / 2, inflation * self.usual_move)
        growth = growth if grows else 0.0
        low, high = seed.low + min(seed.tail, 0.0), seed.high + max(seed.tail, 0.0)
        return self.around(low, high, width, growth, growth)._replace(seeds=(seed,))

    def widened(self, span: Span, below: bool, above: bool) -> Span:
        """Return the span widened `below` or `above`, after a region has run out of nodes there."""
        more = SETTINGS.widening * min(span.high - span.low, span.inflation * max(self.spread))
        low, high = span.low - more * below, span.high + more * above
        return Span(low, high, span.width + 2 * more, span.seeds, 2 * span.inflation)

    def join(self, spans: Iterable[Span]) -> list[Span]:
        """Return the spans clipped to the domain and merged where they overlap, in order."""
        lowest, highest = self.ends
        clipped = [x._replace(low=max(x.low, lowest), high=min(x.high, highest)) for x in spans]
        joined: list[Span] = []
        for span in sorted((x for x in clipped if x.low < x.high), key=lambda x: x.low):
            if joined and span.low <= joined[-1].high:
                span = _hull(joined.pop(), span)
            joined.append(span)
        return joined


def _hull(a: Span, b: Span) -> Span:
    low, high, width = min(a.low, b.low), max(a.high, b.high), max(a.width, b.width)
    return Span(low, high, width, a.seeds + b.seeds, max(a.inflation, b.inflation))


def tracks(seeds: list[Seed]) -> list[Span]:
    """Return a span from each seed to its successor, where each is the other's nearest."""
    by_time: dict[int, list[float]] = {}
    for seed in seeds:
        by_time.setdefault(seed.time, []).append((seed.low + seed.high) / 2)
    found = []
    for time, now in by_time.items():
        if later := by_time.get(time + 1):
            distance = np.abs(np.subtract.outer(now, later))
            for i, j in enumerate(distance.argmin(axis=1).tolist()):
                if distance[:, j].argmin() == i and math.isfinite(distance[i, j]):
                    found.append(Span(min(now[i], later[j]), max(now[i], later[j]), 0.0))
    return found
