"""The errors of a march: carried from stage to stage, and gathered into a table.

An error is a change of the value, so it spreads as the value does and dies where one stops. The
errors are added without their signs.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from ...._problems.terms import Dynamics
from ...._support.arguments import Array
from ...dense_output.time_slice import TimeSlice, inside
from .attempt import Attempt
from .settings import SETTINGS


class Profile(NamedTuple):
    """An error at evenly spaced, or at least increasing, w."""

    w: Array
    error: Array

    def at(self, w: Array) -> Array:
        """Return the error at w, which is 0 beyond the profile's ends."""
        return np.interp(w, self.w, self.error, left=0.0, right=0.0)


def envelope(w: Array, error: Array) -> Profile:
    """Return the largest error near each node."""
    return Profile(w, maximum_filter1d(error, SETTINGS.envelope_nodes))


class StageErrors(NamedTuple):
    """The errors of one stage.

    `during` holds each patch's largest error over the stage, and `after` its error at the end.
    `of_edges` holds the edges' error at each of the stage's times.
    """

    during: list[Profile]
    after: list[Profile]
    of_edges: Array


def of_stage(
    attempt: Attempt, before: list[Profile], dynamics: Dynamics, start: float
) -> StageErrors:
    """Return a stage's local errors, plus what is left of the errors `before` it.

    A patch that was relaxed starts from nothing, and so inherits no error.
    """
    last, (end, *_) = len(attempt.slices) - 1, attempt.slices[-1]
    errors = StageErrors([], [], np.zeros(len(attempt.slices)))
    for piece in attempt.pieces:
        result, times = piece.result, list(piece.times)
        left = carried([] if piece.is_relaxed else before, result.w, dynamics, start, end)
        errors.during.append(envelope(result.w, result.error.max(axis=0) + left))
        if last in times:
            errors.after.append(Profile(result.w, result.error[-1] + left))
        errors.of_edges[times] = np.maximum(errors.of_edges[times], result.edge_error)
    return errors


def carried(
    before: list[Profile], w: Array, dynamics: Dynamics, start: float, end: TimeSlice
) -> Array:
    """Return what is left of the errors `before` a stage, at the nodes `w` at its `end`."""
    duration, spacing = end.tau - start, w[1] - w[0]
    is_near = (end.edges[1::2] > w[0]) & (end.edges[::2] < w[-1])
    widest = (end.edges[1::2] - end.edges[::2])[is_near].max(initial=spacing)
    decay = (math.pi / widest) ** 2 / 2 * duration
    if not before:
        return np.zeros_like(w)
    decay += dynamics.discount * float(dynamics.samples_between(start, duration))
    error = np.max([each.at(w + dynamics.drift * duration) for each in before], axis=0)
    deviation = min(math.sqrt(duration) / spacing, len(w))
    spread = gaussian_filter1d(error, deviation, mode="constant")
    return spread * inside(end.edges, w) * math.exp(-decay)


def in_cells(profiles: list[Profile], cell_edges: Array) -> Array:
    """Return the largest error in each cell."""
    cells = np.zeros(len(cell_edges) - 1)
    for profile in profiles:
        at_edges = profile.at(cell_edges)
        np.maximum(cells, np.maximum(at_edges[:-1], at_edges[1:]), out=cells)
        within = (cell_edges[0] < profile.w) & (profile.w < cell_edges[-1])
        np.maximum.at(cells, cell_edges.searchsorted(profile.w[within]) - 1, profile.error[within])
    return cells
