"""The time that each scheme needs for a given error."""

from collections.abc import Iterator

from freeboundary._problems.standardized import UNDISCOUNTED
from freeboundary._solvers.integral.tabled_equations import IntegralSolution
from validation import method

from .timing import Result

_ERRORS = (1e-3, 1e-4, 1e-6, 1e-8, 1e-10)
_NODES = (8, 10, 14, 20, 28, 40, 56, 80)


def measure() -> Iterator[Result]:
    """Each rung of the validation, with the fewest nodes that reach each error of the boundary."""
    exact = IntegralSolution(UNDISCOUNTED, 14)
    method.measure(exact, "fed back", _NODES[0])  # Compiles.
    for rung in method.RUNGS:
        found = [method.measure(exact, rung, nodes) for nodes in _NODES]
        times = {x: [time for error, _, time in found if error <= x] for x in _ERRORS}
        reached = [f"{x:.0e} in {min(some):.2f} s" for x, some in times.items() if some]
        closest = "only {0:.0e}, in {2:.2f} s".format(*min(found))
        yield Result(f"The boundary from s = 1 to 1e4: {rung}", ", ".join(reached) or closest)
