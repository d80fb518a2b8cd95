PYTHON ?= python3
BIN := .venv/bin
# Installs skip compiling, which is slow, and leave Python to cache the modules that are used.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run app test lint bench clean

run: .venv/.installed-run
	$(BIN)/wearout run $(ARGS)

app: .venv/.installed-run
	$(BIN)/wearout app $(ARGS)

# glibc then keeps the memory of arrays that were freed, which saves a tenth of the time.
test: export GLIBC_TUNABLES = glibc.malloc.trim_threshold=268435456:glibc.malloc.mmap_threshold=33554432
test: .venv/.installed-dev
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.installed-bench
	$(BIN)/python -m experiments.benchmarks $(ARGS)

clean:
	rm -rf .venv build wearout.egg-info

$(BIN)/python:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile "pip>=25"  # twice as quick as that of Python 3.11

.venv/.installed-run: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -qq --no-compile --editable .
	touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -qq --no-compile --editable ".[$*]"
	touch $@
