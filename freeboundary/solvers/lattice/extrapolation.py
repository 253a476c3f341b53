"""A tabled problem's digits: two marches, extrapolated point by point in dw⁴."""

import numpy as np

from ..._support.arguments import Array
from ...problems.rows import Row, Rows, nodes_in
from ...problems.series import series
from ...problems.standardized import Problem
from ...solvers.profiles import Profiles, profile_points
from .stage import Scheme
from .stages import march
from .terms import Standardized

ORDER = 4


def run_tabled(
    problem: Problem,
    s: Array,
    scheme: Scheme,
    columns: int,
) -> Profiles:
    """One march. Steps become very short as s → 0, so it starts where the series ends."""
    expansion, terms = series(problem), Standardized(problem)
    small = s[s <= expansion.limit]
    boundary = expansion.boundary(small)
    profiles = expansion.premium(profile_points(problem, small, boundary, columns), small[:, None])

    tau = float(small[-1]) if len(small) else expansion.limit
    survey = terms.survey(np.array([tau, 1.01 * tau]))
    dw = survey.length / 64
    edges = expansion.boundary(tau) * np.array([-np.inf if problem.is_open else -1, 1])
    index = nodes_in(np.clip(edges, *survey.domain)[None], dw)
    known = expansion.premium(index * dw, tau), terms.reward(index * dw, tau)
    start = Row(tau, dw, index[:1], np.array([len(index)]), *known, edges)

    large = s[len(small) :]
    rows = march(terms, large, scheme._replace(negligible=0.0), start)
    upper = np.array([row.edges[-1] for row in rows])
    w = profile_points(problem, large, upper, columns)[..., None]
    which = np.arange(len(rows))[:, None, None] + np.zeros(w.shape, int)
    found = Rows(rows).excess(which, w, np.ones_like(w), np.maximum(w[..., 0], 0))
    return Profiles(np.append(boundary, upper), np.vstack([profiles, found]))


def extrapolate(fine: Profiles, coarse: Profiles, ratio: float) -> Profiles:
    """Richardson's limit as dw → 0, from two marches whose spacings are in this `ratio`."""
    return Profiles(*(x + (x - y) / (ratio**ORDER - 1) for x, y in zip(fine, coarse, strict=True)))
