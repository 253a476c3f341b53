"""One stage: many steps on one patch of fixed nodes, and the fields at some times on the way.

A stage is marched in pieces, over each of which one polynomial in time stands for the reward.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._problems.terms import StateFunction, Tally, Terms
from ..._support.arguments import Array
from ..._support.interpolation import ROUNDING, lagrange_weights
from ..dense_output.across_nodes import excess_in
from ..dense_output.time_slice import TimeSlice, inside
from . import kinks, ties
from .sources import TIMES, InTime, fit_in_time, rounding_noise, step_sources
from .step import LOSS, Move, Steps, advance

#: A time between steps is interpolated from the AROUND nearest, which matches the scheme's order.
AROUND = 4
_MOST_PIECES = 64
#: A piece after a smooth one is this many times as long. A reward changes fastest near the horizon,
#: as a rule.
_REGROWTH = 1.5
_SAFE_MISFIT = 0.1  # A reward's misfit below _SAFE_MISFIT·premium stops no path.
_MOSTLY = 0.5  # With a larger share of nodes rough, the cause is no kink but the piece's length.
_MISFITS = 4.0  # A premium below _MISFITS·(the reward's misfit) is none.
_COST_TOLERANCE = 1e-7  # A cost's misfit may be this share of the largest cost.
_FIRST_S = 1e-9  # With no horizon, this many steps serve for s = 0, where the samples are infinite.
_RELAXATION_EXPONENT = 18.0  # A wrong start has then shrunk by exp(-18), to 1.5e-8.


class Patch(NamedTuple):
    """A patch of `size` even nodes, from w = `first`·`dw` on."""

    first: int
    size: int
    dw: float

    @property
    def w(self) -> Array:
        """The nodes."""
        return self.dw * np.arange(self.first, self.first + self.size)


class Stage(NamedTuple):
    """What to march: `steps` steps of `ds` on a patch, from τ = `start`.

    A misfit of the reward below `slack` is no reason for shorter pieces.
    """

    patch: Patch
    start: float
    ds: float
    steps: int
    fed_back: bool = True
    slack: float = 0.0
    has_concave_kinks: bool = False


class Marched(NamedTuple):
    """The fields at some times. The arrays' axes are time, field (premium, then tally) and node.

    Attributes
    ----------
    excess, base
        The premium and the reward, and any tally and its payoff.
    is_idle
        Whether there is nothing to gain or lose at each node, as where the reward is 0, or
        where waiting is a tie. Such nodes belong to any region that they touch.
    pinned
        For each time, the places of the kinks to which the value is pinned, counted in nodes.
    """

    patch: Patch
    times: Array
    excess: Array
    base: Array
    is_idle: np.ndarray
    pinned: list[list[float]]


def relaxation_time(width: float, discount_rate: float) -> float:
    """Return the time in which a region forgets its past. `discount_rate` is per unit of τ."""
    rate = discount_rate + ((math.pi / width) ** 2 / 2 if width > 0 else math.inf)
    return _RELAXATION_EXPONENT / rate if rate > 0 else math.inf


def carry(time_slice: TimeSlice, w: Array, base: StateFunction | None) -> Array:
    """Return a slice's excess at other nodes, given the function that it is measured from."""
    result, goes_on = np.zeros_like(w), inside(time_slice.edges, w)
    if goes_on.any():
        at = w[goes_on]
        result[goes_on] = excess_in(time_slice, at, base(at, time_slice.tau) if base else 0 * at)
    return result


def run_stage(
    terms: Terms, stage: Stage, fields: Array, times: Array, tally: Tally | None = None
) -> Marched:
    """March `fields`: a row for the premium and, with a `tally`, one for that."""
    at = (times - stage.start) / stage.ds
    # A relaxation may be shorter than the rounding of τ.
    at[np.abs(stage.start + stage.steps * stage.ds - times) <= ROUNDING * times] = stage.steps
    first = np.clip(np.floor(at).astype(int) - 1, 0, stage.steps + 1 - AROUND)
    wanted, which = np.unique(first[:, None] + np.arange(AROUND), return_inverse=True)
    weights = np.zeros((len(times), len(wanted)))
    around = lagrange_weights(np.arange(float(AROUND)), at - first)
    np.put_along_axis(weights, which.reshape(around.shape), around, axis=1)

    record = _StepLog.empty(wanted, fields)
    _march_pieces(terms, stage, tally, fields, record)
    excess, base = (_combine(weights, x) for x in (record.excess, record.base))
    if len(rough := np.flatnonzero(record.is_rough)):  # Measure from the true reward there.
        true = terms.reward(np.tile(stage.patch.w[rough], (len(times), 1)), times[:, None])
        premium = excess[:, 0, rough]
        excess[:, 0, rough] = (premium > 0) * np.maximum(premium + base[:, 0, rough] - true, 0)
        base[:, 0, rough] = true
    pinned = [_pinned_at(row, record.pinned) for row in weights]
    return Marched(stage.patch, times, excess, base, record.is_idle, pinned)


def _combine(weights: Array, rows: Array) -> Array:
    """Return a matrix product without BLAS, whose threads would spin through the next march."""
    return np.einsum("ij,j...->i...", weights, rows)


class _StepLog(NamedTuple):
    """The fields after the `wanted` steps. `is_rough` marks the nodes that a kink has passed."""

    wanted: np.ndarray
    excess: Array
    base: Array
    is_idle: np.ndarray
    is_rough: np.ndarray
    pinned: list[list[float]]

    @classmethod
    def empty(cls, wanted: np.ndarray, fields: Array) -> "_StepLog":
        excess, base = np.empty((2, len(wanted), *fields.shape))
        is_idle, is_rough = np.zeros((2, fields.shape[1]), bool)
        return cls(wanted, excess, base, is_idle, is_rough, [[] for _ in wanted])


def _pinned_at(weights: Array, pinned: list[list[float]]) -> list[float]:
    """Interpolate the pinned kinks' places, or take the nearest step's if their number changes."""
    nearest = pinned[int(weights.argmax())]
    if not nearest:
        return nearest
    around = np.flatnonzero(weights)
    if any(len(pinned[j]) != len(nearest) for j in around):
        return nearest
    return list(weights[around] @ [pinned[j] for j in around])


def _march_pieces(
    terms: Terms, stage: Stage, tally: Tally | None, fields: Array, record: _StepLog
) -> None:
    """Fill the record, halving the pieces whenever one proves too long."""
    wanted, excess, base, is_idle, is_rough, pinned = record
    fields = fields.copy()
    fields[0, [0, -1]] = 0.0
    begin, length = 0, stage.steps
    while begin < stage.steps:
        end = min(begin + length, stage.steps)
        # At the horizon a reward may be singular, and no piece would be short enough.
        may_halve = length > max(1, stage.steps // _MOST_PIECES) and stage.start > 0
        piece = _Piece(terms, stage, tally, begin, end)
        if may_halve and (piece.is_too_long or piece.reward.is_rough.mean() > _MOSTLY):
            length = (length + 1) // 2
            continue
        some = slice(wanted.searchsorted(begin + (begin > 0)), wanted.searchsorted(end, "right"))
        steps = np.append(wanted[some] - begin, end - begin)
        found = advance(fields, piece.sources, piece.steps, steps, piece.pins)
        if may_halve and not piece.follows_reward(premium=found.fields[-1, 0]):
            length = (length + 1) // 2
            continue
        fields, begin = found.fields[-1], end
        excess[some], base[some] = piece.measure(found.fields[:-1], steps[:-1])
        is_rough |= piece.reward.is_rough
        is_idle |= piece.has_faded
        if piece.pins is None and not piece.reward.is_rough.any():
            length = math.ceil(_REGROWTH * length)
        if piece.pins is not None:
            places = piece.evaluate(piece.pins.place, steps[:-1])
            pinned[some] = [list(x[its]) for x, its in zip(places, found.is_pinned, strict=False)]
    is_idle |= ~piece.sources[:, : LOSS + 1].any(axis=(0, 1))


class _Piece:
    """The steps from `begin` to `end` of a stage, with the terms as polynomials in time."""

    def __init__(
        self, terms: Terms, stage: Stage, tally: Tally | None, begin: int, end: int
    ) -> None:
        dynamics, w, dw = terms.dynamics, stage.patch.w, stage.patch.dw
        self._terms, self._w, self._start = terms, w, stage.start + begin * stage.ds
        # One piece's last time must be the next one's first, to the bit, or a jump of the reward
        # could fall between them.
        self._times = stage.start + stage.ds * (begin + (end - begin) * (TIMES[:, None] + 1) / 2)
        self.steps = Steps(
            number=end - begin,
            s=max(dynamics.horizon + self._start, _FIRST_S * stage.ds),
            ds=stage.ds,
            move=Move.of(dw, stage.ds, dynamics.drift),
            discount=dynamics.discount,
            counts_time=dynamics.counts_time,
            fed_back=stage.fed_back,
            tallies_samples=tally is not None and tally.payoff is None,
        )
        rewards, costs = self._sample(terms.reward), self._sample(terms.cost)
        noise = rounding_noise(rewards[-1], w, dw, terms.scale)
        # The rounding of the times themselves, relative to the piece's duration.
        blur = ROUNDING * (dynamics.horizon + self._start) / (self.steps.number * stage.ds)
        self.reward = fit_in_time(rewards, blur, AROUND * noise + stage.slack, chord=True)
        cost = fit_in_time(costs, blur)
        self._payoff: Array | None = None
        if tally is not None:
            self._payoff = np.zeros((1, len(w)))
            if tally.payoff is not None:
                self._payoff = fit_in_time(self._sample(tally.payoff), blur).powers
        self.steps = self.steps._replace(is_rough=bool(self.reward.is_rough.any()))
        self.sources = step_sources(
            self.reward.powers, cost.powers, self._payoff,
            self.steps.move, self.steps.number, dynamics.discount, noise,
        )  # fmt: skip
        self.has_faded = np.zeros(len(w), bool)
        if not terms.is_steady:  # The standardized family has no such nodes.
            largest_cost = np.abs(costs).max(axis=0)
            self.has_faded = ties.has_faded(rewards, self.reward.misfit, largest_cost)
            self.sources[:, : LOSS + 1, self._find_ties(largest_cost, noise)] = 0.0
        self.pins, follows_kinks = (
            self._pin(rewards, noise) if stage.has_concave_kinks else (None, True)
        )
        follows_cost = cost.misfit.max() <= _COST_TOLERANCE * np.abs(costs[-1]).max()
        self.is_too_long = not (follows_kinks and follows_cost)

    def follows_reward(self, premium: Array) -> bool:
        """Return whether the reward's polynomial strays only where that cannot change the value."""
        is_harmful = self.reward.is_rough & (self.reward.misfit > _SAFE_MISFIT * premium)
        for place in [] if self.pins is None else self.pins.place[0]:
            reach = kinks.LONGEST_MOVE + 1
            is_harmful[round(place) - reach : round(place) + reach + 1] = False
        return not is_harmful.any()

    def evaluate(self, powers: Array, steps: np.ndarray) -> Array:
        """Return a polynomial's values after each of the `steps`."""
        t = 2 * steps[:, None] / self.steps.number - 1
        return _combine(t ** np.arange(len(powers)), powers)

    def measure(self, fields: Array, steps: np.ndarray) -> tuple[Array, Array]:
        """Return (the fields after the `steps`, the fitted reward and payoff beneath them)."""
        powers, misfit, is_rough = self.reward
        base = np.empty_like(fields)
        premium, reward = fields[:, 0], base[:, 0]
        reward[:] = self.evaluate(powers, steps)
        if self._payoff is not None:
            base[:, 1] = self.evaluate(self._payoff, steps)
        if len(powers) > 1:  # Where waiting is a tie, the fit's own error would pass for a gain.
            premium *= is_rough | (premium > _MISFITS * misfit)
        return fields, base

    def _find_ties(self, cost: Array, noise: Array) -> np.ndarray:
        """Return whether waiting is a tie at each node: early, midway and late."""
        when = np.array([0, self.steps.number // 2, self.steps.number - 1])
        sources, reward = self.evaluate(self.sources, when), self.evaluate(self.reward.powers, when)
        return ties.is_tie(self.steps, when, sources, reward, cost, noise)

    def _sample(self, function: StateFunction) -> Array:
        if self._terms.is_steady:
            return function(self._w, self._start)[None]
        return function(np.broadcast_to(self._w, (len(TIMES), len(self._w))), self._times)

    def _pin(self, rewards: Array, noise: Array) -> tuple[kinks.Pins | None, bool]:
        """Return (the concave kinks that can be followed through the piece, whether all can)."""
        early, late = (
            found.place[found.jump < 0]
            for found in (kinks.find_kinks(row, noise) for row in (rewards[0], rewards[-1]))
        )
        if not (len(early) and len(late)):
            return None, True
        partner = late[np.abs(late - early[:, None]).argmin(axis=1)]
        is_slow = np.abs(partner - early) <= kinks.LONGEST_MOVE
        follows_all = is_slow.sum() == min(len(early), len(late))
        if not is_slow.any():
            return None, follows_all
        rows = rewards if len(self.reward.powers) > 1 else rewards[:1]
        pairs = zip(early[is_slow], partner[is_slow], strict=True)
        places, levels = np.stack([kinks.track(rows, *pair) for pair in pairs], axis=-1)
        fits: list[InTime] = [fit_in_time(places), fit_in_time(levels), self.reward]
        return kinks.Pins(*(np.array(fit.powers) for fit in fits)), follows_all
