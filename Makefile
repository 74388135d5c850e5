# On Windows, run make from Git Bash, since the recipes need a POSIX shell.
IS_WINDOWS := $(filter Windows_NT,$(OS))
SCRIPTS := $(if $(IS_WINDOWS),Scripts,bin)
PYTHON ?= $(if $(IS_WINDOWS),python,python3)
OLDEST_PYTHON ?= python3.11
NEWEST_PYTHON ?= python3.15
BIN := .venv/$(SCRIPTS)
PIP := -m pip install --quiet --disable-pip-version-check
# More processes than a small machine has cores, as the tests often wait for real programs.
PYTEST := -m pytest --numprocesses 4 --dist worksteal $(TESTS)
NODE_TOOLS := $(if $(shell command -v npm),node_modules/installed)
# Libraries are byte-compiled as they are imported, since most of their modules never are.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo kernels test test-versions test-lowest test-newest check docs bench

setup: .venv/compiled

# uv takes a fifth of pip's time. pip steps in where uv fails, as behind a mirror that only pip knows.
.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	@echo "Installing harken and its tools into .venv; the first time takes up to a minute."
	$(BIN)/python $(PIP) uv && $(BIN)/uv pip install --quiet --python .venv --editable ".[dev]" \
		|| $(BIN)/python $(PIP) --no-compile --editable ".[dev]"
	@touch $@ .venv/runs

# Byte-compiles what the tests import, which each of their processes would otherwise do at once.
.venv/compiled: .venv/installed
	@-$(BIN)/python -m pytest --collect-only >/dev/null
	@touch $@

# Enough for the demo, without the tools for development.
.venv/runs: pyproject.toml
	$(PYTHON) -m venv .venv
	@echo "Installing harken into .venv; the first time takes about a minute."
	$(BIN)/python $(PIP) --editable .
	@touch $@

node_modules/installed: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	@touch $@

# The peers get an environment of their own, as they hold numpy and numba to older versions.
.venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/$(SCRIPTS)/python $(PIP) --editable ".[bench]"
	@touch $@

demo: .venv/runs
	$(BIN)/harken demo

kernels: .venv/installed
	$(BIN)/harken compile

test: setup kernels $(NODE_TOOLS)
	OMP_NUM_THREADS=1 $(BIN)/python $(PYTEST)

test-versions: test-lowest test-newest

# Each lower bound becomes an exact version, so a bound that cannot be installed fails too.
test-lowest: $(NODE_TOOLS)
	$(OLDEST_PYTHON) -m venv --clear .venv-lowest
	sed -nE '/^dependencies/,/^]/s/^ *"([a-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml > .venv-lowest/lowest.txt
	.venv-lowest/$(SCRIPTS)/python $(PIP) --constraint .venv-lowest/lowest.txt --editable ".[dev]"
	OMP_NUM_THREADS=1 .venv-lowest/$(SCRIPTS)/python $(PYTEST)

test-newest: $(NODE_TOOLS)
	$(NEWEST_PYTHON) -m venv --clear .venv-newest
	.venv-newest/$(SCRIPTS)/python $(PIP) --editable ".[dev]"
	OMP_NUM_THREADS=1 .venv-newest/$(SCRIPTS)/python $(PYTEST)

check: .venv/installed $(NODE_TOOLS) mypy-linux mypy-darwin mypy-win32
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(if $(NODE_TOOLS),node_modules/.bin/biome ci --error-on-warnings && node_modules/.bin/tsc,@echo "Node is absent, so the dashboard is not checked.")

# Each system has a cache of its own, since one would be thrown away at each change of system.
# The benchmarks, the tools and the models' arithmetic are checked for Linux alone.
BY_SYSTEM = drivers service $(shell grep -rslE --include='*.py' '^(import|from) (os|sys|signal)\b' models)
mypy-%: .venv/installed
	$(BIN)/mypy --platform $* --cache-dir .mypy_cache/$* $(if $(filter linux,$*),,--follow-imports silent $(BY_SYSTEM))

# Fails on a broken link. Open site/index.html, or run `mkdocs serve` for the search to work.
docs: .venv/installed
	$(BIN)/mkdocs build

bench: setup .venv-bench/installed
	.venv-bench/$(SCRIPTS)/python -m benchmarks.kernels
	$(BIN)/python -m benchmarks.daemon
	$(BIN)/python -m benchmarks.first_minute
