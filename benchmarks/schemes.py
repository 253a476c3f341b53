"""The time that each scheme needs for a given error."""

from collections.abc import Iterator

import freeboundary as fb
from validation.method import SCHEMES

from .timing import Result

_ERRORS = (1e-3, 1e-4, 1e-6, 1e-8, 1e-10)
_NODES = (8, 10, 14, 20, 28, 40, 56, 80)


def measure() -> Iterator[Result]:
    """Each scheme, with the fewest nodes that reach each error of the boundary."""
    for name, scheme in SCHEMES.items():
        study = fb.convergence("undiscounted", scheme, nodes=_NODES)
        errors, seconds = study.boundary_errors, study.seconds
        reached = [
            f"{x:.0e} in {seconds[errors <= x].min():.2f} s" for x in _ERRORS if errors.min() <= x
        ]
        closest = f"only {errors.min():.0e}, in {seconds[errors.argmin()]:.2f} s"
        yield Result(f"The boundary from s = 1 to 1e4: {name}", ", ".join(reached) or closest)
