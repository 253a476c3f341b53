# Every target sets up its own virtual environment first. Choose Python with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SELECT := not slow
# The tests start many interpreters. A module is byte-compiled once, when it is first imported.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: test test-quick test-all test-oldest lint pytest docs tables validation benchmarks

test: $(VENV)/.dev
	$(MAKE) --no-print-directory --jobs 2 pytest lint docs SELECT="$(SELECT)"

# For use between edits. It leaves out the files that compile most, and those that start processes.
test-quick: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto --dist loadfile -m "$(SELECT)" @tests/quick.txt tests

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy
	$(BIN)/python docs/check_docstrings.py

docs: $(VENV)/.dev
	rm -rf docs/reference/generated
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/site

pytest: $(VENV)/.dev
	$(BIN)/python -m pytest -q -n auto --dist loadfile -m "$(SELECT)"

test-all: $(VENV)/.torch
	$(MAKE) --no-print-directory test SELECT=

# The least versions have wheels for Python 3.11 and 3.12 only.
test-oldest: $(VENV)-oldest/.oldest
	$(VENV)-oldest/bin/python -m pytest -q -n auto --dist loadfile -m "$(SELECT)"

tables: $(VENV)/.base
	$(BIN)/freeboundary build undiscounted discounted fallback --out tables
	$(BIN)/freeboundary build whole_samples --out tables  # It is made over the three above.

validation: $(VENV)/.dev
	$(BIN)/python -m validation

benchmarks: $(VENV)/.dev
	$(BIN)/python -m benchmarks

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.base

$(VENV)/.torch: $(VENV)/.dev
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev,torch]'
	touch $@

$(VENV)-oldest/.oldest: pyproject.toml tests/oldest.py
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python tests/oldest.py > $(@D)/oldest.txt
	$(@D)/bin/python -m pip install --quiet --no-compile --constraint $(@D)/oldest.txt --editable '.[dev,torch]'
	touch $@
