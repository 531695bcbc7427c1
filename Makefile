PYTHON ?= python3
BIN := .venv/bin

.PHONY: book record test quick pdf bench

book: .venv/installed
	$(BIN)/epiaudit build

record: .venv/installed
	$(BIN)/epiaudit build --record

test: .venv/installed .venv-cff/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	.venv-cff/bin/cffconvert --validate
	$(BIN)/pytest -n 2 --dist loadgroup $(PYTEST)

# Without the tests that install the package and build the book.
quick:
	$(MAKE) test PYTEST='-m "not slow"'

pdf: book
	$(BIN)/epiaudit pdf

bench: .venv/installed
	$(BIN)/python tests/benchmarks/bench.py

.venv/installed: requirements.lock pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -r requirements.lock
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --no-build-isolation -e .
	touch $@

# cffconvert needs an older jsonschema than Jupyter does, so it has an environment of its own.
.venv-cff/installed:
	$(PYTHON) -m venv .venv-cff
	.venv-cff/bin/python -m pip install --quiet --disable-pip-version-check cffconvert==2.0.0
	touch $@
