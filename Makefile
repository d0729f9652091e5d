# Every target sets up its own virtual environment. Choose another with PYTHON=... VENV=...
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run paper app docs test test-long lint bench clean

run: $(VENV)/.core
	$(BIN)/kchannel run --n-k 10000 --p-low 0.01 --sweeps 1e7

paper: $(VENV)/.core
	$(BIN)/kchannel paper --out results/paper

app: $(VENV)/.assets
	$(BIN)/kchannel app

docs: $(VENV)/.docs
	$(BIN)/mkdocs build
	@echo "Open build/site/index.html."

test: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal -q -m "not long"

test-long: $(VENV)/.dev
	$(BIN)/pytest -n auto --dist worksteal -q -m long

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.dev
	set -e; for script in benchmarks/bench_*.py; do $(BIN)/python $$script; done

clean:
	rm -rf $(VENV) build dist

# pip names each package as it fetches it, and is then silent while it unpacks them all.
define install
@echo "Installing kchannel-abm and its libraries in $(VENV). The first time, that takes a few minutes."
$(BIN)/python -m pip install --disable-pip-version-check -e $(1)
@touch $@
@echo "Installed. The first simulation also compiles the engine, which can take half a minute."
endef

$(BIN)/python:
	@echo "Making a virtual environment in $(VENV)."
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(call install,.)

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(call install,".[$*]")
