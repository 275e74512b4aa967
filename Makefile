PYTHON ?= python3
BIN := .venv/bin
READY := .venv/ready

.PHONY: install demo test lint newest vouch findings learnt

install: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@

demo: $(READY)
	mkdir -p demo
	$(BIN)/python -m examples.multiplier 6 > demo/multiplier.cnf
	$(BIN)/track run demo/multiplier.cnf --db demo/track.duckdb
	$(BIN)/track plot glue-vs-size -o demo/glue.png --db demo/track.duckdb
	$(BIN)/track query by-glue --format summary --db demo/track.duckdb

# Kernels check no bounds, so their tests run a second time with checks compiled in.
test: $(READY)
	$(BIN)/pytest -q -n 2 --dist worksteal
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest -q -n 2 --dist worksteal tests/solver tests/tracker/measures tests/tracker/importing

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

newest:
	.ci/newest

# After an edit of the search's code that leaves the released searches alone, so that runs keep their solvers' names.
vouch: $(READY)
	$(BIN)/python -m tests.released

findings: $(READY)
	$(BIN)/python -m benchmarks.findings $(or $(INSTANCES),$(error Name a folder: make findings INSTANCES=FOLDER))

# Fits a rule as that of the preset learnt was fitted, for `--keep-by demo/learnt.sql`.
learnt: $(READY)
	mkdir -p demo
	$(BIN)/track sweep $(or $(INSTANCES),$(error Name a folder: make learnt INSTANCES=FOLDER)) \
		--keep-by "implied_rate / size" --set clean_fraction=0.7 --set spare_rate=0.15 \
		--measure work --seeds 11 --max-conflicts 50000 --db demo/learnt.duckdb
	$(BIN)/track learn --run all -o demo/learnt.sql --db demo/learnt.duckdb
