# Every target does its own set-up. A fresh machine needs Python 3.11 or later and a C compiler.
PYTHON ?= python3
VENV := $(CURDIR)/.venv
UV := $(or $(shell command -v uv),$(CURDIR)/.venv-uv/bin/uv)
export PATH := $(VENV)/bin:$(PATH)
export UV_PROGRAM := $(UV)
export VIRTUAL_ENV := $(VENV)
# Absolute paths, so that the rebuild on import works without activating the environment.
export NINJA := $(VENV)/bin/ninja
export CYTHON := $(VENV)/bin/cython
unexport PYTHONDONTWRITEBYTECODE
# Under --jobs, ninja would look for make's job server, which only a sub-make is given.
unexport MAKEFLAGS
CONDA_FORGE := micromamba create --yes --quiet --override-channels --channel conda-forge

.PHONY: demo docs test lint test-wheel test-slow bench calibrate setup

demo: $(VENV)/base
	$(VENV)/bin/fdrplug demo

docs: setup
	$(VENV)/bin/python -m scripts.manual build/manual
	@echo "The manual is at $(CURDIR)/build/manual/html/index.html"

test: lint
	$(VENV)/bin/pytest -n 2 --dist loadfile

test-wheel: setup
	$(VENV)/bin/pytest -m wheel tests/end_to_end/test_install.py

test-slow: setup
	$(VENV)/bin/pytest -m slow

bench: setup
	$(VENV)/bin/python -m benchmarks speed

calibrate: setup
	$(VENV)/bin/python -m benchmarks calibrate

lint: setup
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	@# The import hook of the editable install would hide the sources.
	MESONPY_EDITABLE_SKIP=$(firstword $(wildcard $(CURDIR)/build/cp*)) $(VENV)/bin/lint-imports --no-logo

setup: $(VENV)/dev $(VENV)/base

$(CURDIR)/.venv-uv/bin/uv:
	$(PYTHON) -m venv .venv-uv
	.venv-uv/bin/pip install --quiet uv

$(VENV)/pyvenv.cfg: | $(UV)
	$(UV) venv --quiet --python $(PYTHON) $(VENV)

# The kernels' folder is a prerequisite so that a new kernel is picked up. An edited one rebuilds on import.
$(VENV)/base: $(VENV)/pyvenv.cfg pyproject.toml meson.build fdrplug/_kernels $(wildcard fdrplug/_kernels/*.pyx)
	$(UV) pip install --quiet --constraint constraints.txt --group build
	$(UV) pip install --quiet --constraint constraints.txt --no-build-isolation --reinstall-package fdrplug --editable .
	@# Made now, or the first import would make the folder look changed.
	mkdir -p fdrplug/_kernels/__pycache__
	touch $@

# rpy2 builds against R, so it is installed only where R is. Without it the R tests skip.
$(VENV)/dev: $(VENV)/pyvenv.cfg pyproject.toml constraints.txt
	$(UV) pip install --quiet --constraint constraints.txt --group dev --requirements pyproject.toml --extra all
	if command -v R >/dev/null; then $(UV) pip install --quiet --constraint constraints.txt rpy2 \
		|| echo "rpy2 did not build, so the R tests will skip"; fi
	touch $@

include $(wildcard */*.mk)
