PYTHON ?= python3
BIN := .venv/bin
FOLDERS := cli daemon reports drivers config optimizers

.PHONY: demo test lint bench wheel clean

demo: .venv/has-runtime
	$(BIN)/mirab demo $(ARGS)

test: .venv/has-test
	$(BIN)/pytest -q -n 2 $(ARGS)

lint: .venv/has-test .venv/has-lint build/links/mirab
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/has-test .venv/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

# mypy and editors do not follow the package-dir table of pyproject.toml.
build/links/mirab:
	mkdir -p $@
	touch $@/__init__.py
	for folder in $(FOLDERS); do ln -s ../../../$$folder $@/$$folder; done
