PYTHON ?= python3
BIN := .venv/bin
PORT ?= 8000
# The notebooks' kernel is the first `python` on the path.
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: book test test-site bench coverage lint serve lab pins clean

# Without --all, a chapter whose text is unchanged would not run against a changed library.
book: .venv/installed
	$(BIN)/jupyter-book build . -W -n --keep-going --all

test: .venv/installed
	$(BIN)/pytest

# These need the built site, Chromium, and the package registry for a fresh install.
test-site: .venv/installed
	$(BIN)/pytest tests/site

bench: .venv/installed
	$(BIN)/python tests/benchmarks/speed.py

coverage: .venv/installed
	$(BIN)/python tests/benchmarks/coverage_study.py

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

serve: book
	$(BIN)/python -m http.server $(PORT) --bind 127.0.0.1 --directory _build/html

lab: .venv/installed
	$(BIN)/jupyter lab book

pins: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --upgrade \
		--no-header --no-annotate pyproject.toml -o constraints.txt

clean:
	rm -rf _build

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv==0.13.15

.venv/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode \
		-c constraints.txt -e ".[report,book,lab,dev]"
	touch $@
