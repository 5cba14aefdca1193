PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4

.PHONY: demo test quick kernels lint

demo: $(VENV)/installed
	$(BIN)/squishdb ingest examples/claims.csv --keep all --replace --db demo.duckdb
	$(BIN)/squishdb map --db demo.duckdb
	$(BIN)/squishdb map demo.html --overwrite --db demo.duckdb
	@echo "To explore these claims in the browser, run: $(BIN)/squishdb serve demo.duckdb"

# `make test AREA=store` runs only tests/store. A file's tests stay in one worker and share fixtures.
test: kernels
	$(PYTEST) --dist loadfile --no-loadscope-reorder tests/$(AREA)

quick: kernels
	$(PYTEST) --dist worksteal --quick tests/$(AREA)

kernels: $(VENV)/installed-dev
	$(BIN)/python -m tests.compile

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(VENV)/installed: pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "squishdb needs Python 3.11 or later.")'
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(INSTALL) --editable '.[dev]'
	touch $@
