PYTHON ?= python3
BIN := .venv/bin
PACKAGES := behaviours devices missions skills

.PHONY: demo test lint reference bench

demo: .venv/.runtime
	$(BIN)/bondwork run masonry --speed 10

# Tests start many processes, and under PYTHONDONTWRITEBYTECODE each would compile the source anew.
test: .venv/.dev
	$(BIN)/python -m compileall -q $(PACKAGES)
	$(BIN)/pytest -n auto --dist loadgroup -q

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reference: .venv/.dev
	$(BIN)/bondwork nodes --reference docs/reference
	$(BIN)/python -m bondwork.missions.testing.listing > docs/reference/faults.md
	$(BIN)/python -m bondwork.missions.diagrams > docs/reference/states.md

bench: .venv/.dev
	set -e; for script in tests/benchmarks/bench_*.py; do echo "== $$script"; $(BIN)/python $$script; done

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.runtime: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

# mypy and editors cannot follow the package-dir mapping, so they get a view made of links.
.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[dev]"
	mkdir -p .venv/view/bondwork
	for package in $(PACKAGES); do ln -sfn ../../../$$package .venv/view/bondwork/$$package; done
	touch $@ .venv/.runtime
