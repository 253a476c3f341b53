"""The performance of a procedure, by compiled Monte Carlo."""

from __future__ import annotations

import functools
import math
import warnings
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..._support.arguments import Array, choice, count, parameter, seed_of
from ..._support.jit import cached_kernel, is_disabled, users_kernel
from ..._support.labels import common_labels
from ..._support.threads import aside, checkpoint, halt_flag, parallel_map
from .. import state as st
from ..beliefs.beta.maximum import BetaMaximum
from ..beliefs.beta.model import BetaBeliefs
from ..beliefs.kinds import Beliefs, checked
from ..beliefs.normal.maximum import likeliest_best
from ..beliefs.normal.model import NormalBeliefs, NormalGammaBeliefs
from ..options import Keywords, Options
from ..preparation import require_an_end, rules_for, start
from ..rules import ALLOCATIONS, STOPPING_RULES
from ..updates import next_alternative, observe, restart
from .executors import Pool, Workers

MAX_REPLICATIONS = 100_000_000
# The chunks do not depend on the threads, so that a seed always gives the same result.
_CHUNKS = 64
_CHUNK_NUMBERS = 100_000  # The most replications times alternatives in a chunk.
_RUNAWAY = 20_000_000  # After this many samples in one replication, the rules will hardly stop.


class Truth(NamedTuple):
    """The true means and standard deviations, if they are fixed and not drawn."""

    mean: Array
    sigma: Array | None


class _Loop(NamedTuple):
    """`_replicate` and the two rules, either all compiled or all plain."""

    replicate: Any
    allocation: Any
    stopping: Any


@dataclass(frozen=True)
class Evaluation:
    """Means over the replications, each with its standard error.

    Attributes
    ----------
    penalty : float
        The best true mean less the net reward. Without discounting it is E[cT + OC].
    penalty_se : float
        Its standard error.
    samples : float
        The expected samples of all alternatives together, E[T].
    samples_se : float
        Its standard error.
    opportunity_cost : float
        E[OC]: how far the chosen true mean falls short of the best.
    opportunity_cost_se : float
        Its standard error.
    pcs : float
        The probability of choosing the best.
    pcs_se : float
        Its standard error.
    replications : int
        The number of simulated problems.

    See Also
    --------
    freeboundary.procedures.evaluate : Run a procedure on many simulated problems.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> beliefs = pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10)
    >>> pr.evaluate(beliefs, cost=0.1, replications=1000, rng=0).replications
    1000
    """

    penalty: float
    penalty_se: float
    samples: float
    samples_se: float
    opportunity_cost: float
    opportunity_cost_se: float
    pcs: float
    pcs_se: float
    replications: int


def evaluate(
    beliefs: Beliefs,
    *,
    replications: int = 10_000,
    rng: int | np.random.Generator | None = None,
    true_mean: ArrayLike | None = None,
    true_sigma: ArrayLike | None = None,
    select_by: Literal["mean", "probability"] = "mean",
    executor: Pool | None = None,
    **options: Unpack[Keywords],
) -> Evaluation:
    """Run a procedure on many simulated problems.

    Parameters
    ----------
    beliefs : NormalBeliefs, NormalGammaBeliefs or BetaBeliefs
        What the procedure starts from. Each problem's true means and variances are drawn from it.
    replications : int
        The number of problems.
    rng : int or numpy.random.Generator, optional
        The seed. The same seed gives the same result.
    true_mean : array_like of shape (k,), optional
        Fixed true means, in place of drawn ones.
    true_sigma : array_like of shape (k,), optional
        The true standard deviations that go with them. Only unknown variances need it.
    select_by : {"mean", "probability"}
        As in `Selector.best`. "probability" treats a Student t posterior as normal.
    executor : Executor or distributed.Client, optional
        Where to run. By default, on a thread for each core. The result is the same anywhere.
    **options : dict
        Those of `Options`. A rule of your own is compiled by Numba if it can be.

    Returns
    -------
    Evaluation
        The means over the problems, with their standard errors.

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.procedures.Options :
        The keyword arguments of `Selector`, `select_best` and `evaluate`.
    freeboundary.procedures.value_bounds :
        Bounds on the value of a study, before any sample is taken.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> found = pr.evaluate(pr.NormalBeliefs([0, 0], n=1, sigma=1e5), cost=1, standard=0, rng=0)
    >>> 150 < found.penalty < 210
    True
    """
    settings = Options(**options)
    replications = count("replications", replications, at_least=2, limit=MAX_REPLICATIONS)
    choice("select_by", select_by, ("mean", "probability"))
    state, truth = start(beliefs, settings), _truth(beliefs, true_mean, true_sigma)
    require_an_end(beliefs, settings)
    kernels = _compile(rules_for(settings), state)
    size = max(1, min(math.ceil(replications / _CHUNKS), _CHUNK_NUMBERS // len(beliefs)))
    sizes = np.diff([*range(0, replications, size), replications]).tolist()
    study = _Study(beliefs, settings, truth, select_by, seed_of(rng))
    if executor is None:
        each: Any = parallel_map if kernels else map  # A rule in Python may not be safe on threads.
        found = list(each(lambda chunk: study.run(state, kernels, *chunk), enumerate(sizes)))
    else:
        remote = functools.partial(study.run_elsewhere, kernels is not None)
        found = Workers(executor).map(remote, enumerate(sizes))
    return _summarize(found, sizes)


def _summarize(found: list[tuple[Array, Array]], sizes: list[int]) -> Evaluation:
    """Pool the chunks' means and standard deviations, on a scale at which no square overflows."""
    replications = sum(sizes)
    means, deviations = np.array(found).swapaxes(0, 1)
    mean = np.average(means, axis=0, weights=sizes)
    scale = np.maximum(deviations.max(axis=0), np.abs(means).max(axis=0)) + 1e-300
    variance = np.average((deviations / scale) ** 2 + ((means - mean) / scale) ** 2, 0, sizes)
    error = scale * np.sqrt(variance / (replications - 1))
    numbers: list[Any] = [*np.column_stack([mean, error]).ravel().tolist(), replications]
    return Evaluation(*numbers)


def _truth(beliefs: Beliefs, mean: ArrayLike | None, sigma: ArrayLike | None) -> Truth | None:
    if mean is None:
        if sigma is not None:
            raise ValueError("true_sigma needs true_mean")
        checked(beliefs, dof_above=1)
        return None
    common_labels(beliefs.labels, true_mean=mean, true_sigma=sigma)
    if sigma is None and isinstance(beliefs, NormalGammaBeliefs):
        raise ValueError("with unknown variances, true_mean needs true_sigma")
    mean = parameter("true_mean", mean)
    sigma = None if sigma is None else parameter("true_sigma", sigma, at_least=0)
    if mean.shape != (len(beliefs),) or (sigma is not None and sigma.shape not in ((), mean.shape)):
        raise ValueError(
            f"true_mean and true_sigma need one entry for each of {len(beliefs)} alternatives"
        )
    if isinstance(beliefs, BetaBeliefs) and (sigma is not None or (mean != mean.clip(0, 1)).any()):
        raise ValueError("with BetaBeliefs, true_mean is from 0 to 1, and there is no true_sigma")
    return Truth(mean, sigma)


def _compile(rules: tuple[Any, Any], state: st.State) -> _Loop | None:
    """Return the compiled loop and rules, or None if they are to run in Python."""
    from numba.core.errors import NumbaError, UnsupportedBytecodeError

    if is_disabled():
        return None
    try:
        return aside(lambda: _kernels(rules, st.for_kernels(state)))
    except (NumbaError, UnsupportedBytecodeError, TypeError, AttributeError) as error:
        cause = "; ".join(str(error).strip().splitlines()[:2])
        warnings.warn(
            f"Numba cannot compile a rule, so it runs slowly in Python: {cause}", stacklevel=3
        )
        return None


def _kernels(rules: tuple[Any, Any], state: st.State) -> _Loop:
    """Return the compiled loop and rules. Each rule is compiled and cached once for all pairs."""
    import numba

    of_state, matrix = numba.typeof(_packed(state, st.columns_of(state))), numba.float64[:, ::1]
    # An index comes back as a float, so that a fraction is seen and not truncated.
    signatures = numba.float64(of_state), numba.boolean(of_state)
    allocation, stopping = map(_rule_kernel, rules, signatures)
    pointers = [numba.types.FunctionType(signature) for signature in signatures]
    generator = numba.typeof(np.random.default_rng(0))
    loop = numba.void(of_state, *pointers, *[matrix] * 5, generator, numba.boolean[::1])
    replicate = cached_kernel(_replicate, loop)
    replicate.disable_compile()  # It would otherwise be compiled anew for each pair of rules.
    return _Loop(replicate, allocation, stopping)


def _rule_kernel(rule: Any, signature: Any) -> Any:
    if rule in (*ALLOCATIONS.values(), *STOPPING_RULES.values()):
        return cached_kernel(_taking_packed(rule), signature)
    return users_kernel(_taking_packed(users_kernel(getattr(rule, "py_func", rule))), signature)


@functools.lru_cache(maxsize=len(ALLOCATIONS) + len(STOPPING_RULES))
def _taking_packed(rule: Any) -> Any:
    def call(packed: Any) -> Any:
        block, others = packed
        return rule(st.State(*(st.rows_of(block) + others)))

    call.__qualname__ = getattr(rule, "__name__", "call")  # The cache tells kernels apart by name.
    return call


def _packed(state: st.State, block: Array) -> tuple[Array, tuple[Any, ...]]:
    """Return the state as (the `block` of its columns, its other fields).

    The loop calls its rules through pointers, so that each is compiled once for all pairs. Sixteen
    separate arrays would then take several times as long to pass as a rule takes to run.
    """
    return block, state[len(st.COLUMNS) :]


@dataclass(frozen=True)
class _Study:
    """All that fixes the replications. It can be sent to another process."""

    beliefs: Beliefs
    options: Options
    truth: Truth | None
    select_by: str
    seed: int

    def run_elsewhere(self, to_compile: bool, number: int, size: int) -> tuple[Array, Array]:
        """Return `run`'s result, on a worker that has neither the first state nor the kernels."""
        first = start(self.beliefs, self.options)
        kernels = _kernels(rules_for(self.options), st.for_kernels(first)) if to_compile else None
        return self.run(first, kernels, number, size)

    def run(
        self, first: st.State, kernels: _Loop | None, number: int, size: int
    ) -> tuple[Array, Array]:
        """Return the mean and the standard deviation of the four measures, over one chunk."""
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=[number]))
        sign = -1 if self.options.minimize else 1
        mean, sigma = _problems(self.beliefs, self.truth, sign, size, rng)
        totals, posterior = np.empty((3, size)), np.empty((size, 2 * len(self.beliefs)))
        block = st.columns_of(first)
        state = st.copy_of(first, block)
        loop = kernels or _Loop(_replicate, *map(_taking_packed, rules_for(self.options)))
        loop.replicate(
            _packed(st.for_kernels(state) if kernels else state, block), loop.allocation,
            loop.stopping, block.copy(), mean, sigma, totals, posterior, rng, halt_flag(),
        )  # fmt: skip
        checkpoint()
        chosen, samples, spent = totals
        if self.select_by == "probability":
            chosen = _likeliest(posterior, first, self.options.minimize)
        return _measures(first, mean, chosen.astype(int), samples, spent)


def _measures(
    first: st.State, true_mean: Array, chosen: np.ndarray, samples: Array, spent: Array
) -> tuple[Array, Array]:
    """Return the means and standard deviations of penalty, samples, opportunity cost and pcs."""
    worth = np.column_stack([true_mean, np.full(len(chosen), first.standard)])
    got = worth[np.arange(len(chosen)), chosen]
    shortfall = worth.max(axis=1) - got
    penalty = shortfall + spent - np.expm1(-first.discount_rate * samples) * got
    measures = np.array([penalty, samples, shortfall, shortfall == 0])
    scale = np.abs(measures).max(axis=1) + 1e-300
    return measures.mean(axis=1), (measures / scale[:, None]).std(axis=1) * scale


def _problems(
    beliefs: Beliefs, truth: Truth | None, sign: int, size: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return each replication's true means, with larger better, and standard deviations."""
    shape = size, len(beliefs)
    if isinstance(beliefs, BetaBeliefs):
        chance = (
            truth.mean + np.zeros(shape) if truth else rng.beta(beliefs.alpha, beliefs.beta, shape)
        )
        return sign * chance, np.zeros(shape)
    if truth and truth.sigma is not None:
        sigma = truth.sigma + np.zeros(shape)
    elif isinstance(beliefs, NormalBeliefs):
        sigma = beliefs.sigma + np.zeros(shape)
    else:
        sigma = np.sqrt(beliefs.scale / rng.standard_gamma(beliefs.shape, shape))
    if truth:
        return sign * truth.mean + np.zeros(shape), sigma
    return sign * beliefs.mean + sigma / np.sqrt(beliefs.n) * rng.standard_normal(shape), sigma


def _likeliest(posterior: Array, first: st.State, minimize: bool) -> np.ndarray:
    """Return the likeliest best in each row of means and spreads, or -1 for the standard."""
    (size, double), floor = posterior.shape, first.standard
    if not first.settings.is_binary:
        blocks = np.array_split(posterior, min(size, 1 + size * double**2 // 200_000))
        halves = (np.hsplit(block, 2) for block in blocks)
        return np.concatenate([likeliest_best(mean, sd, floor) for mean, sd in halves])
    chosen = []
    for mean, sd in posterior.reshape(size, 2, -1):
        checkpoint()
        p = mean + minimize
        n = p * (1 - p) / sd**2 - 1
        chances = BetaMaximum(p * n, (1 - p) * n, floor + minimize).chances()
        chosen.append(-1 if 1 - chances.sum() > chances.max() else chances.argmax())
    return np.array(chosen)


def _replicate(
    packed: Any,
    allocation: Any,
    stopping: Any,
    initial: Array,
    mean: Array,
    sigma: Array,
    totals: Array,
    posterior: Array,
    rng: np.random.Generator,
    halt: np.ndarray,
) -> None:
    """Run the replications, and fill `totals` (choice, samples, cost) and `posterior`.

    `packed` is the state as `_packed` gives it. `initial` has its columns before any sample.
    """
    block, others = packed
    state = st.State(*(st.rows_of(block) + others))
    k, keep, ledger = len(state.mean), math.exp(-state.discount_rate), state.ledger
    for r in range(len(mean)):
        for row in range(len(block)):
            for i in range(k):
                block[row, i] = initial[row, i]
        restart(state)
        spent, discount = 0.0, 1.0
        while True:
            i = next_alternative(state, packed, allocation, stopping)
            if i == st.STOP:
                break
            if halt[0]:
                return
            if ledger.taken == _RUNAWAY and state.settings.max_samples == math.inf:
                raise ValueError("these rules took 20 million samples and went on; set max_samples")
            spent += discount * state.cost[i]
            discount *= keep
            if state.settings.is_binary:
                x = math.copysign(1.0, mean[r, i]) * (rng.random() < abs(mean[r, i]))
            else:
                x = mean[r, i] + sigma[r, i] * rng.standard_normal()
            observe(state, i, x)
        totals[0, r], totals[1, r], totals[2, r] = st.choice(state), ledger.taken, spent
        for i in range(k):
            ready = state.n[i] > 0 and state.dof[i] > 2
            posterior[r, i] = state.mean[i]
            posterior[r, k + i] = math.sqrt(st.squared_spread(state, i, math.inf)) if ready else 0.0
