"""A limit on effort stops a search at one point, however it is measured, sliced or resumed."""

import json

import pytest

from queries import query
from solver import PRESETS, OptionError, Solver
from tests.support.formulas import EAGER, pigeons, write
from tests.support.stepping import measure
from tracker import Job

LIMIT = 1e7


@pytest.mark.slow
@pytest.mark.parametrize("preset", PRESETS)
def test_it_stops_at_one_point(preset, monkeypatch):
    whole = Solver(pigeons(8), preset, EAGER).solve(max_effort=LIMIT)
    assert whole.status == "UNKNOWN" and LIMIT <= whole.effort < 1.5 * LIMIT
    monkeypatch.setattr("solver.solver.SLICE_STEPS", 37)
    resumed = Solver(pigeons(8), preset, EAGER)
    resumed.solve(max_effort=LIMIT / 3)
    measured = measure(pigeons(8), Job(preset, EAGER, max_effort=LIMIT, measure="all"))[0]
    for other in (resumed.solve(max_effort=LIMIT), measured):
        assert (other.search_hash, other.effort) == (whole.search_hash, whole.effort)


def test_it_is_stored_and_partners_repeat_the_search(track, tmp_path):
    file = write(pigeons(8), tmp_path)
    row = json.loads(track("run", file, "--max-effort", "1e7", "--partners", 2, "--json").out)
    assert (row["status"], row["reason"], row["max_effort"], row["warnings"]) == ("UNKNOWN", "effort limit", 1e7, None)
    assert len(query("FROM sticky_partners"))
    assert f"c effort: {row['effort']}\n" in track("solve", file, "--max-effort", "1e7").out
    keys = [Job(max_effort=limit).key(file, "") for limit in (1e7, 10**7, 2e7, None)]
    assert keys[0] == keys[1] and len(set(keys)) == 3


@pytest.mark.parametrize("limit", [-1, float("inf"), float("nan"), "1e9"])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(OptionError, match="A limit on"):
        Job(max_effort=limit)
