PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := $(shell find src/asap -name '*.py')

.PHONY: setup demo test lint benchmark

setup: $(VENV)/installed $(VENV)/compiled

$(VENV)/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

# Numba does not notice when a function that it inlined from another file has changed.
$(VENV)/compiled: $(VENV)/installed $(shell grep -l '^@inner' $(SOURCES))
	find src/asap -name '*.nb[ic]' -delete
	touch $@

demo: setup
	$(BIN)/asap plan examples/winch.3mf -o out/demo --robot
	$(BIN)/asap simulate out/demo --record out/demo/build.gif

test: lint
	$(BIN)/pytest

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: setup
	$(BIN)/python benchmarks/stages.py
