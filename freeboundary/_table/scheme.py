"""The choice of a lattice scheme, as users give it and as a table records it."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import Literal

from .._support.arguments import choice, count, flag
from .._support.public import public

WEIGHTS = ("fourth-order", "equal")
CORRECTIONS = ("fed-back", "chernoff-petkau")
#: With fewer, a narrow region would not hold the `lattice.boundary.POINTS` nodes of the boundary's
#: fit in every march. A table may import no solver, so a test ties the two numbers together.
FEWEST_NODES = 6


@public
@dataclass(frozen=True)
class Scheme:
    """A trinomial scheme for `solve` and `convergence`, with each part of the method as a switch.

    The defaults are the scheme of the shipped tables. That of Chick & Gans [1]_ is
    ``Scheme(weights="equal", correction="chernoff-petkau", extrapolate=False)``. Chick & Frazier
    [2]_ state only that their tree is trinomial and that they extrapolate the value, so the same
    with ``extrapolate=True`` stands for theirs.

    Parameters
    ----------
    nodes : int, optional
        The nodes in the shortest length that matters, so that dw = length/nodes. That length is
        about the boundary b while s is small, and √s/3 once it is large. At least 6. By default,
        18 for ``accuracy="standard"`` and 12 for ``"fast"``. The work grows like nodes³.
    weights : {"fourth-order", "equal"}
        The probabilities of a step down, nowhere and up. "fourth-order" is (1/6, 2/3, 1/6), with
        ds = dw²/3. "equal" is 1/3 each, with ds = 2·dw²/3, as in Chick & Gans's appendix D.
    correction : {"fed-back", "chernoff-petkau", None}
        How the boundary is placed between nodes. None takes the first node at which one stops.
        "chernoff-petkau" takes the vertex of a parabola through the last two premiums.
        "fed-back" fits the premium's square root at eight nodes, and corrects the two outermost
        nodes with that fit after every step.
    extrapolate : bool
        Whether to march again with 7/9 of the nodes, and extrapolate the two results to dw = 0
        by Richardson's rule, with the scheme's own `value_order`. The boundary is extrapolated only
        if it is fed back, since any other's error ripples with its place between two nodes. So
        does the value's close to such a boundary, and that is left alone too. A fed-back scheme
        needs 11 nodes for it.

    Raises
    ------
    ValueError
        If an argument is not one of these.

    See Also
    --------
    convergence : Measures a scheme's errors and orders.

    References
    ----------
    .. [1] Chick & Gans (2007), "Economic Analysis of Simulation Selection Problems", working
       paper, online companion.
    .. [2] Chick & Frazier (2012), "Sequential Sampling with Economics of Selection Procedures",
       Management Science 58(3), section 2.2.

    Examples
    --------
    >>> import freeboundary as fb
    >>> papers = fb.Scheme(20, weights="equal", correction="chernoff-petkau", extrapolate=False)
    >>> papers.boundary_order, fb.Scheme().boundary_order
    (2, 4)
    """

    nodes: int | None = None
    _: KW_ONLY
    weights: Literal["fourth-order", "equal"] = "fourth-order"
    correction: Literal["fed-back", "chernoff-petkau"] | None = "fed-back"
    extrapolate: bool = True

    def __post_init__(self) -> None:
        if self.nodes is not None:
            object.__setattr__(self, "nodes", count("nodes", self.nodes, at_least=FEWEST_NODES))
        choice("weights", self.weights, WEIGHTS)
        if self.correction is not None:
            choice("correction (or None)", self.correction, CORRECTIONS)
        object.__setattr__(self, "extrapolate", flag("extrapolate", self.extrapolate))

    @property
    def value_order(self) -> int:
        """The p in the value's error, O(dwᵖ), before any extrapolation."""
        return 4 if (self.weights, self.correction) == ("fourth-order", "fed-back") else 2

    @property
    def boundary_order(self) -> int:
        """The p in the boundary's error, O(dwᵖ), before any extrapolation."""
        return 1 if self.correction is None else self.value_order


def in_words(scheme: Scheme) -> str:
    """Return a scheme's description for a legend or a table, without its nodes."""
    correction = {None: "raw", "fed-back": "fed back"}.get(scheme.correction, "Chernoff-Petkau")
    return f"{scheme.weights} weights, {correction}" + ", extrapolated" * scheme.extrapolate
