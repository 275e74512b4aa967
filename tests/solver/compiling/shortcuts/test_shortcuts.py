"""The shortcuts serve only tested releases of Numba, and Numba's own compiler makes the same searches."""

import json
import os
import subprocess
import sys

import pytest

from solver.compiling.shortcuts import TESTED_NUMBA
from tests.support.paths import PROJECT
from tests.support.released import PINNED, WITH_HEURISTIC

PRETEND = "import numba; numba.__version__ = {!r}\n"
UNTESTED = "0.999.0"
SAY_WHETHER_IMPORTED = """
import sys, solver.solver, solver.plugins.plugin
print(any(name.startswith("solver.compiling.shortcuts.") for name in sys.modules))
"""
SAY_HASHES = """
import json
from tests.support.released import PINNED, hashes_of
print(json.dumps({solver: hashes_of(solver) for solver in PINNED}))
"""


def printed_by(script, setting=""):
    environment = os.environ | {"GLUETRACK_SHORTCUTS": setting}
    return subprocess.check_output([sys.executable, "-c", script], cwd=PROJECT, env=environment, text=True).splitlines()


@pytest.mark.parametrize(
    ("release", "setting", "are_imported"),
    [
        (TESTED_NUMBA[-1], "", True),
        (UNTESTED, "", False),
        pytest.param(TESTED_NUMBA[-1], "0", False, marks=pytest.mark.slow),
    ],
)
def test_only_a_tested_release_gets_the_shortcuts(release, setting, are_imported):
    assert printed_by(PRETEND.format(release) + SAY_WHETHER_IMPORTED, setting) == [str(are_imported)]


def test_the_release_that_we_install_is_a_tested_one():
    constraints = (PROJECT / "constraints.txt").read_text().split()
    assert any(f"numba=={release}" in constraints for release in TESTED_NUMBA)


@pytest.mark.slow
def test_numbas_own_compiler_makes_the_pinned_searches():
    """They include searches under every measure, under keep rules, and under a heuristic."""
    imported, hashes = printed_by(PRETEND.format(UNTESTED) + SAY_WHETHER_IMPORTED + SAY_HASHES)
    assert imported == "False"
    assert json.loads(hashes) == PINNED
    assert WITH_HEURISTIC in PINNED
