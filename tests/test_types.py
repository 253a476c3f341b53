import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import freeboundary as fb

CLIENT = """
from typing import assert_type
import numpy as np
from numpy.typing import NDArray
import freeboundary as fb
from freeboundary import procedures as pr
table, problem, x = fb.load("discounted"), fb.SamplingProblem(1, cost=1), np.ones(2)
beliefs = pr.NormalBeliefs([0, 0], 1, 1)
assert_type(table.value(0, 1.0), float)
assert_type(table.value(x, 1.0), NDArray[np.float64])
assert_type(table.gradient(0, 1), tuple[float, float])
assert_type(problem.value(0, 1), float)
assert_type(problem.bounds(x)[0], NDArray[np.float64])
assert_type(fb.gittins_index(0, x), NDArray[np.float64])
assert_type(fb.bernoulli_gittins_index(1, 1), float)
assert_type(fb.approximations.chick_gans(1), float)
assert_type(fb.solve("discounted", accuracy="fast"), fb.Table)
pr.Selector(beliefs, cost=1, stopping="esp")
pr.Selector(beliefs, cots=1)  # wrong
pr.evaluate(beliefs, cost=1, stopping="espp")  # wrong
pr.select_best(lambda i, rng: 0.0, beliefs, cost=1, allocation="kg")  # wrong
fb.solve("discounted", accuracy="fats")  # wrong
table.function("value", backend="tf")  # wrong
assert_type(table.function("value")(0, s=1.0), float)
assert_type(fb.function("upper")(1, 1, 0.1, 0, 0), float)
assert_type(problem.function("pcs", n_range=(1, 9))(0, 2), float)
problem.function("upper", n_range=(1, 9), backend="jax")(x)
table.function("boundary")(0, 1)  # wrong
fb.function("premium", backend="torch")(x, 1, 1, 0.1, 0)  # wrong
fb.function("lower")(x, 1, 0.1, 0, 0)  # wrong
problem.function("lower", n_range=(1, 9))(0, 2)  # wrong
problem.function("value", n_range=(1, 9), backend="jax")("0", 2)  # wrong
"""


def test_a_strict_client(tmp_path):
    (tmp_path / "client.py").write_text(CLIENT)
    line = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", "client.py"]
    where = {"cwd": tmp_path, "env": {**os.environ, "MYPYPATH": str(Path(fb.__file__).parents[1])}}
    printed = subprocess.run(line, capture_output=True, text=True, **where).stdout
    wrong = {i for i, text in enumerate(CLIENT.splitlines(), 1) if text.endswith("# wrong")}
    assert set(map(int, re.findall(r"client.py:(\d+): error", printed))) == wrong, printed


def test_signatures_are_readable():
    for module in (fb, fb.approximations, fb.planning, fb.plots, fb.procedures):
        for name in module.__all__:
            if (
                callable(found := getattr(module, name))
                and name != "State"
                and "Warning" not in name
                and "Error" not in name
            ):
                assert len(str(inspect.signature(found))) < 600, name
