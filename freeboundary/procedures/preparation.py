"""From beliefs and options to the rules and the state before any sample."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._problems.standardized import S_RANGE
from .._support.arguments import Array, choice, count, number, parameter
from .._support.labels import common_labels
from .._table.shipped import all_splines
from .._table.table import warn_above
from .beliefs.beta.model import BetaBeliefs
from .beliefs.common import floor_of
from .beliefs.kinds import Beliefs, checked
from .beliefs.normal.model import NormalBeliefs, NormalGammaBeliefs
from .beliefs.normal.robustness import log_rung_for
from .options import Options
from .rules import ALLOCATIONS, STOPPING_RULES, Allocation, Stopping, look_ups
from .rules.needs import needs_of
from .state import COLUMNS, Ledger, Settings, State
from .updates import restart

_COST_POINTS = 100_000  # With no `max_samples`, a cost function goes on linearly from here.
_SIGMAS = 1e-150, 1e150  # Beyond these, a variance has no room left in a float.

_MAX_COSTS = 10_000_000  # A cost function is called once for each sample that may be taken.
MAX_STAGE = 100_000  # The most runs that are planned at once.


def start(beliefs: Beliefs, options: Options) -> State:
    """Return the state before any sample."""
    beliefs, cap, rules = checked(beliefs), cap_of(options), _chosen(options)
    marginal = _marginal_costs(options.cost, cap) if callable(options.cost) else np.empty(0)
    cost = marginal[0] if len(marginal) else costs_of(options, beliefs)
    needs, priced, target = needs_of(*rules), _has_regions(options), options.target_loss
    # A rule of the user's own may call one of ours.
    foreign = any(rule not in (*ALLOCATIONS.values(), *STOPPING_RULES.values()) for rule in rules)
    settings = Settings(
        max_samples=cap,
        stage_size=count("stage_size", options.stage_size, limit=MAX_STAGE),
        lookahead=number("lookahead", options.lookahead, at_least=1),
        target_loss=0.0 if target is None else number("target_loss", target, above=0),
        variance_weight=number("variance_weight", options.variance_weight, at_least=0),
        has_regions=priced and (needs.regions or foreign),
        is_pooled=isinstance(beliefs, NormalGammaBeliefs)
        and (needs.robust or _leaves_both(options)),
        is_robust=needs.robust and priced,
        is_default=_leaves_both(options),
        is_binary=isinstance(beliefs, BetaBeliefs),
        log_rung=log_rung_for(float(np.ravel(cost)[0])),
    )
    closed_form = options.boundary if settings.has_regions else None
    rate = number("discount_rate", options.discount_rate, at_least=0)
    state = State(
        **dict(zip(COLUMNS, np.zeros((len(COLUMNS), len(beliefs))), strict=True)),
        standard=floor_of(options.standard, options.minimize),
        discount_rate=rate,
        tables=all_splines(True) if rate > 0 and settings.has_regions else None,
        ledger=Ledger(),
        settings=settings,
        marginal_costs=marginal,
        log_boundary=np.empty(0) if closed_form is None else look_ups.tabulate(closed_form),
    )
    state.cost[:], state.weight[:] = cost, cost if _has_prices(options) else 1.0
    _believe(state, beliefs, -1 if options.minimize else 1)
    restart(state)
    if needs.regions and priced and closed_form is None and not rate:
        ratio = np.cbrt(np.sqrt(state.variance)) / np.cbrt(state.cost)
        warn_above(ratio**2 / (state.n + (settings.is_robust | (state.n == 0))), S_RANGE[1])
    return state


def rules_for(options: Options) -> tuple[Allocation, Stopping]:
    """Return the allocation and the stopping rule, checked against the other options."""
    rules = _chosen(options)
    needs, priced = needs_of(*rules), _has_prices(options)
    if needs.max_samples and options.max_samples is None:
        raise ValueError(
            "nothing would end the sampling; give every alternative a cost, or give max_samples"
        )
    if needs.target_loss and options.target_loss is None:
        raise ValueError("this stopping rule needs a target_loss")
    if needs.no_discounting and options.discount_rate:
        raise ValueError(
            'this stopping rule ignores discount_rate; use an ESP rule, "eoc" or "eoc_one"'
        )
    if needs.price and not (priced or callable(options.cost) or options.discount_rate):
        raise ValueError("these rules weigh information against cost, so each cost must be above 0")
    if needs.regions and not _has_regions(options):
        raise ValueError(
            "the ESP rules need a fixed cost above 0 for every alternative, or a discount_rate"
        )
    if needs.regions and options.discount_rate and options.boundary is not None:
        raise ValueError(
            "boundary is a closed form of the undiscounted b(s); leave it out with a discount_rate"
        )
    return rules


def require_an_end(beliefs: Beliefs, options: Options) -> None:
    """Refuse to run a loop that may never finish."""
    if options.discount_rate and options.max_samples is None and needs_of(*_chosen(options)).an_end:
        state = start(beliefs, options)
        if state.cost.min() + state.discount_rate * state.standard <= 0:
            raise ValueError(
                "with discounting and no fallback worth taking, sampling may never end;"
                " give max_samples, or a cost and a standard"
            )


def cap_of(options: Options) -> float:
    """Return `max_samples`, or inf if there is none."""
    cap = options.max_samples
    return math.inf if cap is None else count("max_samples", cap, at_least=0)


def costs_of(options: Options, beliefs: Beliefs) -> Array:
    """Return each alternative's fixed cost."""
    common_labels(beliefs.labels, cost=options.cost)
    cost = parameter("cost", options.cost, at_least=0)  # type: ignore[arg-type]
    if cost.shape not in ((), (len(beliefs),)):
        raise ValueError(
            f"cost must be one number, or one for each of the {len(beliefs)} alternatives"
        )
    return cost + np.zeros(len(beliefs))


def published_pair(options: Options) -> tuple[Any, Any]:
    """Return the two rules. One that is left out is the plain rule that suits the other options."""
    if options.discount_rate:
        allocation, stopping = "ll_stage", "eoc"
    elif _has_prices(options):
        allocation, stopping = "esp_boundary", "esp_pair"
    elif callable(options.cost):
        allocation, stopping = "ll1", "ll1"
    else:
        allocation, stopping = "kg_star", "budget"
    if options.target_loss is not None:
        stopping = "eoc_bonferroni"
    return (
        allocation if options.allocation is None else options.allocation,
        stopping if options.stopping is None else options.stopping,
    )


def _chosen(options: Options) -> tuple[Allocation, Stopping]:
    allocation, stopping = published_pair(options)
    is_open = _leaves_both(options) and options.target_loss is None and options.boundary is None
    if (_leaves_both(options) and stopping == "esp_pair") or (is_open and _has_regions(options)):
        allocation = stopping = "esp_robust"
    elif options.allocation is None:
        allocation = needs_of(_rule("stopping", stopping, STOPPING_RULES)).follower or allocation
    return _rule("allocation", allocation, ALLOCATIONS), _rule("stopping", stopping, STOPPING_RULES)


def _rule(kind: str, rule: Any, named: dict[str, Any]) -> Any:
    return rule if callable(rule) else named[choice(kind, rule, named)]


def _leaves_both(options: Options) -> bool:
    return options.allocation is None and options.stopping is None


def _has_prices(options: Options) -> bool:
    return not callable(options.cost) and bool((parameter("cost", options.cost) > 0).all())


def _has_regions(options: Options) -> bool:
    """Return whether every sample has a fixed price, in money or in interest."""
    return _has_prices(options) or (bool(options.discount_rate) and not callable(options.cost))


def _believe(state: State, beliefs: Beliefs, sign: int) -> None:
    state.mean[:], state.n[:], state.dof[:] = sign * beliefs.mean, beliefs.n, math.inf
    if isinstance(beliefs, NormalBeliefs):
        if (odd := beliefs.sigma[np.clip(beliefs.sigma, *_SIGMAS) != beliefs.sigma]).size:
            raise ValueError(f"sigma = {odd[0]:g} is too extreme to square; change its unit")
        state.variance[:] = beliefs.sigma**2
    elif isinstance(beliefs, BetaBeliefs):
        state.squares[:] = beliefs.alpha
    else:
        state.dof[:], state.squares[:] = 2 * beliefs.shape, 2 * beliefs.scale
        state.cubes[:] = 0.0 if beliefs.notes.cubes is None else sign * beliefs.notes.cubes


def _marginal_costs(total_cost: Callable[[int], float], cap: float) -> Array:
    if _MAX_COSTS < cap < math.inf:
        raise ValueError(f"with a cost function, max_samples has a limit of {_MAX_COSTS:,}")
    totals, last = [float(total_cost(0))], max(cap, 1) if cap < math.inf else _COST_POINTS
    while len(totals) <= last and totals[-1] < math.inf:
        try:
            totals.append(float(total_cost(len(totals))))
        except OverflowError:
            totals.append(math.inf)
    marginal = np.diff(totals)
    rounding = 1e-12 * np.abs(totals[1:-1])
    if not (len(marginal) and marginal[0] >= 0 and (np.diff(marginal) >= -rounding).all()):
        raise ValueError("a cost function must be finite at 0 samples, non-decreasing and convex")
    return marginal
