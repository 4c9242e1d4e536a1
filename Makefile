PYTHON ?= python3
BIN := .venv/bin
LAYERS := $(wildcard saa bnb colgen heuristics operations pricing engines models)
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable
TEST := pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

.PHONY: demo test test-slow docs setup lint test-minimum bench check-install tree

demo: .venv/core
	$(BIN)/netdesign sweep --customers examples/sales/orders.csv --vary max_open=1..10 --out out/sales

test: setup
	$(BIN)/$(TEST) -m "not slow"

test-slow: setup
	$(BIN)/$(TEST) -m slow

docs: setup
	$(BIN)/python tools/build_manual.py
	PATH="$(BIN):$$PATH" mkdocs build --strict

setup: .venv/all tree

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Each dependency at the oldest version that pyproject.toml allows. Their own, newer ones warn of them.
test-minimum:
	$(PYTHON) -m venv --clear build/minimum
	sed -nE '/^requires/!s/.*"([a-z-]+)(\[[a-z]+\])?>=([0-9.]+)[",;].*/\1==\3/p' pyproject.toml > build/minimum/pins.txt
	build/minimum/bin/pip install --quiet --disable-pip-version-check --constraint build/minimum/pins.txt \
		--editable ".[geo,gurobi,scip,dask]" hypothesis pytest pytest-xdist
	build/minimum/bin/$(TEST) -W ignore::DeprecationWarning

bench: setup
	$(BIN)/pytest bench/kernels.py --benchmark-columns=min,median,rounds --benchmark-sort=name
	$(BIN)/python -m bench.risk_pooling
	$(BIN)/python -m bench.scale
	$(BIN)/python -m bench.national
	$(BIN)/python -m bench.hard
	$(BIN)/python -m bench.small_problems
	$(BIN)/python -m bench.constraints
	$(BIN)/python -m bench.risk
	$(BIN)/python -m bench.limits
	$(BIN)/python -m bench.proofs
	$(BIN)/python -m bench.supply_network
	$(BIN)/python -m bench.lanes
	$(BIN)/python -m bench.lane_papers
	$(BIN)/python -m bench.transport
	$(BIN)/python -m bench.two_echelon
	$(BIN)/python -m bench.covering
	$(BIN)/python -m bench.executors
	$(BIN)/python -m bench.reading
	$(BIN)/python -m bench.reports
	$(BIN)/python -m bench.startup

check-install:
	PYTHON=$(PYTHON) bash tools/check_install.sh

# Static tools cannot follow the package mapping in pyproject.toml, so they read this tree of links.
tree:
	@rm -rf build/tree && mkdir -p build/tree/netdesign
	@ln -s $(addprefix ../../../,$(LAYERS) $(filter-out %__pycache__,$(wildcard netdesign/*))) build/tree/netdesign

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/core: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[geo]"
	@touch $@

.venv/all: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[geo,gurobi,scip,dask,dev]"
	@touch $@ .venv/core
