"""The options that `Selector`, `select_best` and `evaluate` share."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypedDict

from numpy.typing import ArrayLike

from .._problems.user_boundary import Approximation
from .rules import Allocation, AllocationName, Stopping, StoppingName


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword arguments of `Selector`, `select_best` and `evaluate`.

    Parameters
    ----------
    cost : float, array_like of shape (k,) or callable
        The cost of a sample: one number, or one for each alternative. Or a convex, non-decreasing
        function that gives the total cost of a number of samples, and may be inf. Without
        `max_samples` it is read up to 100,000 samples, and continued in a straight line.
    standard : float, optional
        What a known fallback is worth, or None.
    allocation : str or callable, optional
        A name from `ALLOCATIONS`: "esp_robust", "esp_boundary", "esp_value", "kg1", "kg_beta",
        "kg_star", "kg_star_exact", "kg_star_t", "kg2", "ll1", "ll", "ll_running", "ll_stage" or
        "equal". Or a function of a `State` that returns the index to sample.
    stopping : str or callable, optional
        A name from `STOPPING_RULES`: "esp_robust", "esp", "esp_pair", "kg1", "kg_beta", "kg_star",
        "kg_star_exact", "kg_star_t", "ll1", "eoc", "eoc_one", "eoc_bonferroni" or "budget". Or a
        function of a `State` that returns whether to stop. Leave both rules out for the
        recommended pair. :doc:`The guide </docs/procedures>` says what each rule does.
    minimize : bool
        Whether smaller is better.
    discount_rate : float
        Continuous and per sample. The ESP rules, "eoc" and "eoc_one" allow for it.
    max_samples : int, optional
        A cap on the samples of all alternatives together.
    boundary : callable, optional
        A closed form of b(s) for the ESP rules, in place of the table.
    lookahead : float
        The β of "kg_beta".
    stage_size : int
        The samples in a stage of "ll_stage".
    target_loss : float, optional
        The expected opportunity cost at which "eoc_bonferroni" stops.
    variance_weight : float
        The γ of "kg2".

    Raises
    ------
    ValueError
        If an argument is impossible. The message names it.

    See Also
    --------
    freeboundary.procedures.Selector :
        Says which alternative to sample next, when to stop, and which to choose.
    freeboundary.procedures.select_best : Sample until it no longer pays, and choose.
    freeboundary.procedures.evaluate : Run a procedure on many simulated problems.

    Examples
    --------
    >>> from freeboundary import procedures as pr
    >>> beliefs = pr.NormalBeliefs(mean=[0, 1], n=4, sigma=10)
    >>> pr.Selector(beliefs, cost=0.01, allocation="kg1", stopping="kg1").ask()  # as keywords
    0
    """

    cost: ArrayLike | Callable[[int], float] = 0.0
    standard: float | None = None
    allocation: AllocationName | Allocation | None = None
    stopping: StoppingName | Stopping | None = None
    minimize: bool = False
    discount_rate: float = 0.0
    max_samples: int | None = None
    boundary: Approximation | None = None
    lookahead: float = 10.0
    stage_size: int = 1
    target_loss: float | None = None
    variance_weight: float = 1.0


class Keywords(TypedDict, total=False):
    """`Options`, for a type checker to hold `**options` to."""

    cost: ArrayLike | Callable[[int], float]
    standard: float | None
    allocation: AllocationName | Allocation | None
    stopping: StoppingName | Stopping | None
    minimize: bool
    discount_rate: float
    max_samples: int | None
    boundary: Approximation | None
    lookahead: float
    stage_size: int
    target_loss: float | None
    variance_weight: float
