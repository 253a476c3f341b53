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
from .._solvers.bellman.short_sweeps import Walk
from .._support.arguments import Array
from .._support.array_library import NUMPY
from .._support.b_splines import SUPPORT
from .._support.cache import SOLVED
from .._table import panel_lookup
from .._table.lookup import LOWER, PREMIUM, UPPER, VALUE
from .._table.panel_lookup import ENDLESS, PCS, SAMPLES, Outline, Panels
from .._table.splines import coefficients
from ..errors import AccuracyWarning, warn
from .problem_set import ProblemSet
from .standardized.interface import StandardizedSolution
from .whole.solution import WholeSamples
from .whole_terms import Terms

#: The errors that are promised, and those that are aimed at, for the bounds and for each surface.
#: A length's is relative to σ/√n, or to _WIDTHS times the region's width if that is less.
_PROMISED = {UPPER: 1e-5, VALUE: 1e-5, SAMPLES: 1e-3, PCS: 1e-3}
_TOLERANCE = {UPPER: 3e-6, VALUE: 3e-6, SAMPLES: 2e-4, PCS: 2e-4}
_WIDTHS = 10.0
_NEAR_ZERO = 0.01  # The samples' error is relative to their own number plus this share of the most.
# A panel starts this wide, in its coordinate. Most panels of this width need no halving.
_FIRST_WIDTH = 0.8
_MOST_HALVINGS, _MOST_PANELS = 9, 30_000
_COLUMNS = (48, 96, 192)
_SPLINE_ERROR = 5e-3  # A quintic spline errs by this share of the sixth difference, near its ends.
#: From this n on, a bound moves by under 0.4 of a step's deviation in one step. A cubic then
#: follows it across one whole sample.
SMOOTH_FROM = 24.0
#: That cubic's nodes lie at these fractional parts of horizon - n, so that all the panels share
#: four sweeps. They are near Chebyshev's points.
KNOT_FRACTIONS = np.array([1, 10, 22, 31]) / 32
#: These are the constants of `_feels_horizon`. The first makes the chance of surviving exp(-46).
#: The second allows for the steps' overshoot, where the strip is no wider than one step.
_SURVIVAL, _LAST_STEPS = 28.0, 14
#: Across one whole sample, from `SMOOTH_FROM` on, each term is under this share of the one before.
_TERM_RATIO = 0.05
#: The panels reach this far beyond the range, in ln n, so that none ends on a round number.
_MARGINS = np.array([-0.00137, 0.00271])
_CLOSEST = 1e-12  # The panels of a stream end this close to its horizon, relatively.
_THICKEST_LAYER = 0.1  # This caps the `layer` of `panel_lookup.stretched`.
#: With whole samples, the samples and pcs jump at a bound. They are read this many standard
#: deviations of one step inside it, which is well beyond the recursion's own error.
_INSET = 2e-4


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

    `terms` is indexed by panel, degree and column. The errors are by panel: those of the bounds and
    of the surface `along` n, in two columns, and that of the surface `across` the region.
    """

    start: Array
    records: Array
    terms: Array
    along: Array
    across: Array


def tabulated(problems: ProblemSet, quantity: int, low: float, high: float) -> Panels:
    """Return the panels of a single problem for one quantity, with a warning if it is in doubt."""
    field = {LOWER: UPPER, PREMIUM: VALUE}.get(quantity, quantity)
    key = "tabulation", tuple(map(float, problems.given)), problems.discrete, field, low, high
    panels, error = SOLVED.recall(key, lambda: _Tabulator(problems, field).tabulate(low, high))
    if not error <= _PROMISED[field]:
        warn(
            f"this function is resolved only to about {error:.1g}, and not to"
            f" {_PROMISED[field]:g}, for n from {low:g} to {high:g}; try a narrower n_range",
            AccuracyWarning,
        )
    return panels


class _Tabulator:
    """The making of one problem's panels: its bounds and, unless `field` is `UPPER`, that surface.

    A batch counts as one sample here.
    """

    def __init__(self, problems: ProblemSet, field: int) -> None:
        sigma, _, rate, standard, horizon, *_ = map(float, problems.given.per_batch())
        origin, self._unit, self._time = map(float, problems.scale)
        self._problems, self._field, self._batch = problems, field, float(problems.given.batch)
        self._tolerances = np.array([_TOLERANCE[UPPER], _TOLERANCE[field]])
        if problems.is_whole:
            self._terms, self._time = Terms(*map(float, problems.terms)), 1.0
            self._closing = Walk(self._terms.loss, rate).closing
            is_open, end = not self._terms.loss, min(horizon - 1 + WHOLE_SLACK, self._closing)
        else:
            is_open, end = problems.families[0].problem.is_open, horizon
        kinds = problems.is_whole, is_open, is_open and not rate
        self._outline = Outline(sigma, rate, standard, origin, horizon, end, *kinds)
        self._ends_a_stream = not problems.is_whole and horizon < math.inf

    def tabulate(self, low: float, high: float) -> tuple[Panels, float]:
        """Return the panels with the fewest columns that resolve them, and their error."""
        outline, (first, last) = (
            self._outline,
            np.array([low, high]) / self._batch * np.exp(_MARGINS),
        )
        for columns in _COLUMNS if self._field != UPPER else [0]:
            if outline.is_free or low / self._batch > outline.end:
                fit = _blank(columns)
            else:
                fit = self._refined(self._first_spans(first, min(last, outline.end)), columns)
            if (fit.across <= _TOLERANCE[self._field]).all():
                break
        order, half = fit.start.argsort(), 1 << max(len(fit.start) - 1, 1).bit_length() - 1
        starts = np.pad(fit.start[order], (0, 2 * half - len(order)), constant_values=np.inf)
        surface = fit.terms[order] @ coefficients(np.eye(columns + 1)).T if columns else np.empty(0)
        records = fit.records[order].ravel()
        panels = Panels(
            outline, low, high, half, columns, starts, records, surface.ravel(), self._batch
        )
        return panels, max(fit.along[:, 1].max(), fit.across.max())

    def _first_spans(self, low: float, high: float) -> _Spans:
        """Return even panels, with a break wherever the answers are known to jump or to bend."""
        horizon = self._outline.horizon
        jumps: Array = np.empty(0)
        if self._ends_a_stream:
            ends = np.array([low, min(high, horizon * (1 - _CLOSEST))])
            x = _evenly(*np.log(ends / (horizon - ends)))
            return _Spans(x[:-1], x[1:], self._n_at(x[:-1])[0], np.zeros(len(x) - 1))
        if horizon < math.inf:
            jumps = self._jumps(low, high)
        if len(jumps):  # The panels of single samples are taken whole, so that they share sweeps.
            low, high = (
                jumps[0] if SMOOTH_FROM <= jumps[0] < low else low,
                min(jumps[-1], self._outline.end),
            )
        smooth = np.exp(_evenly(math.log(low), math.log(high))[1:-1])
        smooth = smooth[smooth < max(jumps[0], 1.0)] if len(jumps) else smooth
        bends = [self._closing - 1] if self._outline.is_discrete else []  # A second sample pays.
        n = np.unique([low, high, *(x for x in (*smooth, *jumps, *bends) if low < x < high)])
        is_counted = n[:-1] >= (jumps[0] if len(jumps) else np.inf)
        left = np.where(is_counted, np.floor(horizon + WHOLE_SLACK - (n[:-1] + n[1:]) / 2), ENDLESS)
        return _Spans(np.log(n[:-1]), np.log(n[1:]), n[:-1], left)

    def _jumps(self, low: float, high: float) -> Array:
        """Return the n at which one sample fewer is left, and that matters, around a range."""
        horizon = self._outline.horizon
        fewest = math.floor(horizon - high + 2 * WHOLE_SLACK)
        left = np.arange(min(math.ceil(horizon - low), fewest + _MOST_PANELS), fewest - 1, -1)
        n = horizon - left + WHOLE_SLACK
        n = n[self._feels_horizon(np.maximum(n + 1, low))]
        if len(n) > _MOST_PANELS:
            raise ValueError(
                f"with whole samples and a horizon, each sample needs a panel, and n_range spans"
                f" over {_MOST_PANELS:,} of them; narrow it, or use batch= or discrete=False"
            )
        return n if len(n) > 1 else n[:0]

    def _feels_horizon(self, n: Array) -> np.ndarray:
        """Return whether the answers at each n may jump with the number of samples left.

        The region lies within ±1/(4·loss·n²). A path survives one step in that strip with a chance
        of exp(-2π²·loss²·n²), and so from n to N with a chance of exp(-2π²·loss²·(N³ - n³)/3).
        """
        loss, horizon = self._terms.loss, self._terms.horizon
        if loss:
            ends = np.cbrt(n**3 + _SURVIVAL / (2 * loss) ** 2) + _LAST_STEPS
            return np.minimum(ends, self._closing) + 1 > horizon
        return np.full(len(n), True)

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
            is_rough = ~(fit.along <= self._tolerances).all(axis=1)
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
        spread = panel_lookup.spread(NUMPY, self._outline, n, left)
        to_terms = np.linalg.inv(chebyshev.chebvander(place, count - 1))
        bound_terms = to_terms @ (bounds / spread).transpose(1, 2, 0)
        length = self._length(n, bounds[1] - bounds[0]) / spread
        of_bounds = _truncation(bound_terms).max(axis=1) / length.min(axis=1)

        terms, of_surface, across = np.empty((len(n), count, 0)), of_bounds, np.zeros(len(n))
        if columns:
            rows = self._rows(
                n.ravel(), left.ravel(), bounds.reshape(2, -1), layer.repeat(count), columns
            )
            fields, scales = (part.reshape(*n.shape, -1) for part in rows)
            terms = to_terms @ fields
            of_surface = (_truncation(terms) / scales.min(axis=1)).max(axis=1)
            across = (_SPLINE_ERROR * np.abs(np.diff(fields, SUPPORT)) / scales[..., 3:-3]).max(
                axis=(1, 2)
            )

        more = [(0, 0), (0, SUPPORT - count), (0, 0)]
        in_records = np.pad(bound_terms, more).swapaxes(1, 2).reshape(len(n), -1)
        density, along = 2 / (spans.end - spans.begin), np.column_stack([of_bounds, of_surface])
        records = np.column_stack([spans.begin, density, spans.left, layer, in_records])
        return _Fit(spans.start, records, np.pad(terms, more), along, across)

    def _n_at(self, x: Array, left: Array | float = ENDLESS) -> tuple[Array, Array]:
        """Return n and the samples left at coordinates. `left` serves unless a stream ends."""
        if self._ends_a_stream:
            return self._outline.horizon / (1 + np.exp(-x)), self._outline.horizon / (1 + np.exp(x))
        return np.exp(x), np.broadcast_to(left, x.shape)

    def _solution_for(self, points: int) -> StandardizedSolution:
        problems = self._problems
        if problems.is_whole:
            return WholeSamples(Terms(*(np.broadcast_to(x, points) for x in self._terms)))
        return problems.families[0].solution(np.full(points, problems.value))

    def _clock(self, n: Array, left: Array) -> Array:
        """Return what the solution takes for time: n with whole samples, and τ for a stream."""
        return n if self._outline.is_discrete else self._time / n * (left / (n + left))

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

    def _step(self, n: Array) -> Array | float:
        """Return the standard deviation of one whole sample's move, or 0 for a stream."""
        return self._outline.sigma / np.sqrt(n * (n + 1)) if self._outline.is_discrete else 0.0

    def _length(self, n: Array, width: Array) -> Array:
        """Return the length that the error of a bound or a value is relative to."""
        return np.minimum(self._outline.sigma / np.sqrt(n), _WIDTHS * (width + self._step(n)))

    def _rows(
        self, n: Array, left: Array, bounds: Array, layer: Array, columns: int
    ) -> tuple[Array, Array]:
        """Return the surface at each n and column as it is stored, and the scale of its error."""
        outline, field = self._outline, self._field
        n, left, lower, upper, layer = (x[:, None] for x in (n, left, *bounds, layer))
        ratio = (1 + 1 / layer) ** np.linspace(-1, 1, columns + 1)  # It inverts `stretched`.
        lead = lower + (upper - lower) * (ratio * (1 + layer) - layer) / (1 + ratio)
        answers = self._answers(lead, self._clock(n, left), (lower, upper), self._step(n))
        scale = self._length(n, upper - lower) if field == VALUE else 1.0
        if field == SAMPLES:
            scale = answers + _NEAR_ZERO * answers.max(axis=1, keepdims=True) + np.finfo(float).tiny
        unit = panel_lookup.unit(NUMPY, outline, field, n, left)
        far_field = panel_lookup.far_field(NUMPY, outline, field, lead, n, left)
        return (answers - far_field) / unit, np.broadcast_to(scale / unit, lead.shape)

    def _answers(
        self, lead: Array, clock: Array, bounds: tuple[Array, Array], step: Array | float
    ) -> Array:
        """Return the value less the origin, the samples or the pcs, at a row of leads per n."""
        (lower, upper), solution = bounds, self._solution_for(lead.size)
        clock = np.broadcast_to(clock, lead.shape).ravel()

        def ask(method: Any, leads: Array) -> Array:
            return method(leads.ravel() / self._unit, clock).reshape(lead.shape)

        if self._field == VALUE:
            return self._unit * ask(solution.premium, np.clip(lead, lower, upper)) + np.maximum(
                lead, 0
            )
        if self._outline.is_discrete:
            inset = np.minimum(_INSET * step, (upper - lower) / 2)
            inside = np.clip(lead, lower + inset, upper - inset)
        else:
            inside = np.minimum(lead, upper - 1e-9 * np.abs(upper))
        if self._field == PCS:
            return ask(solution.pcs, inside)
        return np.nan_to_num(self._time * ask(solution.expected_samples, inside), posinf=0.0)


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
    return _Fit(
        np.zeros(1), record, np.zeros((1, SUPPORT, columns + 1)), np.zeros((1, 2)), np.zeros(1)
    )
