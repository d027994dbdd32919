# Needs only Python 3.11 or later, and make. Everything else is installed into .venv on first use.
PYTHON ?= python3
BIN := .venv/bin
ARGS ?=

.PHONY: run test test-all demo lint client types openapi lock peers

run: .venv/runtime.stamp
	$(BIN)/oddshift serve $(ARGS)

# Idle BLAS threads spin, which makes a fit several times slower when processes share the cores.
PYTEST := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

# A quick suite, of three to five minutes.
test: .venv/dev.stamp
	$(PYTEST) -m quick $(ARGS)

test-all: .venv/dev.stamp
	$(PYTEST) $(ARGS)

demo: .venv/runtime.stamp
	$(BIN)/python examples/demo.py

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Writes an installable Python client to build/client.
client: .venv/dev.stamp
	mkdir -p build
	PATH="$(CURDIR)/$(BIN):$$PATH" openapi-python-client generate --path openapi/openapi.json \
		--config openapi/client.yml --output-path build/client --meta setup --overwrite --fail-on-warning

# Writes TypeScript types to build/types and compiles them. Needs Node.js.
types:
	npm install --prefix build/types --no-audit --no-fund openapi-typescript@7 typescript@5
	cd build/types && npx openapi-typescript ../../openapi/openapi.json --default-non-nullable=false -o oddshift.ts
	cd build/types && npx tsc --strict --noEmit oddshift.ts

openapi: .venv/runtime.stamp
	$(BIN)/oddshift openapi > openapi/openapi.json

COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml
lock: $(BIN)/uv
	$(COMPILE) -o requirements.lock
	$(COMPILE) --group dev --constraints requirements.lock -o requirements-dev.lock

# The benchmarks' peers pin their own libraries, so they get their own environment.
peers: $(BIN)/uv
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv-peers
	$(BIN)/uv pip install --quiet --compile-bytecode --python .venv-peers --constraints requirements.lock --group peers -e .

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Oddshift needs Python 3.11 or later: set PYTHON")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python
.venv/runtime.stamp: pyproject.toml requirements.lock | $(BIN)/uv
	$(INSTALL) -r requirements.lock -e .
	touch $@

.venv/dev.stamp: pyproject.toml requirements-dev.lock | $(BIN)/uv
	$(INSTALL) -r requirements-dev.lock -e .
	touch $@
