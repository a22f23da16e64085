PYTHON ?= python3
BIN := .venv/bin

.PHONY: serve demo test test-windows lint

serve: .venv/installed
	$(BIN)/unbuild serve

demo: .venv/installed
	@mkdir -p out
	$(BIN)/unbuild prepare
	$(BIN)/unbuild plan examples/laptops -o out/plan.xlsx -o out/report.html
	@printf '\nOpen out/report.html in a browser, and out/plan.xlsx in a spreadsheet program.\n'

test: .venv/installed-dev
	$(BIN)/unbuild prepare
	$(BIN)/pytest -q -n 2

test-windows:
	PYTHON=$(PYTHON) scripts/test-windows $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	$(BIN)/python -m compileall -q src
	@touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/pip install --quiet -e ".[dev]"
	@touch $@
