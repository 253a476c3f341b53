"""One stage: many steps on fixed nodes, and the rows that are read off them."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._support.arguments import Array
from ..._support.jit import compiled
from ...problems.rows import ROUNDING, Row, ranges, stencil
from .boundary import POINTS, locate
from .sources import bend, in_time, noise_in, rise
from .step import advance
from .terms import Survey, Tally, Terms

#: The premium and, if there is one, the tally, after the last step.
State = list[Row]

_PINNED = 1e200  # A loss that holds the end of a patch of nodes at 0.
_SPLITS = 40  # At most, in a stage whose reward no one polynomial fits.


class Scheme(NamedTuple):
    """The settings of a march. The middle three are for comparison with plainer methods."""

    nodes: float  # Per shortest length, at least.
    side: float = 1 / 6  # The weight of a move. Chick & Gans use 1/3.
    fed_back: bool = True
    corrected: bool = True
    negligible: float = 1e-13  # Of the largest premium, in a tail with neither gain nor loss.


class Lattice(NamedTuple):
    """Nodes at w = `whole`·`dw`, in one or more patches."""

    whole: np.ndarray
    dw: float

    @property
    def w(self) -> Array:
        """The nodes."""
        return self.whole * self.dw

    @property
    def ends(self) -> np.ndarray:
        """Whether each node begins or ends a patch."""
        ends = np.ones(len(self.whole), bool)
        ends[1:-1] = self.whole[2:] - self.whole[:-2] != 2
        return ends


def run_stage(
    terms: Terms,
    scheme: Scheme,
    tally: Tally | None,
    lattice: Lattice,
    survey: Survey,
    fields: Array,
    tau: float,
    stops: Array,
    memory: float | None,
) -> tuple[list[Row], State, bool]:
    """March `fields` from τ, or from `memory` before the one stop, to within a step of the last.

    Returns the rows at `stops`, the final state, and whether a region ran out of nodes.
    """
    span = memory or stops[-1] - tau
    ds = min(2 * scheme.side * lattice.dw**2, span / scheme.nodes**2)
    steps = math.floor(span / ds + 1e-9)
    at = np.array([steps]) if memory else (stops - tau) / ds
    tau = max(stops[0] - steps * ds, 0.0) if memory else tau
    # A row comes from the four steps around it, and the state from the last.
    first = np.clip(np.floor(np.append(at, steps)).astype(int) - 1, 0, steps - 3)
    weights = stencil(np.append(at, steps) - first, np.array(4))[1][:, :4, None, None]
    wanted = (first[:, None] + np.arange(4)).ravel()
    order = np.argsort(wanted, kind="stable")
    excess, base = np.empty((2, len(wanted), *fields.shape))
    excess[order], base[order], idle = _steps(
        terms, scheme, tally, lattice, fields, (tau, ds), wanted[order]
    )
    excess, base = (
        (x.reshape(len(first), 4, *fields.shape) * weights).sum(1) for x in (excess, base)
    )
    times = np.append(stops, stops[0] if memory else min(tau + steps * ds, stops[-1]))
    found, cramped = _read(times, lattice, survey, excess, base, idle, scheme)
    return [row[-1] for row in found[:-1]], found[-1], cramped


def _steps(
    terms: Terms,
    scheme: Scheme,
    tally: Tally | None,
    lattice: Lattice,
    fields: Array,
    clock: tuple[float, float],
    wanted: np.ndarray,
) -> tuple[Array, Array, np.ndarray]:
    """The fields and their bases after the `wanted` steps, and where nothing is gained or lost."""
    (tau, ds), w, ends = clock, lattice.w, lattice.ends
    side, idle = ds / (2 * lattice.dw**2), np.zeros(len(w), bool)
    excess, base = np.zeros((2, len(wanted), *fields.shape))
    functions = [terms.reward, terms.cost, *(tally[:1] if tally else [])]
    pieces, splits = [(0, int(wanted[-1]))] * bool(len(w)), _SPLITS * (tau > 0)
    noise = noise_in(terms.reward(w, tau + ds * wanted[-1]), w, lattice.dw, terms.scale)
    while pieces:
        begin, end = pieces.pop()
        span, steps = (tau + begin * ds, tau + end * ds), end - begin
        slack = [0.02 * fields[0] + 4 * noise, 0.0, 0.0]
        fits = [
            (f(w, tau)[None], True) if steady else in_time(partial(f, w), span, allowed)
            for f, steady, allowed in zip(functions, (*terms.steady, False), slack, strict=False)
        ]
        if not all(good for _, good in fits) and splits and steps > 1:
            pieces += [((begin + end) // 2, end), (begin, (begin + end) // 2)]
            splits -= 1
            continue
        powers = np.zeros((max(len(fit) for fit, _ in fits), len(fits), len(w)))
        for j, (fit, _) in enumerate(fits):
            powers[: len(fit), j] = fit
        reward, cost = powers[:, 0], powers[:, 1]
        sources = powers.copy()
        sources[:, 0] = side * bend(reward, noise) - rise(reward, 2 / steps)
        sources[:, 1] += rise(cost, 1 / steps) + side / 2 * bend(cost)
        sources[:, 1] += terms.discount * (reward + rise(reward, 2 / steps))
        if tally:
            sources[:, 2] = side * bend(powers[:, 2]) - rise(powers[:, 2], 2 / steps)
        sources[np.abs(sources) < 1e-200] = 0.0  # Denormal numbers are slow.
        idle = ~sources[:, :2].any(axis=(0, 1)) & ~ends
        sources[0, :2, ends], fields[:, ends] = [-_PINNED, _PINNED], 0.0
        some = slice(np.searchsorted(wanted, begin), np.searchsorted(wanted, end, "right"))
        local = np.append(wanted[some] - begin, steps)
        shots = np.empty((len(local), *fields.shape))
        degrees = (sources.any(axis=2).T * np.arange(len(sources))).max(axis=1)
        s = max(terms.horizon + span[0], 1e-9 * ds)
        plan = s, ds, side, float(terms.discount), steps, scheme.fed_back
        work = np.zeros((2 * len(fields) + 1, len(w))), np.empty(len(w), np.int64)
        compiled(advance)(fields, sources, degrees, plan, local, shots, *work)
        excess[some], fields = shots[:-1], shots[-1]
        times = np.vander(2 * local[:-1] / steps - 1, len(powers), increasing=True)
        base[some] = np.tensordot(times, powers[:, ::2], 1)
        if len(powers) > 1:  # A premium within the rounding of a moving reward is none.
            excess[some, 0] *= excess[some, 0] > ROUNDING * np.abs(rise(reward, 2.0)[0])
    return excess, base, idle


def _read(
    times: Array,
    lattice: Lattice,
    survey: Survey,
    excess: Array,
    base: Array,
    idle: np.ndarray,
    scheme: Scheme,
) -> tuple[list[State], bool]:
    """Each time's fields as rows, and whether a region reached the end of a patch."""
    (index, dw), w, ends = lattice, lattice.w, lattice.ends
    premium = np.maximum(excess[:, 0], 0)
    going = (premium > 0) | idle
    kept = (
        premium > scheme.negligible * premium.max(axis=1, initial=0, keepdims=True)
    ) | going & ~idle

    # The ends of a patch never go on, so the boundaries come in pairs: lower, upper.
    row, node = np.nonzero(going[:, 1:] != going[:, :-1])
    out = np.resize([-1, 1], len(row))
    node += out < 0
    inwards = np.clip(node[:, None] - out[:, None] * np.arange(POINTS + 1), 0, len(w) - 1)
    beyond, fitted = locate(premium[row[:, None], inwards], scheme.fed_back)
    edges, cut = w[node] + out * dw * (beyond if scheme.corrected else 1), ends[node + out]
    bounded = (w[node] - 3 * dw > survey.domain[0]) & (w[node] + 3 * dw < survey.domain[1])
    cramped = bool((cut & bounded & kept[row, node]).any())
    spare = fitted & (beyond <= 0) & ~cut  # Interpolation in time has left a trace outside.
    kept[row[spare], node[spare]] = False
    # With no smooth pasting, the value has a kink that the nodes place only to within dw.
    value = premium + base[:, 0]
    kink = value[row, node] - 2 * value[row, node + out] + value[row, (node + 2 * out) % len(w)]
    sharp = ~(fitted | cut) & (premium[row, inwards[:, 1]] < 3 * premium[row, node])
    kink = np.abs(kink) + np.abs(
        value[row, inwards[:, 1]] - 2 * value[row, node] + value[row, node + out]
    )
    # A region that runs off its patch goes on to the next one, or for ever.
    edges[cut] = out[cut] * np.inf
    joined = np.flatnonzero(cut[1:-1:2] & cut[2::2] & (row[1:-1:2] == row[2::2])) * 2 + 1
    inner = cut & (np.where(out > 0, np.roll(row, -1), np.roll(row, 1)) == row)
    inner[[0, -1] if len(row) else []] = False
    edges[inner] = w[node[inner]]
    shown = np.ones(len(row), bool)
    shown[joined] = shown[joined + 1] = False

    unseen = survey.kinks[survey.kinks[:, 1] < 3 * dw]
    doubts = [(size, at - half - dw, at + half + dw) for at, half, size in unseen]
    states = []
    for j, tau in enumerate(times.tolist()):
        mine = slice(*np.searchsorted(row, [j, j + 1]))
        turns = np.flatnonzero(kept[j, 1:] != kept[j, :-1]) + 1
        count, own = turns[1::2] - turns[::2], edges[mine][shown[mine]]
        if idle.any():  # Where sampling on is never better than a tie, one stops.
            pairs, gains = own.reshape(-1, 2), w[premium[j] > 0]
            own = pairs[np.diff(np.searchsorted(gains, pairs))[:, 0] > 0].ravel()
        rough = [
            (size, own[0] - dw, own[-1] + dw) for size in kink[mine][sharp[mine]] if len(own)
        ] + doubts
        doubt = (0.0, 0.0, 0.0)
        if rough:
            sizes, lows, highs = zip(*rough, strict=True)
            doubt = max(sizes), min(lows), max(highs)
        nodes = ranges(turns[::2], count)
        states.append([
            Row(tau, dw, index[turns[::2]], count, x[nodes], y[nodes], own, doubt)
            for x, y in zip(excess[j], base[j], strict=True)
        ])  # fmt: skip
    return states, cramped
