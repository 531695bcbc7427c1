PYTHON ?= python3
OTHER_PYTHON ?= 3.13
OLDEST_PYTHON ?= 3.11
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check
UV := $(BIN)/python -m uv --quiet --system-certs --no-python-downloads
INSTALL := $(BIN)/python $(PIP) --constraint requirements.lock

.PHONY: book record pdf lint quick test floors rounding sweep bench
.NOTPARALLEL:

# ONLY=NAME builds one chapter. SUMMARY=FILE adds the closing report to that file, as GitHub asks of a job.
# SITE_URL=ADDRESS is where the site will stand, for its citations.
SUMMARY ?= $(GITHUB_STEP_SUMMARY)
BUILD = $(BIN)/epiaudit build $(if $(ONLY),--only "$(ONLY)") $(if $(SUMMARY),--summary "$(SUMMARY)") \
  $(if $(SITE_URL),--url "$(SITE_URL)")

book: .venv/book
	$(BUILD)

record: .venv/book
	$(BUILD) --record

pdf test: override ONLY =

pdf: .venv/pdf book
	$(BIN)/epiaudit pdf

lint: .venv/dev .venv-cff/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	.venv-cff/bin/cffconvert --validate

quick: lint .venv/roadrunner
	$(BIN)/pytest -n 2 --dist loadgroup -m "not slow" $(PYTEST)

# The tests of the site read the one that `book` has just built.
test: lint .venv/roadrunner book
	EPIAUDIT_SITE=_build/html $(BIN)/pytest -n 2 --dist loadgroup $(PYTEST)

floors: .venv-floors/installed
	.venv-floors/bin/pytest -n 2 --dist loadgroup -m "not slow" $(PYTEST)

rounding: .venv/dev
	$(BIN)/python tests/rounding.py --python $(OTHER_PYTHON) $(ONLY)

sweep: .venv/dev
	$(BIN)/python tests/sweep.py $(ONLY)

bench: .venv/dev .venv/roadrunner
	$(BIN)/python tests/bench.py $(ONLY)

NEW_ENOUGH := -c 'import sys; sys.exit(sys.version_info < (3, 11))'

# A stamp holds the folder that it was made in. In a clone that was copied or moved, it is out of date.
STAMPS := .venv/book .venv-floors/installed .venv-cff/installed
.PHONY: $(shell for stamp in $(STAMPS); do [ "$$(cat $$stamp 2>/dev/null)" = "$$(pwd -P)" ] || echo $$stamp; done)

# Keep the environment $(1) if its pip runs, from this folder, in a Python that is new enough. Else make it anew.
define environment
@$(1)/bin/pip --version 2>/dev/null | grep -qF " from $$(pwd -P)/$(1)/" && $(1)/bin/python $(NEW_ENOUGH) || { \
  $(PYTHON) $(NEW_ENOUGH) || { \
    echo "This needs Python 3.11 or later, and $(PYTHON) is not that. Name one: make book PYTHON=python3.11"; exit 1; }; \
  echo "Making $(1)"; $(PYTHON) -m venv --clear $(1); }
endef

# Each target installs only what it needs. The lock gives the versions.
.venv/book: requirements.lock pyproject.toml
	$(call environment,.venv)
	$(INSTALL) hatchling editables
	$(INSTALL) --no-build-isolation --editable .
	pwd -P > $@

.venv/pdf .venv/dev: .venv/book
	$(INSTALL) --no-build-isolation --editable ".[$(@F)]"
	touch $@

.venv/roadrunner: .venv/book
	$(INSTALL) --only-binary libroadrunner libroadrunner && touch $@ || \
	  echo "libroadrunner did not install (it has no wheel for ARM Linux or macOS 14): what needs it will be skipped."

# The oldest versions that pyproject.toml allows. Some have no wheel for a later Python.
.venv-floors/installed: .venv/dev tests/floors.py
	$(UV) venv --clear --python $(OLDEST_PYTHON) .venv-floors
	$(BIN)/python tests/floors.py > .venv-floors/constraints.txt
	$(UV) pip install --compile-bytecode --python .venv-floors --constraint .venv-floors/constraints.txt --editable ".[dev]"
	pwd -P > $@

# cffconvert needs an older jsonschema than Jupyter does, so it has an environment of its own.
.venv-cff/installed:
	$(call environment,.venv-cff)
	.venv-cff/bin/python $(PIP) cffconvert==2.0.0
	pwd -P > $@
