# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.13`.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: help demo test test-slow test-slow-local test-slow-slurm lint docs generated-docs bench install install-dev

help:
	@echo "make demo       three questions about Benders cuts, answered in about two minutes"
	@echo "make test       the tests, but for the slow ones (make test-slow)"
	@echo "make lint       ruff, mypy and import-linter"
	@echo "make docs       the manual as a searchable site, with every link checked"
	@echo "make bench      the benchmarks"
	@echo "make install    only the set-up; the command is then $(BIN)/cutsweep"

install: .venv/installed

install-dev: .venv/installed-dev

demo: .venv/installed
	$(BIN)/cutsweep generate --out examples/instances/demo --count 20 --seed 1 --buses 70:90
	$(BIN)/cutsweep run examples/demo.toml --out sweeps/demo
	$(BIN)/cutsweep report sweeps/demo

test: .venv/installed-dev
	$(BIN)/pytest -n auto -m "not slow"

test-slow: test-slow-local test-slow-slurm

test-slow-local: .venv/installed-dev
	$(BIN)/pytest -n auto --dist worksteal --durations 10 -m "slow and not slurm"

# These mostly wait for SLURM, so they need not have a core each.
test-slow-slurm: .venv/installed-dev
	$(BIN)/pytest -n 4 --dist worksteal --durations 10 -m "slow and slurm"

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Any warning fails the build. It starts afresh, since a link may break while its page is unchanged.
docs: .venv/installed-dev
	rm -rf build/site
	$(BIN)/python -m sphinx --quiet --fail-on-warning --conf-dir docs . build/site
	@echo "Open $(CURDIR)/build/site/index.html"

# Rewrites docs/reference.md and docs/study.md, which are committed.
generated-docs: .venv/installed
	$(BIN)/python -m docs.reference
	$(BIN)/python -m docs.report_parameters
	$(BIN)/python -m docs.study

bench: .venv/installed
	$(INSTALL) -e ".[bench]"
	$(BIN)/python -m benchmarks

# pip is the last thing that venv makes, so a set-up that failed halfway is done again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("cutsweep needs Python 3.11 or newer. Try: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e .
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e ".[dev,docs]"
	@touch $@ .venv/installed
