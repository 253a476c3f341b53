"""One `SamplingProblem`, tabulated over a range of n for `_table/panel_lookup.py`.

The problem's solution is a black box that gives bounds, premiums, samples and pcs. Only the n at
which those jump or end are known beforehand. Panels of n are halved, and the columns across the
region doubled, until the estimated error is within `_TOLERANCE`.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from .._problems.look_times import WHOLE_SLACK
from .._problems.standardized import OUTCOME_REACH
from .._support.arguments import Array
from .._support.cache import SOLVED
from .._table import panel_lookup
from .._table.array_library import NUMPY
from .._table.lookup import LOWER, PREMIUM, UPPER, VALUE
from .._table.panel_lookup import ENDLESS, PCS, SAMPLES, Outline, Panels
from .._table.splines import SUPPORT, coefficients
from ..errors import AccuracyWarning, warn
from .batch import Batch
from .standardized.fractional import KNOT_FRACTIONS, SMOOTH_FROM
from .standardized.interface import StandardizedSolution
from .standardized.whole_samples import WholeSamples

_FIELDS = (VALUE, SAMPLES, PCS)  # The surfaces, in the order in which they are kept.
#: The errors that are promised, and those that are aimed at, for the bounds and each of `_FIELDS`.
#: A length's is relative to σ/√n, or to _WIDTHS times the region's width if that is less.
_PROMISED, _TOLERANCE = np.array([1e-5, 1e-5, 1e-3, 1e-3]), np.array([3e-6, 3e-6, 2e-4, 2e-4])
_WIDTHS = 10.0
_NEAR_ZERO = 0.01  # The samples' error is relative to their own number plus this share of the most.
# A panel starts this wide, in its coordinate. Most panels of this width need no halving.
_FIRST_WIDTH = 0.8
_MOST_HALVINGS, _MOST_PANELS = 9, 30_000
_COLUMNS = (48, 96, 192)
_SPLINE_ERROR = 5e-3  # A quintic spline errs by this share of the sixth difference, near its ends.
#: Across one whole sample, from `SMOOTH_FROM` on, each term is under this share of the one before.
_TERM_RATIO = 0.05
#: The panels reach this far beyond the range, in ln n, so that none ends on a round number.
_MARGINS = np.array([-0.00137, 0.00271])
_CLOSEST = 1e-12  # The panels of a stream end this close to its horizon, relatively.
_THICKEST_LAYER = 0.1  # This caps the `layer` of `panel_lookup.stretched`.
#: With whole samples, the samples and pcs jump at a bound. They are read this many standard
#: deviations of one step inside it, which is well beyond the recursion's own error.
_INSET = 2e-4


class Tabulation(NamedTuple):
    """The panels, with a surface for each of `_FIELDS`; and the errors, as in `_PROMISED`."""

    panels: Panels
    surfaces: tuple[Array, ...]
    errors: Array


class _Spans(NamedTuple):
    """Some panels: the coordinates of their two ends, their least n, and their samples left."""

    begin: Array
    end: Array
    start: Array
    left: Array

    def chosen(self, some: np.ndarray) -> "_Spans":
        return _Spans(*(field[some] for field in self))


class _Fit(NamedTuple):
    """The fit of some panels: their records for `panel_lookup`, their terms, and their errors.

    `terms` is indexed by panel, field, degree and column. The errors are by panel and then as in
    `_PROMISED`: those `along` n, and those `across` the region.
    """

    start: Array
    records: Array
    terms: Array
    along: Array
    across: Array


def tabulated(batch: Batch, quantity: int, low: float, high: float) -> Panels:
    """Return the panels of a single problem for one quantity, with a warning if it is in doubt."""
    key = "tabulation", tuple(map(float, batch.given)), batch.discrete, low, high
    panels, surfaces, errors = SOLVED.recall(key, lambda: _Tabulator(batch).tabulate(low, high))
    is_bound = quantity in (LOWER, UPPER)
    field = 0 if is_bound else 1 + _FIELDS.index(VALUE if quantity == PREMIUM else quantity)
    if not errors[field] <= _PROMISED[field]:
        warn(
            f"this function is resolved only to about {errors[field]:.1g}, and not to"
            f" {_PROMISED[field]:g}, for n from {low:g} to {high:g}; try a narrower n_range",
            AccuracyWarning,
        )
    return panels if is_bound else panels._replace(surface=surfaces[field - 1])


class _Tabulator:
    """The making of one problem's `Tabulation`."""

    def __init__(self, batch: Batch) -> None:
        sigma, _, rate, standard, horizon, _ = map(float, batch.given)
        origin, self._unit, self._time = map(float, batch.scale)
        (family,) = batch.families
        problem, end = family.problem, horizon - 1 + WHOLE_SLACK if batch.discrete else horizon
        is_free = not (problem.cost or problem.discount)
        self._family, self._value, self._whole = family, float(batch.value), None
        if batch.discrete and not is_free:
            self._whole = WholeSamples(problem, family.time, horizon, outcomes=True)
            end = min(end, self._whole.closing)
        kinds = batch.discrete, problem.is_open, is_free
        self._outline = Outline(sigma, rate, standard, origin, horizon, end, *kinds)
        self._ends_a_stream = not batch.discrete and horizon < math.inf

    def tabulate(self, low: float, high: float) -> Tabulation:
        """Return the tabulation with the fewest columns that resolve it, or with the most."""
        outline, (first, last) = self._outline, np.array([low, high]) * np.exp(_MARGINS)
        for columns in _COLUMNS:
            if outline.is_free or low > outline.end:
                fit = _blank(columns)
            else:
                fit = self._refined(self._first_spans(first, min(last, outline.end)), columns)
            if (fit.across <= _TOLERANCE).all():
                break
        order, half = fit.start.argsort(), 1 << max(len(fit.start) - 1, 1).bit_length() - 1
        starts = np.pad(fit.start[order], (0, 2 * half - len(order)), constant_values=np.inf)
        splines = np.moveaxis(coefficients(np.moveaxis(fit.terms[order], -1, 0)), 0, -1)
        records = fit.records[order].ravel()
        return Tabulation(
            Panels(outline, low, high, half, columns, starts, records, np.empty(0)),
            tuple(splines[:, field].ravel() for field in range(len(_FIELDS))),
            np.maximum(fit.along, fit.across).max(axis=0),
        )

    def _first_spans(self, low: float, high: float) -> _Spans:
        """Return even panels, with a break wherever the answers are known to jump or to bend."""
        horizon = self._outline.horizon
        jumps: Array = np.empty(0)
        if self._ends_a_stream:
            ends = np.array([low, min(high, horizon * (1 - _CLOSEST))])
            x = _evenly(*np.log(ends / (horizon - ends)))
            return _Spans(x[:-1], x[1:], self._n_at(x[:-1])[0], np.zeros(len(x) - 1))
        if self._whole and horizon < math.inf:
            jumps = self._jumps(self._whole, low, high)
        if len(jumps):  # The panels of single samples are taken whole, so that they share sweeps.
            low, high = (
                jumps[0] if SMOOTH_FROM <= jumps[0] < low else low,
                min(jumps[-1], self._outline.end),
            )
        smooth = np.exp(_evenly(math.log(low), math.log(high))[1:-1])
        smooth = smooth[smooth < max(jumps[0], 1.0)] if len(jumps) else smooth
        bends = [self._whole.closing - 1] if self._whole else []  # A second sample begins to pay.
        n = np.unique([low, high, *(x for x in (*smooth, *jumps, *bends) if low < x < high)])
        is_counted = n[:-1] >= (jumps[0] if len(jumps) else np.inf)
        left = np.where(is_counted, np.floor(horizon + WHOLE_SLACK - (n[:-1] + n[1:]) / 2), ENDLESS)
        return _Spans(np.log(n[:-1]), np.log(n[1:]), n[:-1], left)

    def _jumps(self, solution: WholeSamples, low: float, high: float) -> Array:
        """Return the n at which one sample fewer is left, and that matters, around a range."""
        horizon = self._outline.horizon
        fewest = math.floor(horizon - high + 2 * WHOLE_SLACK)
        left = np.arange(min(math.ceil(horizon - low), fewest + _MOST_PANELS), fewest - 1, -1)
        n = horizon - left + WHOLE_SLACK
        n = n[solution.feels_horizon(np.maximum(n + 1, low))]
        if len(n) > _MOST_PANELS:
            raise ValueError(
                f"with whole samples and a horizon, each sample needs a panel, and n_range spans"
                f" over {_MOST_PANELS:,} of them; narrow it, or use discrete=False"
            )
        return n if len(n) > 1 else n[:0]

    def _refined(self, spans: _Spans, columns: int) -> _Fit:
        """Return the fit of the panels, each halved until its polynomials are resolved."""
        accepted, most = [], 2 * len(spans.start) + 200  # Any more would only chase noise.
        for halvings in range(_MOST_HALVINGS + 1):
            is_one_sample = (spans.start >= SMOOTH_FROM) & (spans.left < ENDLESS)
            is_one_sample &= np.abs(np.exp(spans.end) - spans.start - 1) < 1e-6
            is_one_sample &= self._outline.is_discrete
            groups = [(spans.chosen(is_one_sample == kind), kind) for kind in (True, False)]
            fit = _joined([self._fit(*group, columns) for group in groups if len(group[0].start)])
            spans = _joined([some for some, _ in groups])
            is_rough = ~(fit.along <= _TOLERANCE).all(axis=1)
            is_rough &= halvings < _MOST_HALVINGS and 2 * is_rough.sum() <= most
            accepted.append(_Fit(*(part[~is_rough] for part in fit)))
            if not is_rough.any():
                break
            spans = self._halved(spans.chosen(is_rough))
        return _joined(accepted)

    def _halved(self, spans: _Spans) -> _Spans:
        begin, end, start, left = spans
        middle = (begin + end) / 2
        lower_half = _Spans(begin, middle, start, left)
        return _joined([lower_half, _Spans(middle, end, self._n_at(middle)[0], left)])

    def _nodes(self, spans: _Spans, is_one_sample: bool) -> tuple[Array, Array, Array]:
        """Return (n, the samples left, the place from -1 to 1) at each panel's nodes."""
        begin, width = spans.begin[:, None], (spans.end - spans.begin)[:, None]
        if is_one_sample:  # These are the n at which the recursion is solved anyway.
            n = self._outline.horizon - spans.left[:, None] - KNOT_FRACTIONS
            x, left = np.log(n), np.broadcast_to(spans.left[:, None], n.shape)
        else:
            x = begin + width * (chebyshev.chebpts1(SUPPORT) + 1) / 2
            n, left = self._n_at(x, spans.left[:, None])
        return n, left, 2 * (x - begin) / width - 1

    def _fit(self, spans: _Spans, is_one_sample: bool, columns: int) -> _Fit:
        """Return the polynomials through some rows of each panel, and their estimated errors."""
        n, left, place = self._nodes(spans, is_one_sample)
        count = n.shape[1]
        bounds = self._bounds(n.ravel(), left.ravel()).reshape(2, *n.shape)
        layer = self._layer(n, bounds[1] - bounds[0]).min(axis=1)
        rows = self._rows(
            n.ravel(), left.ravel(), bounds.reshape(2, -1), layer.repeat(count), columns
        )
        fields, scales = (part.reshape(len(_FIELDS), *n.shape, -1).swapaxes(0, 1) for part in rows)
        spread = panel_lookup.spread(NUMPY, self._outline, n, left)

        to_terms = np.linalg.inv(chebyshev.chebvander(place, count - 1))
        bound_terms = to_terms @ (bounds / spread).transpose(1, 2, 0)
        terms = to_terms[:, None] @ fields
        along, across = _errors_along(bound_terms, terms, scales), _errors_across(fields, scales)

        more = [(0, 0), (0, SUPPORT - count), (0, 0)]
        in_records = np.pad(bound_terms, more).swapaxes(1, 2).reshape(len(n), -1)
        density = 2 / (spans.end - spans.begin)
        records = np.column_stack([spans.begin, density, spans.left, layer, in_records])
        return _Fit(spans.start, records, np.pad(terms, [(0, 0), *more]), along, across)

    def _n_at(self, x: Array, left: Array | float = ENDLESS) -> tuple[Array, Array]:
        """Return n and the samples left at coordinates. `left` serves unless a stream ends."""
        if self._ends_a_stream:
            return self._outline.horizon / (1 + np.exp(-x)), self._outline.horizon / (1 + np.exp(x))
        return np.exp(x), np.broadcast_to(left, x.shape)

    def _solution_for(self, points: int) -> StandardizedSolution:
        return self._whole or self._family.solution(np.full(points, self._value))

    def _clock(self, n: Array, left: Array) -> Array:
        """Return what the solution takes for time: n with whole samples, and τ for a stream."""
        return n if self._whole else self._time / n * (left / (n + left))

    def _bounds(self, n: Array, left: Array) -> Array:
        """Return the two ends of what is tabulated at each n, less the origin."""
        lower, upper = self._solution_for(len(n)).bounds(self._clock(n, left))
        reach = OUTCOME_REACH * panel_lookup.spread(NUMPY, self._outline, n, left)
        return np.array(
            [-reach if self._outline.is_open else lower * self._unit, upper * self._unit]
        )

    def _layer(self, n: Array, width: Array) -> Array:
        """Return the share of the region, beside a bound, within which the answers change fast.

        Its thickness is one sample's move, σ/n; or with discounting σ/(n·√(2·rate)), if that is
        all.
        """
        outline = self._outline
        samples = (
            1.0 if outline.is_discrete else 1 / (2 * outline.rate) if outline.rate else math.inf
        )
        with np.errstate(divide="ignore"):
            return np.minimum(2 * outline.sigma / n * math.sqrt(samples) / width, _THICKEST_LAYER)

    def _rows(
        self, n: Array, left: Array, bounds: Array, layer: Array, columns: int
    ) -> tuple[Array, Array]:
        """Return `_FIELDS` at each n and column as they are stored, and the scale of each error."""
        outline = self._outline
        n, left, lower, upper, layer = (x[:, None] for x in (n, left, *bounds, layer))
        ratio = (1 + 1 / layer) ** np.linspace(-1, 1, columns + 1)  # It inverts `stretched`.
        lead = lower + (upper - lower) * (ratio * (1 + layer) - layer) / (1 + ratio)
        step = outline.sigma / np.sqrt(n * (n + 1)) if outline.is_discrete else 0.0
        answers = self._answers(lead, self._clock(n, left), (lower, upper), step)
        samples = answers[1]
        scales = (
            np.minimum(outline.sigma / np.sqrt(n), _WIDTHS * (upper - lower + step)),
            samples + _NEAR_ZERO * samples.max(axis=1, keepdims=True) + np.finfo(float).tiny,
            1.0,
        )
        stored, stored_scales = np.empty((2, len(_FIELDS), *lead.shape))
        for i, field in enumerate(_FIELDS):
            unit = panel_lookup.unit(NUMPY, outline, field, n, left)
            far_field = panel_lookup.far_field(NUMPY, outline, field, lead, n, left)
            stored[i], stored_scales[i] = (answers[i] - far_field) / unit, scales[i] / unit
        return stored, stored_scales

    def _answers(
        self, lead: Array, clock: Array, bounds: tuple[Array, Array], step: Array | float
    ) -> tuple[Array, Array, Array]:
        """Return (the value less the origin, the samples, the pcs) at a row of leads for each n."""
        (lower, upper), solution = bounds, self._solution_for(lead.size)
        clock = np.broadcast_to(clock, lead.shape).ravel()
        if self._outline.is_discrete:
            inset = np.minimum(_INSET * step, (upper - lower) / 2)
            inside = np.clip(lead, lower + inset, upper - inset)
        else:
            inside = np.minimum(lead, upper - 1e-9 * np.abs(upper))

        def ask(method: Any, leads: Array) -> Array:
            return method(leads.ravel() / self._unit, clock).reshape(lead.shape)

        premium = self._unit * ask(solution.premium, np.clip(lead, lower, upper))
        samples = np.nan_to_num(self._time * ask(solution.expected_samples, inside), posinf=0.0)
        return premium + np.maximum(lead, 0), samples, ask(solution.pcs, inside)


def _errors_along(bound_terms: Array, terms: Array, scales: Array) -> Array:
    """Return each panel's relative errors along n, in the order of `_PROMISED`."""
    scale = scales.min(axis=2)
    of_bounds = _truncation(bound_terms).max(axis=1) / scale[:, 0, 0]
    return np.column_stack([of_bounds, (_truncation(terms) / scale).max(axis=2)])


def _errors_across(fields: Array, scales: Array) -> Array:
    """Return each panel's relative errors across the region. The bounds have none."""
    errors = _SPLINE_ERROR * np.abs(np.diff(fields, SUPPORT)) / scales[..., 3:-3]
    return np.column_stack([np.zeros(len(fields)), errors.max(axis=(2, 3))])


def _evenly(begin: float, end: float) -> Array:
    """Return the ends of the fewest even panels that are no wider than `_FIRST_WIDTH`."""
    return np.linspace(begin, end, max(math.ceil((end - begin) / _FIRST_WIDTH), 1) + 1)


def _truncation(terms: Array) -> Array:
    """Return the error to expect of polynomials whose degrees lie along the last axis but one."""
    if terms.shape[-2] < SUPPORT:
        return _TERM_RATIO * np.abs(terms[..., -1, :])
    # The last term may vanish by chance, so the one before it counts a little too.
    return np.maximum(np.abs(terms[..., -1, :]), np.abs(terms[..., -2, :]) / 100)


def _joined(parts: Any) -> Any:
    """Return named tuples of arrays as one, with each field's arrays end to end."""
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True)))


def _blank(columns: int) -> _Fit:
    """Return one panel of zeros, for a problem that the closed forms answer throughout."""
    record = np.array([[0.0, 0.0, 1.0, 1.0] + [0.0] * (2 * SUPPORT)])
    errors = np.zeros((1, len(_PROMISED)))
    return _Fit(
        np.zeros(1), record, np.zeros((1, len(_FIELDS), SUPPORT, columns + 1)), errors, errors
    )
