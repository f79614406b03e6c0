PYTHON ?= python3
VENV ?= .venv
ROS_VENV ?= .venv-ros
BIN := $(VENV)/bin
PLATFORM := $(shell $(PYTHON) -c 'import platform as p, sys; print(p.system(), p.machine(), sys.version_info[1], sep="-")')

.PHONY: setup demo test test-library test-ros ros-environment lint benchmark

setup: $(VENV)/installed-dev

$(VENV)/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# Apart, so that the demo does not wait for PyTorch.
$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: $(VENV)/installed
	$(BIN)/asap plan examples/winch.3mf -o out/demo --robot
	$(BIN)/asap simulate out/demo --record out/demo/build.gif

test:
	$(MAKE) --jobs 2 lint ros-environment
	$(MAKE) --assume-old=lint test-ros test-library

test-library: lint
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# The ROS wheels restart every Python process of their environment, so they get one of their own.
$(ROS_VENV)/installed: pyproject.toml .ci/ros-wheels.txt
	test -x $(ROS_VENV)/bin/python || $(PYTHON) -m venv $(ROS_VENV)
	$(PYTHON) -c 'import tomllib; print(*tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' \
		> $(ROS_VENV)/library.txt
	$(ROS_VENV)/bin/python -m pip install --quiet -r .ci/ros-wheels.txt -r $(ROS_VENV)/library.txt
	$(ROS_VENV)/bin/python .ci/repoint_wheels.py
	touch $@

ifeq ($(filter Linux-x86_64-11 Linux-x86_64-12,$(PLATFORM)),)
test-ros:
	@echo "SKIPPED the ROS tests: they use wheels for Python 3.11 or 3.12 on x86-64 Linux."
else ifneq ($(words $(shell command -v cmake; command -v c++)),2)
test-ros:
	@echo "SKIPPED the ROS tests: generating their messages needs cmake and a C++ compiler."
else
ros-environment: $(ROS_VENV)/installed
test-ros: lint ros-environment
	.ci/test-ros $(ROS_VENV)
endif

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: setup
	$(BIN)/python benchmarks/speed.py
