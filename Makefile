PYTHON ?= python3
VENV ?= .venv
ROS_VENV ?= .venv-ros
GAZEBO ?= .venv-gazebo
BIN := $(VENV)/bin
PLATFORM := $(shell $(PYTHON) -c 'import platform as p, sys; print(p.system(), p.machine(), sys.version_info[1], sep="-")')

.PHONY: setup demo kernels test test-library test-ros test-launch ros-environment gazebo-environment lint benchmark

setup: $(VENV)/installed-dev

$(VENV)/installed: pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	ASAP_SHIP_KERNELS=0 $(BIN)/python -m pip install --quiet --editable .
	$(BIN)/python -m compileall -q src/asap
	touch $@

# Apart, so that the demo does not wait for PyTorch.
$(VENV)/installed-dev: $(VENV)/installed
	ASAP_SHIP_KERNELS=0 $(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

demo: $(VENV)/installed
	$(BIN)/asap plan examples/pump.3mf -o out/demo --cell config/cell_tools.yaml
	$(BIN)/asap simulate out/demo --record out/demo/build.gif

test:
	$(MAKE) --jobs 4 kernels lint ros-environment gazebo-environment
	$(MAKE) --jobs 2 --output-sync=target --assume-old=lint test-ros test-library

# Once, and not by each worker that needs them.
kernels: setup
	$(BIN)/python -m asap.geometry.kernels.precompiling

test-library: lint
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

# The ROS wheels restart every Python process of their environment, so they get one of their own.
# It stands for the Python of a stock installation, so the library's dependencies go into yet another.
$(ROS_VENV)/installed: .ci/ros-wheels.txt
	$(PYTHON) -m venv --clear $(ROS_VENV)
	$(ROS_VENV)/bin/python -m pip install --quiet -r .ci/ros-wheels.txt
	$(ROS_VENV)/bin/python .ci/repoint_wheels.py
	touch $@

$(ROS_VENV)/library/installed: $(ROS_VENV)/installed pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(PYTHON) .ci/requirements.py | $(@D)/bin/python -m pip install --quiet -c .ci/ros-wheels.txt -r /dev/stdin
	touch $@

# The Gazebo tests skip where this cannot be had.
$(GAZEBO)/installed:
	rm -rf $(GAZEBO)
	micromamba create --yes --quiet --prefix $(abspath $(GAZEBO)) --override-channels --channel conda-forge libgz-sim8=8.10 \
		&& touch $@ || echo "SKIPPED installing Gazebo: micromamba failed. Its test will skip."

ifeq ($(filter Linux-x86_64-11 Linux-x86_64-12,$(PLATFORM)),)
test-ros:
	@echo "SKIPPED the ROS tests: they use wheels for Python 3.11 or 3.12 on x86-64 Linux."
else ifneq ($(words $(shell command -v cmake; command -v c++)),2)
test-ros:
	@echo "SKIPPED the ROS tests: generating their messages needs cmake and a C++ compiler."
else
ros-environment: $(ROS_VENV)/library/installed
gazebo-environment: $(if $(shell command -v micromamba),$(GAZEBO)/installed)
test-ros: lint ros-environment gazebo-environment
	ASAP_GAZEBO=$(abspath $(GAZEBO)) .ci/test-ros $(ROS_VENV)
endif

# For a machine with Jazzy, after `rosdep install`. Jazzy's binaries are built against NumPy 1.26.
.venv-jazzy/installed: pyproject.toml
	python3 -m venv --system-site-packages $(@D)
	$(@D)/bin/pip install --quiet '.[hardware]' 'numpy<2'
	touch $@

test-launch: .venv-jazzy/installed
	.ci/test-launch

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: setup
	$(BIN)/python benchmarks/speed.py
