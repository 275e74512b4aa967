"""The examples in the docstrings of the public names, each in a fresh copy of one folder.

An example finds the four packages imported, and these files:

- `formula.cnf`, a small multiplier with named variables;
- `formulas/`, with two formulas of the family `multiplier` and two of `pigeons`;
- `track.duckdb`. Runs 1 to 3 are of `formula.cnf` under the seeds 1 to 3. Runs 4 to 7 are of `formulas/` under
  `glucose4`, and runs 8 to 11 under `minisat`.
"""

import doctest
import shutil
from contextlib import chdir
from pathlib import Path

import pytest

import analysis
import queries
import solver
import tracker
from examples import multiplier
from tests.support.formulas import pigeons, write

PACKAGES = {"solver": solver, "tracker": tracker, "queries": queries, "analysis": analysis}
PUBLIC = {f"{home}.{name}": getattr(package, name) for home, package in PACKAGES.items() for name in package.__all__}
MANY_ROUNDS = {"clean_interval": 200, "clean_step": 0}


def write_multiplier(bits, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w") as file:
        multiplier.write(bits, file)


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    with chdir(folder):
        write_multiplier(5, Path("formula.cnf"))
        for bits in (4, 5):
            write_multiplier(bits, Path(f"formulas/multiplier/multiplier{bits}.cnf"))
        for holes in (6, 7):
            write(pigeons(holes), Path("formulas/pigeons"))
        for seed in (1, 2, 3):
            tracker.run("formula.cnf", tracker.Job(options=MANY_ROUNDS, seed=seed))
        for job in (tracker.Job(options=MANY_ROUNDS), tracker.Job("minisat")):
            for file in sorted(Path("formulas").glob("*/*.cnf")):
                tracker.run(file, job)
    return folder


def examples_of(name):
    if not callable(PUBLIC[name]):
        return []
    return [test for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs=PACKAGES) if test.examples]


@pytest.mark.parametrize("name", [name for name in PUBLIC if examples_of(name)])
def test_an_example_prints_what_it_shows(name, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "copy"))
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for test in examples_of(name):
        assert runner.run(test).failed == 0
