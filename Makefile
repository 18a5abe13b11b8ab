PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# Threads slow down matrices this small, and the tests already run in parallel.
export OPENBLAS_NUM_THREADS ?= 1

.PHONY: demo test lint bench install clean

demo: $(VENV)/.installed
	$(BIN)/ratecli bootstrap example:sofr --at 1Y,2Y,5Y,10Y,30Y --table curve
	$(BIN)/ratecli calibrate hull-white example:sofr --expiries 2Y,5Y,10Y --tenors 2Y,10Y
	$(BIN)/ratecli price swaption example:sofr --expiry 5Y --tenor 10Y --strike ATM+50bp

install: $(VENV)/.installed

test: $(VENV)/.installed-dev
	$(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks

clean:
	rm -rf $(VENV) build dist .hypothesis .import_linter_cache .mypy_cache .pytest_cache .ruff_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ratecli needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	@touch $@ $(VENV)/.installed
