"""Past each limit in `docs/api.md` comes a quick refusal, tried under a cap on memory and time."""

import io
import subprocess
import sys
import zipfile

import openpyxl
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's resource limits")
CAPPED = """
import resource, sys
import numpy as np
import freeboundary as fb
from freeboundary import procedures as pr
from freeboundary.cli import main
from click.testing import CliRunner

def command(*words):
    raise ValueError(CliRunner().invoke(main, words, catch_exceptions=False).stderr)

beliefs, normal = pr.NormalBeliefs([0, 0], 1, 1), lambda i, rng: rng.normal()
walk = fb.processes.BrownianMotion(0, 1)
with open("/proc/self/statm") as file:
    used = int(file.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**9,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for call in sys.argv[1:]:
    try:
        print("answered", repr(eval(call))[:50])
    except ValueError as error:
        print(repr(str(error)))
"""
CALLS = [
    "fb.SamplingProblem(1, cost=0.1, looks=np.arange(1, 10**6 + 1))",
    "fb.SamplingProblem(1, cost=0.1, looks=range(1, 10**12))",
    "fb.DiffusionProblem(walk, max, x_range=(0, 1), t_range=(0, 1e9), looks=range(1, 10**9))",
    "fb.gittins_index(0, 1, discount_factor=1, rounds_left=1e300)",
    "fb.gittins_index(0, 3, discount_factor=1, rounds_left=1e9, known_sigma=False)",
    "fb.bernoulli_gittins_index(1, 1, discount_factor=1, rounds_left=1e300, exact=False)",
    "fb.solve('undiscounted', grid=(10**6, 10**6))",
    "fb.solve('undiscounted', scheme=fb.Scheme(10**5))",
    "fb.convergence('undiscounted', fb.Scheme(), nodes=[10, 10**5])",
    "pr.evaluate(beliefs, cost=0.1, replications=10**10)",
    "pr.Selector(beliefs, cost=0.1).plan(10**12)",
    "pr.Selector(beliefs, cost=0.1, allocation='ll_stage', stage_size=10**12)",
    "pr.Selector(beliefs, cost=abs, max_samples=1e12, allocation='kg1', stopping='kg1')",
    "pr.select_best(normal, beliefs, cost=0.1, batch=10**12)",
    "command('export', 'undiscounted', '--s', '1:10:10000', '--w', '0:1:10000')",
    "command('export', 'undiscounted', '--w', '0:1:1e12')",
    "command('advise', 'empty_cells.xlsx', '--cost', '1')",
    "command('advise', 'merged.xlsx', '--cost', '1')",
]


def write_workbook(path, old, new):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append([1.5, 2.5])
    book.save(saved)
    with zipfile.ZipFile(saved) as parts, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as out:
        for name in parts.namelist():
            out.writestr(name, parts.read(name).replace(old, new))


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    folder, merged = tmp_path_factory.mktemp("limits"), b'<mergeCell ref="A2:XFD1000000"/>'
    write_workbook(folder / "empty_cells.xlsx", b"</row>", b"<c/>" * 9_000_000 + b"</row>")
    write_workbook(
        folder / "merged.xlsx", b"</sheetData>", b"</sheetData><mergeCells>%s</mergeCells>" % merged
    )
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *CALLS], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return dict(zip(CALLS, done.stdout.splitlines(), strict=True))


@pytest.mark.parametrize("call", CALLS)
def test_the_refusal_states_the_limit(messages, call):
    assert "limit" in messages[call]
