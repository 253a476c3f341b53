"""What the low-level machinery buys."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from .timing import Result, at_least

_WORTH_IT = 1.2
_ROUNDS = 3  # The variants take turns, so that a slow spell hits them alike.
#: Hiding one of Numba's private modules makes the package do without what it takes from there.
_MONTE_CARLO = """
import sys, timeit, numba
from unittest import mock
from freeboundary import procedures as pr
from freeboundary._support import reference_counting
numba.njit(lambda: 0)()
with mock.patch.dict("sys.modules", dict.fromkeys(sys.argv[1:])):
    reference_counting.without_reference_counting()
beliefs = pr.NormalBeliefs([0] * 10, 1, 1e3)
job = lambda: pr.evaluate(beliefs, cost=1, allocation="equal", replications=20_000, rng=0)
print(min(timeit.repeat(job, number=1, repeat=6)))
"""


def _monte_carlo(cache: str, *hidden: str) -> float:
    environment = {
        **os.environ,
        "NUMBA_CACHE_DIR": os.path.join(cache, "-".join(["without", *hidden])),
    }
    line = [sys.executable, "-c", _MONTE_CARLO, *hidden]
    return float(subprocess.check_output(line, env=environment))


def measure() -> Iterator[Result]:
    """The time without each piece, against that with it."""
    pieces = {
        "`evaluate`, if references are counted": "numba.core.cpu",
    }
    with tempfile.TemporaryDirectory() as cache:
        rounds = [
            [_monte_carlo(cache), *(_monte_carlo(cache, module) for module in pieces.values())]
            for _ in range(_ROUNDS)
        ]
    usual, *without = map(min, zip(*rounds, strict=True))
    for what, time in zip(pieces, without, strict=True):
        yield at_least(what, time / usual, _WORTH_IT, "slower")
