"""The performance of a procedure, by compiled Monte Carlo."""

import contextlib
import functools
import math
import warnings
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Array, choice, count, parameter, seed_of
from .._jit import compiled, forget
from .._threads import cores
from . import state as st
from .beliefs import Beliefs, NormalBeliefs, checked
from .options import Options
from .posterior import likeliest_best

_CHUNKS = 64  # However many threads there are, so that a seed always gives the same result.
_CHUNK_NUMBERS = 100_000  # The most replications times alternatives in a chunk.
# Compiled code cannot be interrupted, so a pair of rules that never stops must be caught.
_RUNAWAY = 20_000_000

Truth = tuple[Array, Array | None]


@dataclass(frozen=True)
class Evaluation:
    """Means over the replications, each with its standard error.

    Attributes
    ----------
    penalty
        The best true mean less the net reward. Without discounting it is E[cT + OC].
    samples
        E[T].
    opportunity_cost
        E[OC]: how far the chosen true mean falls short of the best.
    pcs
        The probability of choosing the best.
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
    select_by: str = "mean",
    executor: Executor | None = None,
    **options: Any,
) -> Evaluation:
    """Run a procedure on many simulated problems.

    Parameters
    ----------
    beliefs
        What the procedure starts from. Each problem's true means and variances are drawn from it.
    true_mean, true_sigma
        A fixed configuration instead. Known variances need no `true_sigma`.
    select_by
        As in `Selector.best`. "probability" treats each posterior as normal.
    executor
        Where to run. By default, on a thread for each core. The result is the same anywhere.
    **options
        Those of `Options`. A rule of your own is compiled by Numba if it can be.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> found = pr.evaluate(pr.NormalBeliefs([0, 0], n=1, sigma=1e5), cost=1, standard=0, rng=0)
    >>> 150 < found.penalty < 210
    True
    """
    settings, replications = Options(**options), count("replications", replications, at_least=2)
    choice("select_by", select_by, ("mean", "probability"))
    state, truth = settings._start(beliefs, to_compile=True), _truth(beliefs, true_mean, true_sigma)
    settings._require_an_end(state)
    rules = settings._rules()
    to_compile = _can_compile(rules, state)
    size = max(1, min(math.ceil(replications / _CHUNKS), _CHUNK_NUMBERS // len(beliefs)))
    sizes = np.diff([*range(0, replications, size), replications]).tolist()
    seed, shared = seed_of(rng), (beliefs, settings, truth, select_by, to_compile)
    run = functools.partial(_run_chunk, *shared)
    with contextlib.ExitStack() as stack:
        if executor is None:
            executor = stack.enter_context(ThreadPoolExecutor(cores() if to_compile else 1))
            run = functools.partial(run, start=state)
        futures = [executor.submit(run, seed, *chunk) for chunk in enumerate(sizes)]
        stack.callback(lambda: [future.cancel() for future in futures])
        means, squares = np.array([future.result() for future in futures]).swapaxes(0, 1)
    mean = np.average(means, axis=0, weights=sizes)
    squares = squares.sum(axis=0) + np.dot(sizes, (means - mean) ** 2)
    error = np.sqrt(squares / (replications - 1) / replications)
    numbers: list[Any] = [*np.column_stack([mean, error]).ravel().tolist(), replications]
    return Evaluation(*numbers)


def _truth(beliefs: Beliefs, mean: ArrayLike | None, sigma: ArrayLike | None) -> Truth | None:
    if mean is None:
        if sigma is not None:
            raise ValueError("true_sigma needs true_mean")
        checked(beliefs, dof_above=1)
        return None
    if sigma is None and not isinstance(beliefs, NormalBeliefs):
        raise ValueError("with unknown variances, true_mean needs true_sigma")
    mean = parameter("true_mean", mean)
    sigma = None if sigma is None else parameter("true_sigma", sigma, at_least=0)
    if mean.shape != (len(beliefs),) or (sigma is not None and sigma.shape not in ((), mean.shape)):
        raise ValueError(
            f"true_mean and true_sigma need one entry for each of {len(beliefs)} alternatives"
        )
    return mean, sigma


def _can_compile(rules: tuple[Any, Any], state: st.State) -> bool:
    from numba.core.errors import NumbaError, UnsupportedBytecodeError

    for rule in rules:
        forget(rule)
    try:
        _kernels(rules, state)
    except (NumbaError, UnsupportedBytecodeError, TypeError, AttributeError) as error:
        cause = "; ".join(str(error).strip().splitlines()[:2])
        warnings.warn(
            f"Numba cannot compile a rule, so it runs slowly in Python: {cause}", stacklevel=3
        )
        return False
    return True


def _kernels(rules: tuple[Any, Any], state: st.State) -> list[Any]:
    """The loop and the rules. It calls them by address, so each is compiled and cached once."""
    import numba

    of_state, matrix = numba.typeof(state), numba.float64[:, ::1]
    signatures = numba.int64(of_state), numba.boolean(of_state)
    kernels = [
        compiled(getattr(r, "py_func", r), s) for r, s in zip(rules, signatures, strict=True)
    ]
    pointers = [numba.types.FunctionType(signature) for signature in signatures]
    generator = numba.typeof(np.random.default_rng(0))
    loop = numba.void(of_state, of_state, *pointers, matrix, matrix, generator, matrix, matrix)
    return [compiled(_replicate, loop), *kernels]


def _run_chunk(
    beliefs: Beliefs,
    settings: Options,
    truth: Truth | None,
    select_by: str,
    to_compile: bool,
    seed: int,
    number: int,
    size: int,
    start: st.State | None = None,
) -> tuple[Array, Array]:
    """The mean and the sum of squared deviations of each of the four measures."""
    start = start or settings._start(beliefs, to_compile=True)
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=[number]))
    shape = (size, len(beliefs))
    if truth and truth[1] is not None:
        sigma = truth[1] + np.zeros(shape)
    elif isinstance(beliefs, NormalBeliefs):
        sigma = beliefs.sigma + np.zeros(shape)
    else:
        sigma = np.sqrt(beliefs.scale / rng.standard_gamma(beliefs.shape, shape))
    if truth:
        mean = settings._sign * truth[0] + np.zeros(shape)
    else:
        mean = start.mean + sigma / np.sqrt(beliefs.n) * rng.standard_normal(shape)
    plain: list[Any] = [_replicate, *settings._rules()]
    loop, *rules = _kernels(settings._rules(), start) if to_compile else plain
    totals, posterior = np.empty((3, size)), np.empty((size, 2 * len(beliefs)))
    loop(start, st.copy_of(start), *rules, mean, sigma, rng, totals, posterior)
    chosen, samples, spent = totals[0].astype(int), totals[1], totals[2]
    if select_by == "probability":
        blocks = np.array_split(posterior, min(size, 1 + size * len(beliefs) ** 2 // 50_000))
        halves = (np.hsplit(block, 2) for block in blocks)
        chosen = np.concatenate([likeliest_best(a, b, start.standard) for a, b in halves])
    worth = np.column_stack([mean, np.full(size, start.standard)])
    got = worth[np.arange(size), chosen]
    shortfall = worth.max(axis=1) - got
    penalty = shortfall + spent - np.expm1(-start.discount_rate * samples) * got
    measures = np.array([penalty, samples, shortfall, shortfall == 0])
    return measures.mean(axis=1), measures.var(axis=1) * size


def _replicate(
    start: st.State,
    state: st.State,
    allocation: Any,
    stopping: Any,
    mean: Array,
    sigma: Array,
    rng: np.random.Generator,
    totals: Array,
    posterior: Array,
) -> None:
    """The one loop. `totals` gets the choice, samples and cost; `posterior`, means and spreads."""
    k, keep = len(state.mean), math.exp(-state.discount_rate)
    for r in range(len(mean)):
        for row in range(len(state.rows)):
            for i in range(k):
                state.rows[row, i] = start.rows[row, i]
        for mark in range(len(state.marks)):
            state.marks[mark] = 0
        st.rank(state)
        spent, discount = 0.0, 1.0
        while True:
            i = st.next_alternative(state, allocation, stopping)
            if i == st.STOP:
                break
            if state.marks[st.TAKEN] == _RUNAWAY and state.tuning.max_samples == math.inf:
                raise ValueError("these rules took 20 million samples and went on; set max_samples")
            spent += discount * state.cost[i]
            discount *= keep
            st.observe(state, i, mean[r, i] + sigma[r, i] * rng.standard_normal())
        totals[0, r], totals[1, r], totals[2, r] = st.choice(state), state.marks[st.TAKEN], spent
        for i in range(k):
            ready = state.n[i] > 0 and state.dof[i] > 2
            posterior[r, i] = state.mean[i]
            posterior[r, k + i] = math.sqrt(st.squared_spread(state, i, math.inf)) if ready else 0.0
