"""The check of the layers can fail."""

import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_a_wrong_import_breaks_the_contracts(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    copy = shutil.copytree(ROOT / "freeboundary", tmp_path / "freeboundary", ignore=ignore)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    with (copy / "_table" / "splines.py").open("a") as file:
        file.write("from .._solvers import discounting\n")
    line = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert "those below it BROKEN" in done.stdout and "loads no solver BROKEN" in done.stdout
