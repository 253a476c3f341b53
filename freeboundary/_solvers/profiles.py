"""What either method hands on for a table: the boundary, and the premium's profile across it."""

from typing import NamedTuple

import numpy as np

from .._problems.standardized import Problem
from .._support.arguments import Array


class Profiles(NamedTuple):
    """A tabled problem's boundary, and its premium at `profile_points`, on given rows of s."""

    boundary: Array
    premium: Array


def profile_points(problem: Problem, s: Array, boundary: Array, columns: int) -> Array:
    """Return where a profile is taken: from 0 up to just short of b, then down an open tail."""
    w = boundary[:, None] * np.arange(columns) / columns
    if problem.is_open:
        return np.hstack([w, -problem.tail_reach(s)[:, None] * np.arange(1, columns + 1) / columns])
    return w
