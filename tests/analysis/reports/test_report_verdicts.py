"""The report's sentences, and the plots of per-run figures, on runs whose truth is known."""

import html
import re

import pytest

from analysis import report
from queries import query
from queries.figures.asking import ask_named
from queries.figures.cells import over_runs
from queries.reader import open_reader
from tests.support.made_up import add


def test_runs_are_averaged_by_instance_and_repeats_count_once(db):
    for instance, search, better in (("f", "a", 1), ("f", "a", 1), ("f", "b", 0), ("g", "c", 0)):
        probes = {"idx": [0], "learnt_glue": [3 - better], "substitute_glue": [3]}
        add(db, {"probes": probes}, instance=instance, search_hash=search)
    with open_reader(db) as reader:
        means, _ = over_runs(reader, ask_named(reader, "quality", "all").table, ["real_better"])
        assert (list(means["value"]), len(reader.notices)) == ([0.25], 1)


@pytest.mark.slow
def test_solvers_without_time_limits_meet_by_work(db, tmp_path):
    lean = "<i>$\\frac$</i>"
    for n in range(6):
        for solver, work in (("base", 1000 * 2**n), (lean, (500 + n) * 2**n)):
            add(db, solver=solver, instance=f"f{n}", seed=0, status="UNSAT", bogoprops=work, solve_seconds=1)
    steps = query("cactus", db, params={"by": "bogoprops"}).query("solver == 'base'")
    assert steps[["work", "solved"]].to_numpy().tolist() == [[1000 * 2**n, n + 1] for n in range(6)]
    report(tmp_path / "r.html", db)
    page = (tmp_path / "r.html").read_text()
    assert not re.search('<i>|id="par2"', page)
    assert f"{lean} needs 0.50 (0.50 to 0.50) times the bogoprops of base: " in html.unescape(page)
    assert f"base needs fewer bogoprops than {lean} on 0 instances, and more on 6." in html.unescape(page)
