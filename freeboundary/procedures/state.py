"""What a rule sees.

Everything marked `jitable` in this package is plain Python. `Selector` interprets it, and
`evaluate` compiles the same source.
"""

import copy
import dataclasses
from dataclasses import dataclass
from math import inf, sqrt
from typing import Any, NamedTuple

import numpy as np

from .._support.arguments import Array
from .._support.jit import jitable

STOP = -1


@dataclass(slots=True)
class Settings:
    """What stays fixed during a selection. `Options` describes the first five."""

    max_samples: float
    stage_size: int
    lookahead: float
    target_loss: float
    variance_weight: float
    has_regions: bool  # Whether `State.width` is kept up to date.
    is_pooled: bool  # Whether each variance borrows from the others.
    is_robust: bool  # Whether all of `robustness` applies.
    is_default: bool  # Whether hopeless alternatives leave the pool, and Student's tails count.
    is_binary: bool  # Whether the outcomes are 0 or 1.
    log_rung: float  #: A rung of the pooled variance's ladder, from `robustness.log_rung_for`.


@dataclass(slots=True)
class Ledger:
    """What changes during a selection, and belongs to no one alternative."""

    leader: int = 0  # The leader is -1 for the standard.
    best: float = 0.0  # The best mean and the next best. The standard counts.
    second: float = 0.0
    taken: int = 0
    queued: int = 0  # The samples still due in this stage.
    unready: int = 0  # The alternatives that must be sampled before a rule is asked.
    budget_step: int = 0  # Where the last search for a budget ended.
    budget_end: float = 0.0  # The samples taken when the running budget is spent.
    first_stage: float = 0.0  # The n that every alternative must reach.
    pooled: float = 0.0  # Each alternative borrows from this variance.
    borrowed: float = 0.0  # The pooled variance is worth these degrees of freedom.
    front: int = 0  # The alternative with the best mean, even if the standard leads.
    # The pooled variance of the front and of those that may yet overtake it.
    contending: float = 0.0
    # Sums over the alternatives in the pool; see `robustness.review`.
    squares: float = 0.0
    dof: float = 0.0
    constant: float = 0.0
    skew: float = 0.0
    skew_weight: float = 0.0
    skew_noise: float = 0.0


class State(NamedTuple):
    """The argument of a rule, which must not change it. Larger is better, even when minimizing.

    Any other fields than these belong to the package's own rules, and may change.

    Attributes
    ----------
    mean : ndarray of shape (k,)
        Each alternative's posterior mean.
    n : ndarray of shape (k,)
        Its effective number of samples.
    variance : ndarray of shape (k,)
        The variance of one sample, or its estimate. The mean's own is `variance`/`n`.
    dof : ndarray of shape (k,)
        The degrees of freedom, which are inf unless the variance is unknown.
    cost : ndarray of shape (k,)
        The cost of the next sample.
    samples : ndarray of shape (k,)
        The samples taken so far.
    standard : float
        What the fallback is worth, or -inf.
    discount_rate : float
        Per sample.

    See Also
    --------
    freeboundary.procedures.Options :
        The keyword arguments of `Selector`, `select_best` and `evaluate`.
    freeboundary.procedures.evaluate : Run a procedure on many simulated problems.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> beliefs = pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10)
    >>> pr.Selector(beliefs, cost=0.01, allocation=lambda state: state.mean.argmax()).ask()
    1
    """

    mean: Array
    n: Array
    variance: Array
    dof: Array
    cost: Array
    samples: Array
    squares: Array  # The sum of squared deviations; for outcomes of 0 or 1, the ones.
    cubes: Array  # The sum of cubed deviations.
    weight: Array  # The cost that allocations divide by.
    unit: Array  # The standardized problem's unit of money, or NaN if too little is known.
    width: Array  # Half the width of the alternative's region.
    # The gap at which the premium was last looked up; with discounting, the level at which the
    # width was.
    last_gap: Array
    last_premium: Array  # What that look-up of the premium found.
    queue: Array  # The samples still due in this stage.
    share: Array  # The samples that a budget gives it.
    work: Array
    standard: float
    discount_rate: float
    ledger: Ledger
    settings: Settings
    marginal_costs: Array  # Empty unless the cost is a function.
    log_boundary: Array  # Empty unless `boundary` replaces the table.
    tables: Any = None  # With discounting, the splines, which are too large to be constants.


#: The first fields, which have one entry for each alternative.
COLUMNS = (
    "mean", "n", "variance", "dof", "cost", "samples", "squares", "cubes", "weight", "unit",
    "width", "last_gap", "last_premium", "queue", "share", "work",
)  # fmt: skip


def copy_of(state: State, block: Array | None = None) -> State:
    """Return a copy of the state that can be changed, with its `COLUMNS` in `block`."""
    block = columns_of(state) if block is None else block
    columns: dict[str, Any] = dict(zip(COLUMNS, block, strict=True))
    return state._replace(**columns, ledger=copy.copy(state.ledger))


def for_kernels(state: State) -> State:
    """Return the state with its ledger and settings as records, whose fields Numba can reach."""
    return state._replace(ledger=_as_record(state.ledger), settings=_as_record(state.settings))


def _as_record(fields: Ledger | Settings) -> Any:
    kind = np.dtype([(field.name, field.type) for field in dataclasses.fields(fields)], align=True)
    return np.array([dataclasses.astuple(fields)], kind)[0]


@jitable
def rows_of(block: Array) -> tuple[Array, ...]:
    """Return the `COLUMNS`, from the array whose rows they are. A kernel cannot loop to do that."""
    first = block[0], block[1], block[2], block[3], block[4], block[5], block[6], block[7]
    second = block[8], block[9], block[10], block[11], block[12], block[13], block[14], block[15]
    return first + second


def columns_of(state: State) -> Array:
    """Return a copy of the `COLUMNS`, as the rows of one array."""
    return np.array([getattr(state, name) for name in COLUMNS])


@jitable
def choice(state: State) -> int:
    """Return the leader, or -1 for the standard, or 0 if nothing at all is known."""
    return state.ledger.leader if state.standard > -inf else max(state.ledger.leader, 0)


@jitable
def gap(state: State, i: int) -> float:
    """Return the distance from i's mean to the best of the others, the standard included."""
    ledger = state.ledger
    return ledger.best - (ledger.second if i == ledger.leader else state.mean[i])


@jitable
def squared_spread(state: State, i: int, samples: float) -> float:
    """Return the squared scale of the move that more samples (inf for all) make to a mean."""
    whole = state.variance[i] * (1 - 2 / state.dof[i]) / state.n[i]
    return whole if samples == inf else whole * samples / (state.n[i] + samples)


@jitable
def price(cost: float, rate: float, best: float, variance: float) -> float:
    """Return a sample's cost plus, with discounting, the interest on the best mean and the option.

    The last is σ·rate^1.5, the cost at which the two kinds of loss are equally strong.
    """
    return max(cost + rate * best, 0.0) + rate * sqrt(rate * variance) if rate else cost


@jitable
def highest(state: State, score: Any) -> int:
    """Return the first alternative with the highest `score(state, i)`."""
    winner, best = 0, -inf
    for i in range(len(state.mean)):
        value = score(state, i)
        if value > best:
            winner, best = i, value
    return winner


@jitable
def queued(state: State, i: int) -> float:
    """Return the samples of alternative i that are still due in this stage."""
    return state.queue[i]
