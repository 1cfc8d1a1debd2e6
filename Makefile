PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable

.PHONY: demo test lowest faults fuzz lint kafka install

demo: $(VENV)/product
	@exec $(BIN)/prudentials demo $(if $(PORT),--port $(PORT))

test: $(VENV)/dev
	@$(BIN)/python tools/chromium.py
	@$(BIN)/python tools/libreoffice.py
	$(BIN)/pytest --numprocesses $(or $(JOBS),3) --dist loadfile --no-loadscope-reorder $(ARGS)

# The tests again, on the oldest version of each dependency that pyproject.toml allows.
lowest: LOWEST := $(VENV)/lowest
lowest: | $(BIN)/python
	$(BIN)/pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip compile --quiet --python $(LOWEST) --resolution lowest-direct pyproject.toml >$(LOWEST)/versions.txt
	$(BIN)/uv pip install --quiet --python $(LOWEST) --constraints $(LOWEST)/versions.txt --editable '.[test]'
	@$(LOWEST)/bin/python tools/chromium.py
	@$(LOWEST)/bin/python tools/libreoffice.py
	$(LOWEST)/bin/pytest $(ARGS)

faults: $(VENV)/dev
	FAULT_SEEDS="$(or $(SEEDS),2 3 4)" $(BIN)/pytest -s tests/faults

fuzz: $(VENV)/fuzz
	for target in $(or $(TARGETS),message services file); do \
		PYTHONPATH=tools $(BIN)/python -m tests.fuzz.run $$target -max_total_time=$(or $(DURATION),120) || exit; \
	done

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

kafka: $(VENV)/product
	@exec $(BIN)/python tools/local_kafka.py $(or $(PORT),9092)

install: $(VENV)/product

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/product: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV) ..."
	$(INSTALL) .
	@touch $@

$(VENV)/dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing into $(VENV), with the test tools ..."
	$(INSTALL) '.[dev]'
	@touch $@ $(VENV)/product

$(VENV)/fuzz: $(VENV)/dev
	$(INSTALL) '.[dev,fuzz]'
	@touch $@
