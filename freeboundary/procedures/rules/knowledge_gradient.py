"""Rules that value a fixed number of samples of one alternative.

They follow Chick & Frazier (2009; 2012, section 4), Frazier & Powell (2008) and Peng, Chen, Fu &
Hu. A score is the logarithm of the information's value per sample. An allocation takes the best
score for its cost, and a stopping rule stops when no score is above its cost. The KG rules plug in
the variance's posterior mean; LL1, KG2 and one form of KG* use Student's t.
"""

from math import exp, inf, log, sqrt
from typing import Any

from ..._support.interpolation import GOLDEN
from ..._support.jit import jitable
from ..beliefs.normal.information import log_information, log_partial_mean, upper_tail
from ..state import State, gap, squared_spread
from .needs import Needs

_STOPPING = Needs(price=True, no_discounting=True)


def by_kg1(state: State) -> int:
    """Return KG1's choice: the most information from one sample."""
    return _best_buy(state, _kg1)


def by_kg_beta(state: State) -> int:
    """Return KG_β's choice: the most information from `lookahead` samples."""
    return _best_buy(state, _kg_beta)


def by_kg_star(state: State) -> int:
    """Return KG*'s choice: the most information per sample, over a budget from equation (19)."""
    return _best_buy(state, _kg_star)


def by_kg_star_exact(state: State) -> int:
    """Return KG*'s choice, with the best budget found by search."""
    return _best_buy(state, _kg_star_exact)


def by_kg_star_t(state: State) -> int:
    """Return KG*'s choice, by Student's t."""
    return _best_buy(state, _kg_star_t)


def by_ll1(state: State) -> int:
    """Return LL1's choice, which is KG1's by Student's t."""
    return _best_buy(state, _ll1)


def by_kg2(state: State) -> int:
    """Return second-order KG's choice: the largest expected rise in the best merit.

    An alternative's merit is its mean + `variance_weight`·(its posterior variance).
    """
    first, second, leader = state.standard, -inf, -1
    for i in range(len(state.mean)):
        merit = state.mean[i] + state.settings.variance_weight * squared_spread(state, i, inf)
        if merit > first:
            first, second, leader = merit, first, i
        else:
            second = max(second, merit)
    winner, best = 0, -inf
    for i in range(len(state.mean)):
        score = log_kg2(state, i, second if i == leader else first, first) - log(state.weight[i])
        if score > best:
            winner, best = i, score
    return winner


@_STOPPING._replace(follower=by_kg1)
def stop_kg1(state: State) -> bool:
    """Stop unless one sample pays."""
    return _none_pays(state, _kg1)


@_STOPPING._replace(follower=by_kg_beta)
def stop_kg_beta(state: State) -> bool:
    """Stop unless `lookahead` samples of some alternative pay."""
    return _none_pays(state, _kg_beta)


@_STOPPING._replace(follower=by_kg_star)
def stop_kg_star(state: State) -> bool:
    """Stop unless the budget of equation (19) pays for some alternative."""
    return _none_pays(state, _kg_star)


@_STOPPING._replace(follower=by_kg_star_exact)
def stop_kg_star_exact(state: State) -> bool:
    """Stop unless any number of samples of some alternative pays."""
    return _none_pays(state, _kg_star_exact)


@_STOPPING._replace(follower=by_kg_star_t)
def stop_kg_star_t(state: State) -> bool:
    """Stop unless the budget of equation (19) pays for some alternative, by Student's t."""
    return _none_pays(state, _kg_star_t)


@_STOPPING._replace(follower=by_ll1)
def stop_ll1(state: State) -> bool:
    """Stop unless one sample pays by Student's t, which is Frazier & Powell's KG stopping rule."""
    return _none_pays(state, _ll1)


@jitable
def _best_buy(state: State, score: Any) -> int:
    winner, best = 0, -inf
    for i in range(len(state.mean)):
        value = score(state, i) - log(state.weight[i])
        if value > best:
            winner, best = i, value
    return winner


@jitable
def _none_pays(state: State, score: Any) -> bool:
    for i in range(len(state.mean)):
        if score(state, i) > (log(state.cost[i]) if state.cost[i] > 0 else -inf):
            return False
    return True


@jitable
def _per_sample(state: State, i: int, samples: float) -> float:
    n = state.n[i]
    spread = sqrt(state.variance[i] * samples / (n * (n + samples)))
    return log_information(gap(state, i) / samples, spread / samples, inf)


@jitable
def _kg1(state: State, i: int) -> float:
    return _per_sample(state, i, 1.0)


@jitable
def _kg_beta(state: State, i: int) -> float:
    return _per_sample(state, i, state.settings.lookahead)


@jitable
def _ll1(state: State, i: int) -> float:
    return log_information(gap(state, i), sqrt(squared_spread(state, i, 1.0)), state.dof[i])


@jitable
def _budgets(state: State, i: int) -> tuple[float, float]:
    """Return Frazier & Powell's (2010) bounds on the budget that learns most per sample."""
    n, distance = state.n[i], gap(state, i)
    if not distance < 1e50 * sqrt(state.variance[i]):
        return 1.0, 1.0
    r = distance * distance * n / state.variance[i]
    low, high = r - 1 + sqrt(r * r + 6 * r + 1), r + 1 + sqrt(r * r + 10 * r + 1)
    return max(1.0, n * low / 4), max(1.0, n * high / 4)


@jitable
def _kg_star(state: State, i: int) -> float:
    return _per_sample(state, i, _budgets(state, i)[0])


@jitable
def _kg_star_t(state: State, i: int) -> float:
    samples = _budgets(state, i)[0]
    spread = sqrt(squared_spread(state, i, samples))
    return log_information(gap(state, i) / samples, spread / samples, state.dof[i])


@jitable
def _kg_star_exact(state: State, i: int) -> float:
    low, high = _budgets(state, i)
    at_low, inner = _per_sample(state, i, low), low + GOLDEN * (high - low)
    best = _per_sample(state, i, inner)
    while abs(high - low) > 1e-3 * inner:  # Golden sections. The ends swap when the probe loses.
        probe = low + GOLDEN * (inner - low)
        value = _per_sample(state, i, probe)
        if value > best:
            high, inner, best = inner, probe, value
        else:
            low, high = high, probe
    return max(best, at_low)


@jitable
def log_kg2(state: State, i: int, rival: float, current: float) -> float:
    """Return ln(E[max(merit of i after a sample, rival)] - current), or -inf for no gain.

    The new merit less the rival's is a·T² + b·T + c, for the sample's standardized surprise T.
    """
    dof, b = state.dof[i], sqrt(squared_spread(state, i, 1.0))
    if b == 0 or rival == -inf:
        return -inf
    later = state.settings.variance_weight * b * b * state.n[i] / (1 + 1 / dof)
    a, c = later / dof, state.mean[i] + later - rival
    if a == 0:
        log_rest, sure = log_information(abs(c), b, dof), max(c, 0.0)
    elif b * b <= 4 * a * c:
        log_rest, sure = -inf, c + a * dof / (dof - 2)
    else:
        root = sqrt(b * b - 4 * a * c)
        upper, lower = -2 * c / (b + root), (b + root) / (2 * a)  # The roots are upper and -lower.
        rest = _beyond(upper, a, root, dof) + _beyond(lower, a, root, dof)
        sure = 0.0
        log_rest = log(rest) if rest > 1e-290 else log_information(upper * root, root, dof)
    sure += rival - current
    if sure == 0:
        return log_rest
    gain = sure + exp(log_rest)
    return log(gain) if gain > 0 else -inf


@jitable
def _beyond(u: float, a: float, slope: float, dof: float) -> float:
    """Return E[a·(T - u)² + slope·(T - u); T > u]."""
    tail, mean = upper_tail(u, dof), exp(log_partial_mean(u, dof))
    square = (dof * tail + (dof - 1) * u * mean) / (dof - 2)
    return a * (square - 2 * u * mean + u * u * tail) + slope * (mean - u * tail)
