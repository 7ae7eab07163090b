# `make help` lists the targets. Each sets up what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
BISAR_DATA ?= ../shared/data
DEVICE ?= opencl
BIN := $(VENV)/bin
BISAR := $(BIN)/bisar
# The test processes already fill the cores, and idle BLAS threads would spin against them.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist worksteal

SHELL := bash
.SHELLFLAGS := -eo pipefail -c
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: help demo test test-slow test-browser test-device test-numba lint bench check-sm90 check-trials clean

help: ## this list
	@grep -hE '^[a-z0-9-]+:.*## ' $(MAKEFILE_LIST) | sed -E 's/:.*## /|/' | awk -F'|' '{printf "%-14s %s\n", $$1, $$2}'

demo: build/demo/image.h5 ## simulate, focus and measure a bistatic scene, and draw it
	$(BISAR) measure $<
	$(BISAR) show $< --dynamic-range 40 -o build/demo/image.png
	@echo "The picture is build/demo/image.png"

test: $(VENV)/.with-test ## the tests
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/.with-test ## the long tests that `make test` leaves out
	$(PYTEST) -m slow

test-browser: $(VENV)/.with-test $(VENV)/.with-browser ## the page of `view`, in chromium and firefox-esr; each is skipped if it is missing
	$(BIN)/pytest -q -rs tests/report/browser/check_*.py

test-device: $(VENV)/.with-test ## `backproject --device opencl`, which needs PoCL or a card; DEVICE=opencl:N chooses
	$(PYTEST) --device=$(DEVICE) -m any_device
	$(PYTEST) --device=$(DEVICE) tests/focus/check_device.py

# kernels/compiler uses numba's private parts. Each numba gets an environment and a cache of its own.
NUMBA_lowest := numba==$(shell sed -nE 's/.*"numba>=([0-9.]+).*/\1/p' pyproject.toml)
# pip takes the newest under the cap in pyproject.toml.
NUMBA_newest := numba
NUMBA_TESTS ?= tests/kernels

test-numba: test-numba-lowest test-numba-newest ## the kernels, with the lowest and the newest numba allowed

test-numba-%:
	$(PYTHON) -m venv build/numba-$*
	build/numba-$*/bin/pip install --quiet --disable-pip-version-check --no-compile --upgrade \
		'$(NUMBA_$*)' hypothesis pytest --editable .
	build/numba-$*/bin/python -c 'import numba; print("numba", numba.__version__)'
	rm -rf build/numba-$*/cache
	BISAR_CACHE=$(CURDIR)/build/numba-$*/cache OPENBLAS_NUM_THREADS=1 \
		build/numba-$*/bin/pytest -q -p no:cacheprovider -m 'not slow' $(NUMBA_TESTS)

lint: $(VENV)/.with-lint $(VENV)/.with-test ## style, types, and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: $(VENV)/.with-bench ## speed and memory beside the peers; BENCH=name runs one part
	$(BIN)/python -m scripts.benchmarks $(BENCH)

check-sm90: $(VENV)/.with-sm90 ## compile the device's source for an H100, and count its spills and instructions
	$(BIN)/python -m scripts.sm90

check-trials: $(VENV)/.installed ## count what `check` finds, what `autofocus` changes and how far the focusers, `radiometry` and `interfere` err, in seeded recordings
	$(BIN)/python -m scripts.trials.check
	$(BIN)/python -m scripts.trials.autofocus
	$(BIN)/python -m scripts.trials.radiometry
	$(BIN)/python -m scripts.trials.heights
	$(BIN)/python -m scripts.trials.focusers
	$(BIN)/python -m scripts.trials.coherence

clean: ## remove everything built, but not .venv
	rm -rf build

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.with-%: $(VENV)/.installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@

# Every scenario in configs/ has these products, as build/NAME/PRODUCT.
build/%/raw.h5: configs/%.yaml | $(VENV)/.installed
	@mkdir -p $(@D)
	$(BISAR) simulate $< -o $@

build/%/compressed.h5: build/%/raw.h5
	$(BISAR) rangecomp $< -o $@

build/%/image.h5: build/%/compressed.h5
	$(BISAR) backproject $< $(FOCUS) -o $@

build/%.png: build/%.h5
	$(BISAR) show $< $(SHOW) -o $@

include scripts/measured/measured.mk scripts/reproduction/reproduce.mk
