PYTHON ?= python3
BIN := .venv/bin
PIP := -m pip install --quiet --disable-pip-version-check
NODE_TOOLS := $(if $(shell command -v npm),node_modules/installed)

.PHONY: setup demo test check bench

setup: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	@echo "Installing harken and its tools into .venv; the first time takes a minute or two."
	$(BIN)/python $(PIP) --editable ".[dev]"
	@$(BIN)/python -m compileall -q drivers models service
	@touch $@

node_modules/installed: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	@touch $@

# The peers get an environment of their own, as they hold numpy and numba to older versions.
.venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python $(PIP) --editable ".[bench]"
	@touch $@

demo: setup
	$(BIN)/harken demo

test: setup $(NODE_TOOLS)
	OMP_NUM_THREADS=1 $(BIN)/pytest --numprocesses 2 --dist worksteal

check: setup $(NODE_TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(if $(NODE_TOOLS),node_modules/.bin/biome ci --error-on-warnings && node_modules/.bin/tsc,@echo "Node is absent, so the dashboard is not checked.")

bench: setup .venv-bench/installed
	.venv-bench/bin/python -m benchmarks.kernels
	$(BIN)/python -m benchmarks.daemon
