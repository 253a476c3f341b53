"""The answers for whole samples, at points that may each have their own problem."""

from typing import Any

import numpy as np

from ..._problems.look_times import last_whole
from ..._support.arguments import Array
from ..._support.grouping import groups
from ..._support.normal import option_value, wrong_choice
from ..._support.threads import parallel_map
from ..._table.lookup import PREMIUM
from ...errors import ExtrapolationWarning, warn
from ..whole_terms import Terms

#: A sweep follows a sample that loses this share of a step. Any cheaper, and its bound lies beyond
#: the tails that the sweep keeps.
_LEAST_PRICE = 1e-30
#: Two n share a sweep if they differ by a whole number up to this. A new sweep takes about as long.
_SHARED_GAP = 400
#: A mean is kept within this distance of the origin, so that its square is finite.
_FARTHEST = 1e150


class WholeSamples:
    """A `StandardizedSolution` whose clock is n. The `terms` have an entry for each point."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._is_free = (terms.loss == 0) & (terms.rate == 0)

    def bounds(self, n: Array) -> tuple[Array, Array]:
        """Return the boundaries, which are both 0 if no sample pays."""
        tabled, swept = self._sorted_out(n)
        found = np.outer([-np.inf, np.inf], np.ones(len(n)))
        found[:, tabled] = self._terms.chosen(tabled).tabled_bounds(n[tabled])
        if len(swept):
            from . import sweeps  # A look-up loads no solver.

            found[:, swept] = self._by_sweep(sweeps.bounds, swept, np.zeros_like(n), n)
        return found[0], found[1]

    def premium(self, w: Array, n: Array) -> Array:
        """Return the value less max(w, 0) or, with a delay, less that of stopping."""
        terms, (tabled, swept) = self._terms, self._sorted_out(n)
        x, found = np.clip(w, -_FARTHEST, _FARTHEST), np.zeros_like(w)
        found[tabled] = terms.chosen(tabled).from_table(PREMIUM, x[tabled], n[tabled])
        if len(swept):
            from . import sweeps

            (found[swept],) = self._by_sweep(sweeps.premium, swept, x, n)
            # That is measured from the reward, which in an open region may be negative.
            found[swept] += np.where(terms.delay > 0, 0.0, np.clip(x, terms.floor, 0))[swept]
            # Far below, with no fallback, one takes the mean as late as the horizon allows.
            far = np.flatnonzero((w < x) & (terms.floor == -np.inf) & (terms.horizon < np.inf))
            keep = np.exp(-terms.rate[far] * (last_whole(n[far], terms.horizon[far]) - n[far]))
            found[far] = w[far] * np.maximum(keep, np.finfo(float).tiny)
        if self._is_free.any():
            at_end, now = (option_value(np.abs(x), _spread(n, k)) for k in self._results_to_come(n))
            found = np.where(self._is_free, np.maximum(at_end - now, 0), found)
        return found

    def expected_samples(self, w: Array, n: Array) -> Array:
        """Return the further samples."""
        terms = self._terms
        is_endless = (terms.loss == 0) & (terms.horizon == np.inf)
        found = np.round(last_whole(n, terms.horizon) - n)
        endless = WholeSamples(terms.chosen(is_endless))
        found[is_endless] = np.where(w[is_endless] < endless.bounds(n[is_endless])[1], np.inf, 0.0)
        return self._with_outcomes(found, 0, ~(self._is_free | is_endless), w, n)

    def pcs(self, w: Array, n: Array) -> Array:
        """Return the probability that the final choice is right."""
        error = wrong_choice(np.abs(w) * np.sqrt(n), n, self._results_to_come(n)[0])
        return 1 - self._with_outcomes(error, 1, ~self._is_free, w, n)

    def _results_to_come(self, n: Array) -> tuple[Array, Array]:
        """Return how many results are still to come: if all samples are taken, and if none is."""
        return last_whole(n, self._terms.horizon) - n + self._terms.delay, self._terms.delay

    def _with_outcomes(self, known: Array, row: int, is_wanted: Array, w: Array, n: Array) -> Array:
        """Return `known`, with the samples (row 0) or the error (row 1) put in where wanted."""
        if len(wanted := np.flatnonzero(is_wanted)):
            from .outcomes import outcomes

            x = np.clip(w, -_FARTHEST, _FARTHEST)
            known[wanted] = self._by_sweep(outcomes, wanted, x, n)[row]
        return known

    def _sorted_out(self, n: Array) -> tuple[Any, np.ndarray]:
        """Return the indices of the points for the table, and of those for a sweep."""
        terms = self._terms
        if (is_tabled := terms.is_tabled(n)).all():
            return slice(None), np.empty(0, int)  # A slice copies nothing.
        price = np.where(terms.loss > 0, terms.loss * np.sqrt(n * (n + 1)), terms.rate)
        is_extended = (
            ~is_tabled & (terms.horizon == np.inf) & (terms.delay == 0) & (price < _LEAST_PRICE)
        )
        if is_extended.any():
            warn(
                f"a sample loses under {_LEAST_PRICE:g} of what it moves the mean, which is outside"
                " the solved range; an asymptotic form is used",
                ExtrapolationWarning,
            )
        is_tabled |= is_extended
        return np.flatnonzero(is_tabled), np.flatnonzero(~is_tabled & ~self._is_free)

    def _by_sweep(self, solve: Any, points: np.ndarray, x: Array, n: Array) -> Array:
        """Return the rows of `solve(terms, x, n)` at some points, with a call for each sweep."""
        from ..._solvers.bellman.schedule import whole_step_sweeps

        terms, x, n = self._terms.chosen(points), x[points], n[points]
        sweeps = [
            alike[some]
            for alike in groups(*terms)
            for some in (whole_step_sweeps(n[alike], _SHARED_GAP) if len(alike) > 1 else [[0]])
        ]

        def answer(some: np.ndarray) -> Array:
            return solve(Terms(*map(float, terms.chosen(some[0]))), x[some], n[some])

        answers = np.concatenate(parallel_map(answer, sweeps, unit="sweeps"), axis=1)
        return answers[:, np.concatenate(sweeps).argsort()]


def _spread(n: Array, samples: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.sqrt(samples / (n + samples) / n)
