PYTHON ?= python3
BIN := .venv/bin
ROS_BIN := .venv-ros/bin
PACKAGES := behaviours devices missions skills

.PHONY: demo test test-ros lint reference bench bench-ros

demo: .venv/.runtime
	$(BIN)/bondwork run masonry --speed 10

# Tests start many processes, and under PYTHONDONTWRITEBYTECODE each would compile the source anew.
test: .venv/.dev
	$(BIN)/python -m compileall -q $(PACKAGES)
	$(BIN)/pytest -n auto --dist loadgroup --no-loadscope-reorder -q

# Runs a command of the ROS venv where DDS cannot leave this machine. Where there is no such place,
# it says why and installs nothing.
with-ros = if tests/ros/isolated; then $(MAKE) .venv-ros/.ready && tests/ros/isolated $(ROS_BIN)/$(1); fi

test-ros:
	@$(call with-ros,python -m pytest -q tests/ros)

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
	set -e; for script in $(filter-out %_ros.py,$(wildcard tests/benchmarks/bench_*.py)); do \
		echo "== $$script"; $(BIN)/python $$script; done
	$(MAKE) bench-ros

bench-ros:
	@$(call with-ros,python tests/benchmarks/bench_ros.py)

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

# The ROS wheels start every Python of their venv again with a library path, so they get their own.
.venv-ros/.ready: pyproject.toml tests/ros/requirements.txt
	test -x $(ROS_BIN)/python || $(PYTHON) -m venv .venv-ros
	$(ROS_BIN)/python -m pip install --quiet --editable . --requirement tests/ros/requirements.txt
	touch $@
