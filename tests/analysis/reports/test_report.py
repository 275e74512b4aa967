import os
import re
import sys
from functools import partial

import duckdb
import pytest

from analysis import report
from analysis.plots.catalog import LISTED
from analysis.reports import reporting, sharing
from analysis.reports.sharing import Team
from queries.reader import open_reader
from tests.support.formulas import gated, pigeons
from tests.support.made_up import add
from tests.support.processes import started, wait_for
from tracker import Job, run

pytestmark = pytest.mark.slow


def page(db, folder, **choice):
    report(folder / "r.html", db, **choice)
    return (folder / "r.html").read_text()


@pytest.fixture(scope="module")
def whole(full, tmp_path_factory):
    return page(full, tmp_path_factory.mktemp("whole"))


@pytest.fixture
def two_cores(monkeypatch):
    monkeypatch.setattr(sharing, "cpu_count", lambda: 2)


def test_the_main_answers_come_first_and_the_rest_is_folded(whole):
    main, folded = (re.findall(f'<{tag} id="(.*?)"', whole) for tag in ("section", 'details class="question"'))
    assert main == ["glue-or-size", "glue-vs-size", "rank", "race", "sim", "stickiness", "profile"]
    assert whole.rindex("<section") < whole.index('class="question"')
    # `curve` needs a question of the user's, and the others repeat a main plot.
    assert {plot.name for plot in LISTED} - {*main, *folded} == {"curve", "by-glue", "by-size", "sim-matrix"}
    assert not re.search(r'(src|href)="(?!data:|#)', whole)
    assert "track run php6.cnf --preset glucose4+gb" in whole


def test_it_shows_only_what_the_rows_support(trivial, db, tmp_path):
    for formula, preset in ((pigeons(3), "minisat"), (gated(8), "glucose4")):
        run(formula, Job(preset, measure="none", time_limit=60), db)
    unraced = page(db, tmp_path, runs=[1, 2], instance="gated-8.cnf")
    assert "gated-8.cnf" in unraced and not re.search('id="(par2|race)"|php3.cnf', unraced)
    assert "What was run" in page(trivial, tmp_path)


def test_helpers_make_the_same_page(whole, full, tmp_path, monkeypatch, two_cores):
    monkeypatch.setattr(reporting, "LEAST_SHARED", 1)
    assert page(full, tmp_path) == whole


def fail_in_a_helper(reader, fail, parent, began):
    """In this process it waits until a helper has taken the other task."""
    if os.getpid() != parent:
        began.touch()
        fail()
    wait_for(began.exists)
    return reader.runs_with("runs")


def test_the_task_of_a_helper_that_dies_is_done_here_and_an_error_is_raised_here(db, tmp_path, two_cores):
    def done(fail, name):
        with open_reader(db) as reader, Team(reader, alone=False) as team:
            return team.do(
                [partial(fail_in_a_helper, fail=fail, parent=os.getpid(), began=tmp_path / name) for _ in "ab"]
            )

    add(db)
    assert done(partial(os._exit, 9), "killed") == [[1], [1]]
    with pytest.raises(ValueError, match="not a number"):
        done(partial(int, "not a number"), "failed")


def test_a_helper_ends_when_its_parent_is_killed(db, tmp_path):
    add(db)
    script = f"""
import time
from analysis.reports import sharing
from queries.reader import open_reader
sharing.cpu_count = lambda: 2
with open_reader({str(db)!r}) as reader, sharing.Team(reader, alone=False) as team:
    team._in_a_helper(lambda reader: open("ready", "w").close())
    time.sleep(600)"""
    with started([sys.executable, "-c", script], tmp_path) as process:
        wait_for((tmp_path / "ready").exists)
        process.kill()
        assert add(db) == 2  # which waits until no process holds the file


def test_there_are_no_helpers_while_this_process_can_write_the_file(db, two_cores):
    add(db)
    with duckdb.connect(db), open_reader(db) as reader:
        assert Team(reader, alone=False).helpers == 0
