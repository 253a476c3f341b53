"""The public names: where they say that they live, and their docstrings' examples."""

import doctest
import inspect
import pickle
import pydoc

import pytest

import freeboundary as fb

MODULES = fb, fb.approximations, fb.planning, fb.plots, fb.procedures, fb.processes
PUBLIC = [
    (module, name)
    for module in MODULES
    for name in module.__all__
    if callable(getattr(module, name))
]


def examples_of(module, name):
    """pytest's own search passes over whatever says that it lives in another module."""
    tests = doctest.DocTestFinder().find(getattr(module, name), name, module=False, globs={})
    return [test for test in tests if test.examples]


@pytest.mark.parametrize(("module", "name"), PUBLIC, ids=[name for _, name in PUBLIC])
def test_home_and_examples(module, name, tmp_path, monkeypatch):
    found = getattr(module, name)
    assert found.__module__ == module.__name__
    assert pickle.loads(pickle.dumps(found)) is found
    monkeypatch.chdir(tmp_path)
    tests = examples_of(module, name)
    assert bool(tests) >= (">>>" in (inspect.getdoc(found) or ""))
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    assert sum(runner.run(test).failed for test in tests) == 0


def test_help_lists_only_public_things():
    assert {name for name in dir(fb) if not name.startswith("__")} <= set(fb.__all__)
    text = pydoc.plain(pydoc.render_doc(fb))
    contents = text.split("PACKAGE CONTENTS\n")[1].split("\n\n")[0].replace("(package)", "").split()
    assert {name for name in contents if not name.startswith("_")} <= {*fb.__all__, "cli", "errors"}
    assert "__getattr__(name" not in text
