"""What the low-level machinery buys."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from .timing import Result, at_least

_WORTH_IT = 1.2
#: Hiding one of Numba's private modules makes the package do without what it takes from there.
_MONTE_CARLO = """
import sys, timeit, numba
from unittest import mock
from freeboundary import procedures as pr
from freeboundary._support import reference_counting
from freeboundary.procedures.running import by_address
numba.njit(lambda: 0)()
with mock.patch.dict("sys.modules", dict.fromkeys(sys.argv[1:])):
    reference_counting.without_reference_counting(), by_address._register()
beliefs = pr.NormalBeliefs([0] * 10, 1, 1e3)
job = lambda: pr.evaluate(beliefs, cost=1, allocation="equal", replications=20_000, rng=0)
print(min(timeit.repeat(job, number=1, repeat=6)))
"""


def _monte_carlo(*hidden: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        return float(
            subprocess.check_output([sys.executable, "-c", _MONTE_CARLO, *hidden], env=environment)
        )


def measure() -> Iterator[Result]:
    """The time without each piece, against that with it."""
    usual = _monte_carlo()
    for what, module in {
        "`evaluate`, if references are counted": "numba.core.cpu",
        "`evaluate`, if the state goes by value": "numba.core.cgutils",
    }.items():
        yield at_least(what, _monte_carlo(module) / usual, _WORTH_IT, "slower")
