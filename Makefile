PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup run test test-slow lint format lock bench chaos fuzz

setup: .venv/installed .venv/protos
	@$(BIN)/python -m compileall -q libs services

.venv/installed: requirements-dev.lock pyproject.toml
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-deps -r requirements-dev.lock
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation -e .
	touch $@

.venv/protos: $(shell find protos -name '*.proto') | .venv/installed
	$(BIN)/python tools/generate_protos.py
	touch $@

run: setup
	$(BIN)/enumreg sandbox --demo

test: setup
	$(BIN)/python -m pytest -n 2 --dist loadfile -m 'not slow'

test-slow: setup
	$(BIN)/python -m pytest -m slow

bench: setup
	$(BIN)/python -m benchmarks.epp $(ARGS)

chaos: setup
	$(BIN)/python -m tests.chaos $(ARGS)

fuzz: setup
	$(BIN)/python -m pip install --quiet --no-deps -r tests/fuzz/requirements.txt
	$(BIN)/python -m tests.fuzz $(ARGS)

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf format --diff --exit-code

format: setup
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/buf format --write
	$(BIN)/python tools/condition_reference.py
	$(BIN)/python tools/settings_reference.py

LOCK := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate

lock:
	$(LOCK) pyproject.toml --group dev -o requirements-dev.lock
	$(LOCK) pyproject.toml -c requirements-dev.lock -o requirements.lock
