PYTHON ?= python3
NEWEST ?= $(shell bash -c 'compgen -c python3.' | grep -xE 'python3\.[0-9]+' | sort -V | tail -1)
VENV := .venv
BIN := $(VENV)/bin
SUITE := pytest --numprocesses 3 --dist loadfile

.PHONY: demo test test-all test-oldest test-newest lint docs bench trials fuzz

demo: $(VENV)/.product
	@$(BIN)/ecstore demo

# Of the browser's tests it keeps the journeys, nginx and axe-core, to stay within ten minutes on two slow cores.
test: $(VENV)/.test
	$(BIN)/python -m $(SUITE) -k 'test_axe_finds or not (test_web_pages or test_web_as_shown)'

test-all: $(VENV)/.test
	$(BIN)/python -m $(SUITE)

test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	grep -oE '"[a-z][^" ]*>=[0-9][^",;]*' pyproject.toml | sed -E 's/"//; s/\[.*\]//; s/>=/==/' > .venv-oldest/bounds.txt
	.venv-oldest/bin/python -m pip install --quiet --constraint .venv-oldest/bounds.txt --editable '.[test]'
	.venv-oldest/bin/python -m $(SUITE)

test-newest:
	$(NEWEST) -m venv --clear .venv-newest
	.venv-newest/bin/python -m pip install --quiet --editable '.[test]'
	.venv-newest/bin/python -m $(SUITE)

lint: $(VENV)/.lint node_modules/.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports
	node_modules/.bin/eslint ecstore/web/static
	node_modules/.bin/tsc

docs: $(VENV)/.product
	$(BIN)/python docs/make_reference.py

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/compare.py

trials: $(VENV)/.test
	$(BIN)/python benchmarks/trials.py

fuzz: $(VENV)/.test $(VENV)/.fuzz
	$(BIN)/python benchmarks/fuzz.py

node_modules/.ready: package.json
	npm install --silent --no-package-lock --no-audit --no-fund --ignore-scripts
	@touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

# .test, .lint, .bench and .fuzz: the product with that extra
$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
