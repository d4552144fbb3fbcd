PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# Installing compiles the files that common/compiled.py lists.
BUILT_FROM := pyproject.toml hatch_build.py $(shell sed -n 's/^    "\(.*\.py\)",$$/\1/p' common/compiled.py)

.PHONY: run test test-browser test-deploy test-radio test-ns3 lab lint bench clean

# make run ARGS="survey.csv --topology ring"
run: $(VENV)/.run
	$(BIN)/daa run $(ARGS)

# One worker more than a small machine has cores, because many tests wait for a failure timeout.
test: $(VENV)/.dev
	$(BIN)/pytest -n 3 --dist worksteal $(ARGS)

test-browser: $(VENV)/.dev
	$(BIN)/pytest -m browser $(ARGS)

test-deploy: $(VENV)/.dev
	$(BIN)/pytest -m deploy $(ARGS)

test-radio: $(VENV)/.dev
	$(BIN)/pytest -m radio tests/radio $(ARGS)

test-ns3: $(VENV)/.dev
	$(BIN)/pytest -m ns3 tests/ns3 $(ARGS)

# daa steer and its dashboard on emulated radios
lab: $(VENV)/.dev
	$(BIN)/python -m lab $(ARGS)

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.$(or $(NAME),quality) $(ARGS)

clean:
	rm -rf $(VENV) common/_kernels.*

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit("daa needs Python 3.11 or newer: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: $(BUILT_FROM) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.dev $(VENV)/.bench: $(BUILT_FROM) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$(subst .,,$(@F))]'
	@touch $@ $(VENV)/.run
