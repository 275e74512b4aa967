SEED ?= 0
BIN := .venv/bin
READY := .venv/ready
# The versions of Python that gluetrack works with. `make PYTHON=/path/to/python` chooses one.
VERSIONS := 3.11 3.12 3.13 3.14
CANDIDATES := $(or $(PYTHON),python3 $(addprefix python,$(VERSIONS)))
version_of = $(shell $(1) -c 'import sys; print("%d.%d" % sys.version_info[:2])' 2> /dev/null)
SUITABLE = $(firstword $(foreach python,$(CANDIDATES),$(if $(filter $(VERSIONS),$(call version_of,$(python))),$(python))))
NO_PYTHON = gluetrack needs Python $(firstword $(VERSIONS)) to $(lastword $(VERSIONS)), and found none as $(CANDIDATES). \
	Name one with `make PYTHON=/path/to/python`
# Many tests start a process, and without bytecode files each would compile our modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test test-all lint docs chromium newest vouch gallery findings learnt

install: $(READY)

$(READY): pyproject.toml constraints.txt
	$(or $(SUITABLE),$(error $(NO_PYTHON))) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@

# A cleaning every 2,000 conflicts gives this short run some twenty rounds, which its intervals need.
demo: $(READY)
	mkdir -p demo
	$(BIN)/python -m examples.multiplier 7 > demo/multiplier.cnf
	$(BIN)/track run demo/multiplier.cnf --set clean_step=0 --seed $(SEED) --db demo/track.duckdb
	@$(MAKE) --no-print-directory --jobs 2 demo/glue.png demo/answer.txt
	@cat demo/answer.txt

# These two are made side by side, since each spends most of its time on imports.
demo/glue.png: demo/track.duckdb
	$(BIN)/track plot glue-vs-size -o $@ --db $<

demo/answer.txt: demo/track.duckdb
	$(BIN)/track query by-glue --format summary --db $< > $@

PYTEST := $(BIN)/pytest -q -n 2 --dist worksteal

test: $(READY)
	$(PYTEST) -m 'not slow'

# Kernels check no bounds, so their tests get a pass with the checks compiled in.
CHECKED := tests/solver tests/tracker/measures tests/tracker/importing
# The slow tests among these run only in that pass. Those of the answers and the measures run both ways.
CHECKED_ONLY := $(addprefix tests/solver/,heuristics simplifying files test_options.py) tests/tracker/importing
# These test the compiler and its cache, and no kernel.
UNCHECKED_ONLY := $(addprefix tests/solver/compiling/,test_cache.py test_cache_files.py test_dependencies.py shortcuts users)
test-all: test $(BEFORE_SLOW_TESTS)
	$(PYTEST) -m slow $(addprefix --ignore=,$(CHECKED_ONLY))
	NUMBA_BOUNDSCHECK=1 $(PYTEST) $(CHECKED) $(addprefix --ignore=,$(UNCHECKED_ONLY)) \
		-k 'not test_plain_python_makes_the_same_search'

docs: $(READY)
	$(BIN)/python -m docs.tools.build

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

chromium:
	.ci/chromium

newest:
	.ci/newest

# After an edit of the search's code that leaves the released searches alone, so that runs keep their solvers' names.
vouch: $(READY)
	$(BIN)/python -m tests.support.released

gallery: $(READY)
	$(BIN)/python -m benchmarks.gallery

findings: $(READY)
	$(BIN)/python -m benchmarks.findings $(or $(INSTANCES),$(error Name a folder: make findings INSTANCES="SOLVABLE OTHERS"))

# Fits a rule as that of the preset learnt2 was fitted, for `--keep-by demo/learnt.sql`, and names its best settings.
learnt: SWEEP = $(BIN)/track sweep $(or $(INSTANCES),$(error Name a folder: make learnt INSTANCES=FOLDER)) --db demo/learnt.duckdb
learnt: LEARN = $(BIN)/track learn --lean --run all -o demo/learnt.sql --db demo/learnt.duckdb
learnt: $(READY)
	mkdir -p demo
	$(SWEEP) --preset learnt --set schedule=sqrt --set clean_interval=700 --set clean_fraction=0.45 --set spare_rate=0.05 \
		--measure work --seeds 11 --max-conflicts 200000 --max-effort 5e9
	$(LEARN)
	$(SWEEP) --measure none --seeds 1 --max-effort 2e10
	$(SWEEP) --measure none --seeds 1 --max-effort 2e10 --keep-by demo/learnt.sql \
		--set schedule=sqrt --set clean_interval=200,500,1200 --set clean_fraction=0.25,0.45,0.65
	$(LEARN)
