"""Where sampling gains: the seeds from which every region grows.

A scan finds where waiting gains more than it loses. Wherever the scan is too coarse for the reward,
it is repeated on a finer scale, until the reward looks smooth or has shown a kink or a jump.
"""

import math
from typing import NamedTuple

import numpy as np

from ...._problems.terms import Terms
from ...._support.arguments import Array
from ...._support.interpolation import stretches
from ..sources import rounding_noise, second_difference
from .settings import SETTINGS

_EDGE = 3  # This many points at each end of a window are beyond the reach of the differences.


class Seed(NamedTuple):
    """A stretch of w in which sampling gains, at the survey's time number `time`.

    A kink is a point. Its region is at most `width` wide, and its premium at most `premium`.
    The reward's slope rises there by `jump`. If a drift confines that premium to a layer (see
    `_is_layer`), it fades within `tail` of the kink, which has the drift's sign.
    """

    time: int
    low: float
    high: float
    width: float
    premium: float = 0.0
    jump: float = 0.0
    tail: float = 0.0


class Survey(NamedTuple):
    """The seeds, and the w near which the reward has a concave kink at any of the times."""

    seeds: list[Seed]
    concave: Array


class _Scan(NamedTuple):
    """The reward's differences along some windows of w, with a row for each window."""

    w: Array
    is_rough: np.ndarray
    gain: Array  # This is what waiting gains, per unit of τ.
    second: Array  # These are the second differences, or 0 where they are only rounding.


def survey(terms: Terms, ends: tuple[float, float], times: Array, length: float) -> Survey:
    """Return the seeds between `ends`, at each of the times.

    A kink is located to well within the width of its region, and to within `length`.
    """
    seeds: list[Seed] = []
    concave = []
    windows = [(time, *ends) for time in range(len(times))]
    points, instant = SETTINGS.first_scan_points, SETTINGS.instant * (times[-1] - times[0])
    while windows:
        time, low, high = np.array(windows).T
        time = time.astype(int)
        w = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, points)
        scan = _scan(terms, w, times[time, None], instant)
        seeds += _smooth_seeds(scan, time)
        kinks, windows = _kinks(scan, time, length, terms)
        seeds += kinks
        concave.append(scan.w[scan.is_rough & (scan.second < 0)])
        if len(windows) > SETTINGS.most_windows * len(times):
            seeds += [Seed(time, low, high, high - low) for time, low, high in windows]
            break
        points = SETTINGS.zoom_points
    return Survey(seeds, np.concatenate(concave))


def _scan(terms: Terms, w: Array, tau: Array, instant: float) -> _Scan:
    dynamics, spacing = terms.dynamics, w[:, 1:2] - w[:, :1]
    reward = terms.reward(w, tau)
    noise = rounding_noise(reward, w, spacing, terms.scale)
    second = second_difference(reward, noise)
    fourth, size = second_difference(second, 4 * noise), np.abs(second)
    is_rough = np.abs(fourth) > SETTINGS.roughness * _widened(size)
    is_rough[:, :_EDGE] = is_rough[:, -_EDGE:] = False

    earlier = terms.reward(w, tau - instant)
    change = reward - earlier
    change *= np.abs(change) > noise
    loss = dynamics.sample_rate(tau) * (terms.cost(w, tau) + dynamics.discount * reward)
    gain = (second - fourth / 12) / (2 * spacing**2) - change / instant - loss
    # The slope in time is that of half an instant earlier. Where waiting is a tie, that would show.
    lag = second_difference(change, 2 * noise)
    gain -= np.where(np.abs(lag) < SETTINGS.roughness * size, lag, 0.0) / (4 * spacing**2)
    if dynamics.drift:
        gain[:, 1:-1] += dynamics.drift * (reward[:, 2:] - reward[:, :-2]) / (2 * spacing)
    return _Scan(w, _widened(is_rough), gain, second * (size > SETTINGS.roundings * noise))


def _widened(values: np.ndarray) -> np.ndarray:
    """Return the largest of each value and its two neighbours along a row."""
    result = values.copy()
    result[:, 1:-1] = np.maximum(np.maximum(values[:, :-2], values[:, 2:]), values[:, 1:-1])
    return result


def _smooth_seeds(scan: _Scan, time: np.ndarray) -> list[Seed]:
    gains = (scan.gain > 0) & ~scan.is_rough
    gains[:, :_EDGE] = gains[:, -_EDGE:] = False
    w, points = scan.w.ravel(), scan.w.shape[1]
    return [
        Seed(int(time[first // points]), w[first - 1], w[end], w[end] - w[first - 1])
        for first, end in stretches(gains.ravel()).tolist()
    ]


def _rough_places(scan: _Scan) -> list[tuple[int, int]]:
    """Return (first, end) of each rough stretch, as indices into the flattened scan."""
    return [
        (first, min(first + SETTINGS.longest_rough_place, end))
        for start, end in stretches(scan.is_rough.ravel()).tolist()
        for first in range(start, end, SETTINGS.longest_rough_place)
    ]


class _Kink(NamedTuple):
    """A rough place, taken for a kink: where it is convex, and the `jump` in its slope.

    Part of a smooth bend can look rough too, but does not stand out from the points beside it.
    """

    places: Array
    jump: float
    half_width: float  # This bounds the half-width of the kink's region.
    stands_out: bool
    tail: float = 0.0


def _kink_at(scan: _Scan, first: int, end: int, length: float, drift: float) -> _Kink | None:
    """Return the kink at a rough stretch, or None if it is concave and so gains nothing.

    A jump J in the slope, against a running loss f, makes a region of half-width J/(4f). Where
    the loss differs on the two sides, the lesser gives an upper bound.
    """
    w, gain = scan.w.ravel(), scan.gain.ravel()
    before, *within, after = np.maximum(scan.second.ravel()[first - 1 : end + 1], 0).tolist()
    excess = np.maximum(np.array(within) - min(before, after), 0)
    if not excess.any():
        return None
    jump, loss = excess.sum() / (w[first + 1] - w[first]), -max(gain[first - 1], gain[end])
    half = float(jump / (4 * loss)) if loss > jump * SETTINGS.finest_spacing / length else math.inf
    stands_out = max(within) > SETTINGS.stands_out * max(before, after)
    kink = _Kink(w[first:end][excess > SETTINGS.faint * excess.max()], jump, half, stands_out)
    sides = [first - 1, end] if drift > 0 else [end, first - 1]
    width = math.pi / abs(drift) if drift else math.inf
    if width < min(length, 2 * half) and _is_layer(scan, sides, abs(drift) * jump):
        return kink._replace(half_width=width / 2, tail=SETTINGS.spread_decays / (2 * drift))
    return kink


def _is_layer(scan: _Scan, sides: list[int], swept: float) -> bool:
    """Return whether a drift μ confines a kink's premium to a layer.

    `sides` are the indices of the points just upstream and downstream of the kink.

    Beside its curvature, a kink that stands still gains `swept` = |μ|·J more downstream than
    upstream. If waiting gains nothing even there, the region begins about 1/(2|μ|) upstream, and
    at a distance x downstream the premium falls like exp(-2|μ|x). That forgets its past at the rate
    μ²/2, as a region of width π/|μ| does without a drift.
    """
    w, gain, slack = scan.w.ravel(), scan.gain.ravel()[sides], SETTINGS.layer_slack * swept
    spacing = w[min(sides) + 1] - w[min(sides)]
    upstream, downstream = gain - scan.second.ravel()[sides] / (2 * spacing**2)
    return bool(gain[1] < slack and abs(downstream - upstream - swept) < slack)


def _kinks(
    scan: _Scan, time: np.ndarray, length: float, terms: Terms
) -> tuple[list[Seed], list[tuple[int, float, float]]]:
    """Return (seeds, windows): the resolved kinks, and (time, low, high) around the others."""
    w, seeds, windows = scan.w.ravel(), [], []
    for first, end in _rough_places(scan):
        when, spacing = int(time[first // scan.w.shape[1]]), w[first + 1] - w[first]
        kink = _kink_at(scan, first, end, length, terms.dynamics.drift)
        finest = SETTINGS.finest_spacing * max(terms.scale, abs(w[first]))
        if kink is None or (half := kink.half_width) < finest:
            continue  # No premium is above the rounding, as in a tail that falls very fast.
        is_coarse = (
            spacing * SETTINGS.resolved_scan_points > min(half, length) or not kink.stands_out
        )
        next_spacing = spacing * (end - first + 2 * _EDGE) / SETTINGS.zoom_points
        if is_coarse and next_spacing > finest:
            windows.append((when, w[first] - _EDGE * spacing, w[end - 1] + _EDGE * spacing))
        else:
            low, high, premium = kink.places[0], kink.places[-1], kink.jump * half / 4
            seeds.append(Seed(when, low, high, 2 * half, premium, kink.jump, kink.tail))
    return seeds, windows
