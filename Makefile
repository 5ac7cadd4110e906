PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test bench lint clean

demo: .venv/.installed
	@$(BIN)/placewise solve integration examples/estate/homes.csv --radius 15m --groups social=8,market=rest

test: .venv/.installed-dev
	$(BIN)/pytest -q -n auto --maxprocesses 4

bench: .venv/.installed
	set -e; for config in configs/quick/*.toml; do \
		$(BIN)/placewise bench $$config --out results/quick/$$(basename $$config .toml); \
	done

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

clean:
	rm -rf .venv build *.egg-info .mypy_cache .pytest_cache .ruff_cache

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.installed-dev: .venv/.installed
	$(BIN)/pip install --quiet --editable '.[dev]'
	@touch $@
