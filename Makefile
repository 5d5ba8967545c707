# Each target sets up what it needs in a virtual environment. No ROS install is required.
PYTHON ?= python3
VENV ?= .venv
# The node tests mostly wait, each in a DDS domain of its own, so they run well side by side.
JOBS ?= 2
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
LINTERS := ruff==0.17.7 mypy==2.4.1

.PHONY: demo test lint bench figures clean

demo: $(VENV)/.ros
	$(BIN)/resilient-control run robot --episodes 3
	$(BIN)/resilient-control run errand --drive differential --frame map --scale 0.5

test: export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
test: $(VENV)/.test
	$(BIN)/python -m pytest --numprocesses $(JOBS) --dist worksteal $(PYTEST_ARGS)

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST
bench: $(VENV)/.bench
	$(BIN)/python bench/run.py $(BENCH_ARGS)

figures: $(VENV)/.ros
	$(BIN)/python docs/figures.py

clean:
	rm -rf $(VENV) build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache

$(VENV)/.ros: setup.py
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable '.[ros]'
	touch $@

$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: $(VENV)/.ros
	$(INSTALL) --editable '.[ros,$*]'
	touch $@

$(VENV)/.lint: $(VENV)/.ros Makefile
	$(INSTALL) $(LINTERS)
	touch $@
