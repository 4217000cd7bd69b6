PYTHON ?= python3
BIN := .venv/bin
PORT ?= 8000
# The notebooks' kernel is the first `python` on the path.
export PATH := $(CURDIR)/$(BIN):$(PATH)
# A worker for each core, so NumPy's own threads would only get in each other's way.
PARALLEL := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTEST_ADDOPTS="-n auto --dist worksteal $(PYTEST_ADDOPTS)"

.PHONY: book book-offline shared-cells test test-slow test-lowest test-site test-live \
	bench bench-browser coverage lint serve lab pins clean

# Without --all, a chapter whose text is unchanged would not run against a changed library.
book: .venv/installed
	$(BIN)/jupyter-book build . -W -n --keep-going --all

# The site with its own copy of Pyodide, from the official address or from the folder RUNTIME.
book-offline: book
	$(BIN)/python book/_extension/runtime.py _build/html $(RUNTIME)

# Writes each chapter's references, and its note on installing.
shared-cells: .venv/installed
	$(BIN)/python book/_extension/shared_cells.py

test: .venv/installed
	$(PARALLEL) $(BIN)/pytest -m "not slow"

# The longest enumerations, the chapters with faults or other values put in, and released chapters.
test-slow: .venv/installed
	$(PARALLEL) $(BIN)/pytest -m slow

# The unit tests, on the oldest libraries that pyproject.toml allows.
test-lowest: .venv/lowest/installed
	$(PARALLEL) .venv/lowest/bin/pytest -m "not slow" src tests --ignore tests/textbook/test_chapters.py

# These need the built site, Chromium, and the package registries, for Pyodide and a fresh install.
test-site: .venv/installed .runtime/filled
	$(PARALLEL) $(BIN)/pytest tests/site -m "not slow"

# Every chapter from top to bottom, in Chromium.
test-live: .venv/installed .runtime/filled
	$(PARALLEL) $(BIN)/pytest tests/site -m slow

bench: .venv/installed
	$(BIN)/python tests/benchmarks/speed.py $(ONLY)

bench-browser: .venv/installed .runtime/filled
	$(BIN)/python tests/benchmarks/browser_speed.py

coverage: .venv/installed
	$(BIN)/python tests/benchmarks/coverage_study.py
	$(BIN)/python tests/benchmarks/exact_study.py
	$(BIN)/python tests/benchmarks/validation_study.py
	$(BIN)/python tests/benchmarks/design_study.py
	$(BIN)/python tests/benchmarks/regression_study.py
	$(BIN)/python tests/benchmarks/overlap_study.py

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

.runtime/filled: book/_extension/pyodide.json | .venv/installed
	$(BIN)/python tests/site/fill_runtime.py
	touch $@

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else \
		"Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv==0.13.15

.venv/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode \
		-c constraints.txt -e ".[report,book,lab,dev]"
	touch $@

# The libraries that trueprev itself needs lose their pins. The tools keep theirs.
# Parquet and Feather are tested only here, because pyarrow changes how pandas 3 stores text.
.venv/lowest/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	grep -vE '^(numpy|scipy|pandas|matplotlib|openpyxl)==' constraints.txt > .venv/lowest/pins.txt
	$(BIN)/uv pip install --quiet --python .venv/lowest/bin/python --compile-bytecode \
		--resolution lowest-direct -c .venv/lowest/pins.txt -e ".[report,dev]" "pyarrow>=16.1"
	touch $@
