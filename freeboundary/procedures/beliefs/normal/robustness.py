"""What the default rules add for outputs that are rare, skewed or constant.

A few samples misjudge a variance, and an alternative that looks steady is then never sampled again.
So each variance borrows from the pooled one, and outputs that look skewed get a longer first stage.
That is `esp_robust`. If no rule is named, a hopeless alternative is also left out of the pool, and
Student's tails widen every region.
"""

from math import ceil, expm1, inf, isnan, log, nan, sqrt
from typing import Any

import numpy as np

from ...._support.arguments import Array
from ...._support.interpolation import GOLDEN
from ...._support.jit import compile_from, jitable
from ...state import State, price

Index = int | slice  # An index is one alternative, or many at once in the interpreter.

#: The degrees of freedom that each variance takes from the pooled one.
BORROWED = 4.0
_GRAIN = 2 ** (1 / 16)  # The pooled variance is rounded in steps of this, so it seldom moves.
#: An alternative no longer contends once it trails by _DECISIVE standard errors of its own. It then
#: leaves the pool if its variance is over _NOISIER times the contenders', which from four samples
#: each happens by chance less than one time in ten; or if it trails by _OUT_OF_SIGHT of theirs.
_DECISIVE, _NOISIER, _OUT_OF_SIGHT = 2.0, 6.0, 8.0
#: These are the constants of `student_depth`, and the c in an overshoot of (OVERSHOOT + c/ν) steps,
#: which is larger for a heavy tail. `python -m validation.fit_student_boundary` fits them to
#: Bellman's recursion.
TAIL_CONSTANTS = (4.081, 0.239, 0.414)
#: The most degrees of freedom that the others in the pool add to a tail. It is more than BORROWED,
#: as borrowing only ever raises a variance. With 4, ten spread-out alternatives cost 6% more.
TAIL_DOF = 16.0
# A skewness counts above the first of these, and above the second in its own standard errors.
_SKEWED, _SIGNIFICANT = 1.0, 2.0
#: With discounting, the wait for constant samples to vary may cost this share of the best mean.
_AFFORDABLE = 0.03


@jitable
def stand_in_variance(gap: float, samples: float) -> float:
    """Return a variance for constant samples, as if one more had jumped by a gap between means.

    Where the origin lies says nothing of a variance. So with no gap either, the jump is 1.
    """
    jump = min(max(gap, 1e-140), 1e140) if 0 < gap < inf else 1.0
    return jump * jump / (samples + 2)


@jitable
def patience(alternatives: int, all_equal: bool) -> int:
    """Return how many constant samples of each alternative make a simulator deterministic.

    Equal ones suggest a rare event. After 300 in all, its chance is below 1% with 95% confidence.
    """
    return max(8, ceil((300 if all_equal else 100) / alternatives))


@jitable
def skew_terms(squares: Any, cubes: Any, count: Any) -> tuple[Any, Any, Any]:
    """Return an alternative's weighted skewness, its weight, and the first's variance if normal.

    The arguments are floats or arrays. All three are 0 for under three samples, or constant ones.
    """
    weight = (count - 2) * ((count > 2) & (squares > 0))
    count, squares = weight + 2, squares + (squares == 0)
    noise = 6 * weight / ((count + 1) * (count + 3))
    return weight * (cubes / squares) * (count / squares) ** 0.5, weight, weight * weight * noise


def skew_sums(squares: Array, cubes: Array | None, count: Array) -> list[float]:
    """Return the sums of `skew_terms` over the alternatives."""
    return [float(x.sum()) for x in skew_terms(squares, 0.0 if cubes is None else cubes, count)]


@jitable
def looks_skewed(skew: float, weight: float, noise: float) -> bool:
    """Return whether the sums of `skew_terms` show a skewness both large and significant."""
    return abs(skew) > max(_SKEWED * weight, _SIGNIFICANT * sqrt(abs(noise)), 1e-6)


@jitable
def borrowed_dof(skew: float, weight: float, noise: float) -> float:
    """Return the degrees of freedom that a variance borrows: more if the samples are skewed.

    A skewed sample says only as much about its variance as its few extreme values do.
    """
    if not looks_skewed(skew, weight, noise):
        return BORROWED
    # The power is rounded, so that it seldom moves.
    halves = round(2 * log(1 + (skew / weight) ** 2) / log(2))
    return BORROWED * 2.0 ** (halves / 2)


@jitable
def blend(squares: float, dof: float, pooled: float, borrowed: float) -> float:
    """Return a variance after borrowing, which lowers it only if the samples look skewed."""
    blended = (squares + borrowed * pooled) / (dof + borrowed)
    return blended if borrowed > BORROWED else max(blended, squares / dof)


@jitable
def first_stage(variance: float, price: float) -> float:
    """Return the samples of each alternative that skewed outputs get, whatever they show."""
    return min((sqrt(variance) / price) ** (1 / 3), 1e4)


@jitable
def student_depth(depth: float, dof: float, constants: Any) -> float:
    """Return the boundary in standard deviations of the mean, from the plug-in rule's `depth`, x.

    At the plug-in boundary the normal tail has fallen by exp(-x²/2). The value of information under
    Student's t has fallen by as much at t² = ν·(exp(x²/(ν - 1)) - 1). That is the limit for cheap
    samples. The fitted factor adds the worth of learning the variance too.
    """
    height, decline, _ = constants
    factor = 1 + height / dof * depth / (1 + decline * depth**3)
    # A t variable's standard deviation is its scale times √(ν/(ν - 2)).
    return sqrt((dof - 2) * expm1(min(depth * depth / (dof - 1) * factor, 700.0)))


@jitable
def _is_behind(state: State, i: Index, variance: Any, errors: float) -> Any:
    """Return whether i trails the front by that many standard errors, if both had this variance."""
    front, n = state.ledger.front, state.n[i]
    is_judged = (state.dof[i] > 2) & (n > 0)
    error = (variance * (1 / (n + (n == 0)) + 1 / (state.n[front] or 1.0))) ** 0.5
    return is_judged & (state.mean[front] - state.mean[i] > errors * error)


@jitable
def _own_variance(state: State, i: Index) -> Any:
    return state.squares[i] / (abs(state.dof[i]) + (state.dof[i] == 0))


@jitable
def _contends(state: State, i: Index) -> Any:
    """Return whether i has an estimated variance, and by that may yet overtake the front."""
    is_behind = _is_behind(state, i, _own_variance(state, i), _DECISIVE)
    return (state.dof[i] > 0) & (state.dof[i] < inf) & ~is_behind


@jitable
def is_in_pool(state: State, i: Index) -> Any:
    """Return whether alternative i lends its variance to the others.

    One that is behind even by its own variance still does, as long as it is like the contenders:
    not much noisier, and not out of their sight. Otherwise it says nothing about them.
    """
    has_variance, contending = (state.dof[i] > 0) & (state.dof[i] < inf), state.ledger.contending
    if not state.settings.is_default:
        return has_variance
    is_far = _is_behind(state, i, contending, _OUT_OF_SIGHT) & (contending > 0)
    is_alike = (_own_variance(state, i) <= _NOISIER * contending) & ~is_far
    return _contends(state, i) | (has_variance & is_alike)


def _sum_pool_in_loops(state: State) -> tuple[int, float, float]:
    """Do the work of `_sum_pool` in a kernel, which may not allocate arrays."""
    ledger, best, squares, dof = state.ledger, -inf, 0.0, 0.0
    for i in range(len(state.mean)):
        if state.n[i] > 0 and state.mean[i] > best:
            ledger.front, best = i, state.mean[i]
    for i in range(len(state.mean)):
        if _contends(state, i):
            squares, dof = squares + state.squares[i], dof + state.dof[i]
    ledger.contending = squares / dof if dof else 0.0
    counted, lowest, highest = 0, inf, -inf
    ledger.squares = ledger.dof = ledger.constant = 0.0
    ledger.skew = ledger.skew_weight = ledger.skew_noise = 0.0
    for i in range(len(state.mean)):
        dof, squares = state.dof[i], state.squares[i]
        if is_in_pool(state, i):
            skew, weight, noise = skew_terms(squares, state.cubes[i], dof + 1)
            ledger.squares += squares
            ledger.dof += dof
            ledger.constant += squares == 0 and dof > 2
            ledger.skew += skew
            ledger.skew_weight += weight
            ledger.skew_noise += noise
        elif dof > 0:
            continue
        counted, lowest, highest = (
            counted + 1,
            min(lowest, state.mean[i]),
            max(highest, state.mean[i]),
        )
    return counted, lowest, highest


@compile_from(lambda: _sum_pool_in_loops)
def _sum_pool(state: State) -> tuple[int, float, float]:
    """Fill the ledger's front, its contenders' variance, and its sums over the pool.

    Returns the number of alternatives that are not left out, and their least and greatest mean.
    The interpreter takes all alternatives at once, since a loop would cost 10 µs for each.
    """
    ledger, everyone = state.ledger, slice(None)
    ledger.front = int(np.where(state.n > 0, state.mean, -inf).argmax())
    contends = _contends(state, everyone)
    dof = state.dof[contends].sum()
    ledger.contending = float(state.squares[contends].sum() / dof) if dof else 0.0
    pool = is_in_pool(state, everyone)
    squares, dof = state.squares[pool], state.dof[pool]
    ledger.squares, ledger.dof = float(squares.sum()), float(dof.sum())
    ledger.constant = float(np.count_nonzero((squares == 0) & (dof > 2)))
    ledger.skew, ledger.skew_weight, ledger.skew_noise = skew_sums(
        squares, state.cubes[pool], dof + 1
    )
    means = state.mean[pool | (state.dof <= 0)]
    return len(means), float(means.min(initial=inf)), float(means.max(initial=-inf))


@jitable
def nearest_gap(mean: float, means: Array, n: Array, standard: float) -> float:
    """Return the distance from a mean to the nearest other sampled one or the standard, or inf."""
    gap = abs(standard - mean) or inf
    for i in range(len(means)):
        if n[i] > 0:
            gap = min(gap, abs(means[i] - mean) or inf)
    return gap


@jitable
def review(state: State) -> bool:
    """Set the pooled variance and the first stage, and return whether the former has moved."""
    k, lowest, highest = _sum_pool(state)
    ledger, rate, stage = state.ledger, state.discount_rate, 0.0
    before, weight = ledger.pooled, ledger.borrowed
    ledger.borrowed = borrowed_dof(ledger.skew, ledger.skew_weight, ledger.skew_noise)
    best = max(state.standard, state.mean[ledger.front])
    if ledger.squares > 0:
        pooled = ledger.squares / ledger.dof
        if isnan(state.settings.log_rung):
            ledger.pooled = pooled
        elif not before / _GRAIN < pooled <= before:
            rung = (log(pooled) - state.settings.log_rung) / log(_GRAIN)
            ledger.pooled = pooled * _GRAIN ** (ceil(rung) - rung)
        if state.settings.is_robust and (
            ledger.constant or looks_skewed(ledger.skew, ledger.skew_weight, ledger.skew_noise)
        ):
            stage = first_stage(pooled, price(state.cost.mean(), rate, best, pooled))
    else:
        gap = highest - lowest or nearest_gap(highest, state.mean, state.n, state.standard)
        ledger.pooled = stand_in_variance(gap, ledger.dof + k)
        stage = patience(k, lowest == highest) if state.settings.is_robust else 0.0
        if rate and best > 0:
            stage = min(stage, _AFFORDABLE / rate / k)
    ledger.first_stage = stage if len(state.mean) > 1 or state.standard > -inf else 0.0
    return ledger.pooled != before or ledger.borrowed != weight


def log_rung_for(cost: float) -> float:
    """Return the logarithm of one rung of the ladder to which the pooled variance is rounded up.

    The ladder is tied to the cost, so that the unit of money changes nothing. The offset keeps
    round numbers off the rungs. With no cost there is nothing to tie it to, and the result is NaN.
    """
    return 2 * log(cost) - GOLDEN * log(_GRAIN) if 0 < cost < inf else nan
