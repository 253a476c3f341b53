"""The options that `Selector`, `select_best` and `evaluate` share, and the state they lead to."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, choice, count, number, parameter
from ..assessment import Approximation, evaluate_boundary
from ..problems.grids import S_RANGE
from ..table.loading import load
from ..table.table import warn_above
from . import esp
from . import state as st
from .beliefs import Beliefs, NormalBeliefs, checked, floor_of
from .rules import ALLOCATIONS, STOPPING_RULES, Allocation, Stopping

_COST_POINTS = 100_000  # With no `max_samples`, a cost function goes on linearly from here.
_ECONOMIC = ("esp", "esp_pair", "kg1", "kg_beta", "kg_star", "kg_star_exact", "ll1")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `Selector`, `select_best` and `evaluate`.

    Parameters
    ----------
    cost
        The cost of a sample: one number, or one for each alternative. Or a convex, non-decreasing
        function that gives the total cost of so many samples, and may be inf. Without
        `max_samples` it is read up to 100,000 samples, and continued in a straight line.
    standard
        What a known fallback is worth, or None.
    allocation, stopping
        A name from `ALLOCATIONS` or `STOPPING_RULES`, or a function of a `State` that returns the
        index to sample, or whether to stop. Left out, each is the recommended one.
    minimize
        Whether smaller is better.
    discount_rate
        Continuous and per sample. The "eoc" and "eoc_one" stopping rules allow for it.
    max_samples
        A cap on the samples of all alternatives together.
    boundary
        A closed form of b(s) for the ESP rules, in place of the table.
    lookahead
        The β of "kg_beta".
    stage_size
        The samples in a stage of "ll_stage".
    target_loss
        The expected opportunity cost at which "eoc_bonferroni" stops.
    variance_weight
        The γ of "kg2".
    """

    cost: ArrayLike | Callable[[int], float] = 0.0
    standard: float | None = None
    allocation: str | Allocation | None = None
    stopping: str | Stopping | None = None
    minimize: bool = False
    discount_rate: float = 0.0
    max_samples: int | None = None
    boundary: Approximation | None = None
    lookahead: float = 10.0
    stage_size: int = 1
    target_loss: float | None = None
    variance_weight: float = 1.0

    @property
    def _sign(self) -> float:
        """The factor that makes larger better."""
        return -1.0 if self.minimize else 1.0

    def _start(self, beliefs: Beliefs, *, to_compile: bool = False) -> st.State:
        """The state before any sample."""
        beliefs, table = checked(beliefs), load("undiscounted")
        cap = math.inf
        if self.max_samples is not None:
            cap = count("max_samples", self.max_samples, at_least=0)
        marginal = _marginal_costs(self.cost, cap) if callable(self.cost) else np.empty(0)
        cost = marginal[0] if callable(self.cost) else parameter("cost", self.cost, at_least=0)
        if np.shape(cost) not in ((), (len(beliefs),)):
            raise ValueError(
                f"cost must be one number, or one for each of the {len(beliefs)} alternatives"
            )
        tuning = st.Tuning(
            float(cap),
            count("stage_size", self.stage_size),
            number("lookahead", self.lookahead, at_least=1),
            0.0 if self.target_loss is None else number("target_loss", self.target_loss, above=0),
            number("variance_weight", self.variance_weight, at_least=0),
            marginal,
            self._log_boundary(),
            table._splines if to_compile else table._views,
        )
        standard = floor_of(self.standard, self.minimize)
        rate = number("discount_rate", self.discount_rate, at_least=0)
        state = st.state_of(np.zeros((st.WORK + 1, len(beliefs))), standard, rate, tuning)
        state.mean[:], state.n[:], state.dof[:] = self._sign * beliefs.mean, beliefs.n, beliefs.dof
        state.cost[:], state.rows[st.WEIGHT] = cost, cost if self._has_prices else 1.0
        if isinstance(beliefs, NormalBeliefs):
            state.variance[:] = beliefs.sigma**2
        else:
            state.rows[st.SQUARES] = 2 * beliefs.scale
        for i in range(len(beliefs)):
            st.rescale(state, i)
        st.rank(state)
        if len(tuning.log_boundary) and self.boundary is None:
            s = np.cbrt(state.variance / state.cost**2) / np.where(state.n, state.n, 1)
            warn_above(s, S_RANGE[1])
        return state

    def _rules(self) -> tuple[Allocation, Stopping]:
        """The allocation and the stopping rule, checked against the other options."""
        allocation, stopping = self._choices()
        chosen = (
            _rule("allocation", allocation, ALLOCATIONS),
            _rule("stopping", stopping, STOPPING_RULES),
        )
        free = not (self._has_prices or callable(self.cost) or self.discount_rate)
        if stopping == "budget" and self.max_samples is None:
            raise ValueError(
                "nothing would end the sampling; give every alternative a cost, or give max_samples"
            )
        if stopping == "eoc_bonferroni" and self.target_loss is None:
            raise ValueError('stopping="eoc_bonferroni" needs a target_loss')
        if self.discount_rate and stopping in _ECONOMIC:
            raise ValueError(f'stopping="{stopping}" ignores discount_rate; use "eoc" or "eoc_one"')
        if free and (stopping in (*_ECONOMIC, "eoc", "eoc_one") or allocation == "ll"):
            raise ValueError(
                "these rules weigh information against cost, so each cost must be above 0"
            )
        if self._uses_esp and not self._has_prices:
            raise ValueError("the ESP rules need a fixed cost above 0 for every alternative")
        return chosen

    def _require_an_end(self, state: st.State) -> None:
        """Refuse to run a loop that may never finish."""
        open_ended = self.max_samples is None and self._choices()[1] in ("eoc", "eoc_one")
        rate = state.discount_rate
        if open_ended and rate and state.cost.min() + rate * state.standard <= 0:
            raise ValueError(
                "with discounting and no fallback worth taking, sampling may never end;"
                " give max_samples, or a cost and a standard"
            )

    def _choices(self) -> tuple[str | Allocation, str | Stopping]:
        """The two rules, with the defaults filled in."""
        if self.discount_rate:
            allocation, stopping = "ll_stage", "eoc"
        elif self._has_prices:
            allocation, stopping = "esp_boundary", "esp_pair"
        elif callable(self.cost):
            allocation, stopping = "ll1", "ll1"
        else:
            allocation, stopping = "kg_star", "budget"
        if self.target_loss is not None:
            stopping = "eoc_bonferroni"
        return (
            allocation if self.allocation is None else self.allocation,
            stopping if self.stopping is None else self.stopping,
        )

    def _log_boundary(self) -> Array:
        if not (self._uses_esp and self._has_prices):
            return np.empty(0)
        return _tabled_log_boundary() if self.boundary is None else _tabulate(self.boundary)

    @property
    def _uses_esp(self) -> bool:
        return any(
            str(rule).startswith("esp") or getattr(rule, "__module__", None) == esp.__name__
            for rule in self._choices()
        )

    @property
    def _has_prices(self) -> bool:
        return not callable(self.cost) and bool((parameter("cost", self.cost) > 0).all())


def _rule(kind: str, rule: Any, named: dict[str, Any]) -> Any:
    return rule if callable(rule) else named[choice(kind, rule, named)]


@functools.cache
def _tabled_log_boundary() -> Array:
    return _tabulate(load("undiscounted").boundary)


def _tabulate(boundary: Approximation) -> Array:
    s = np.exp(st.LOG_S_FROM + np.arange(st.LOG_S_POINTS) / st.LOG_S_DENSITY)
    return np.log(evaluate_boundary(boundary, s))


def _marginal_costs(total_cost: Callable[[int], float], cap: float) -> Array:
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
