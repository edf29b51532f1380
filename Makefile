PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
TRIAL := build/trial

.PHONY: demo test lint installed generated pictures

demo: $(VENV)/.storm
	$(BIN)/archdep analyze examples/office.yaml
	@echo
	$(BIN)/archdep compare examples/office.yaml --with storm

# One BLAS thread a worker: the workers already fill the cores.
test: $(VENV)/.dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

installed:
	rm -rf $(TRIAL)
	$(PYTHON) -m venv $(TRIAL)
	$(TRIAL)/bin/python -m pip install --quiet --disable-pip-version-check '.[report]'
	cd $(TRIAL) && bin/archdep init && bin/archdep analyze system.yaml && bin/archdep report system.yaml
	rm -rf $(TRIAL)

generated: $(VENV)/.dev
	$(BIN)/archdep schema -o schemas/archdep.schema.json
	$(BIN)/python docs/generate.py
	$(BIN)/python -m tests.compatibility.interface

pictures: $(VENV)/.dev
	$(BIN)/python docs/pictures.py

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.storm: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[storm]'
	$(BIN)/python -m compileall -q archdep
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[storm,report,cluster,dev]'
	$(BIN)/python -m compileall -q archdep
	touch $@
