import pickle
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from analysis.rules.columns import COLUMNS
from analysis.rules.rounds import read_rounds
from queries import query
from queries.reader import open_reader
from solver import InputError, OptionError
from solver.heuristics.keeping import worth
from solver.presets import UNDER_A_RULE
from tests.support.formulas import ALL_PRESETS, EAGER, gated, pigeons, write
from tests.support.oracles import check_proof
from tests.support.stepping import measure, solver_for
from tracker import Job, run
from tracker.recording.recorder import Recorder

UNPROTECTED = {"keep_glue": 0, "protect_glue": 0, "clean_postpone": 0}
RICH = "past_saving + 50 * implied_rate / (cost_rate + 0.01) - idle / 100 + past_used + span"


def span(clause):
    return max(clause.levels) - min(clause.levels)


def search(preset="glucose4", options=None, formula=None, **job):
    job = Job(preset, EAGER | (options or {}), max_conflicts=600, **{"measure": "none"} | job)
    return measure(formula or pigeons(7), job)[0].search_hash


@pytest.mark.slow
@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_a_rule_gives_the_search_of_the_cleaning_that_it_spells(preset):
    for cleaning, rule in (("activity", "activity"), ("size", "-size")):
        assert search(preset, UNPROTECTED | {"cleaning": cleaning}, keep_by=None) == search(
            preset, UNPROTECTED, keep_by=rule
        )


def test_every_form_of_a_rule_gives_one_search(tmp_path):
    (tmp_path / "short.sql").write_text("-- the shortest; AS ever\n-size;\n")
    (tmp_path / "mine.py").write_text("def score(clauses):\n    return (-clauses['size']).sort_values()\n")
    forms = ["size", "-SIZE AS x", tmp_path / "short.sql", f"{tmp_path}/mine.py:score", lambda c: list(-c["size"])]
    assert len({search(keep_by=form) for form in forms}) == 1
    assert search(keep_by="size") not in (search(keep_by="+size"), search())
    assert search(keep_by="preset") == search() != search(keep_by="glue_at_fixed_size")
    assert [Job(keep_by=form).solver for form in forms[:4]] == [
        f"glucose4 keep={n}" for n in ("size", "x", "short", "score")
    ]


def test_a_rule_turns_the_glue_protections_off_unless_they_are_set():
    job = Job(options={"keep_glue": 2}, keep_by="used / size AS lean")
    assert [job.values[name] for name in UNPROTECTED] == [2, 0, 0]
    assert job.solver == "glucose4 keep_glue=2 keep=lean"


@pytest.mark.parametrize("last", ["NULL", "'nan'::DOUBLE"])
def test_null_and_nan_rank_last(last):
    rule = "CASE idx % 3 WHEN 0 THEN {} WHEN 1 THEN {} ELSE 0 END"
    assert search(keep_by=rule.format(last, "'-inf'::DOUBLE")) == search(keep_by=rule.format(-2, -1))


@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_measures_and_rates_do_not_change_a_rules_search(preset):
    variants = [{}, {"measure": "all", "clause_rate": 0.3}]
    assert len({search(preset, formula=gated(4, 110), keep_by=RICH, features=[span], **job) for job in variants}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["glucose4", "maple-cbt"])
def test_a_live_rule_sees_what_rank_sees_afterwards(preset, db):
    seen = []

    def watching(clauses):
        seen.append(pd.DataFrame(clauses).copy())
        return clauses.activity

    run(
        pigeons(7),
        Job(preset, EAGER, max_conflicts=700, measure="usefulness,work", features=[span], keep_by=watching),
        db,
    )
    with open_reader(db) as reader:
        later = pd.concat(pd.DataFrame(known) for known, _ in read_rounds(reader.raw, 1, [*COLUMNS, "span"]))
    live = pd.concat(seen).set_index(["cleanno", "idx"])
    assert len(seen) > 3 and set(live.columns) == {*COLUMNS, "span"} - {"cleanno", "idx"}
    assert (live.drop(columns="decisions").std() > 0).all()
    pd.testing.assert_frame_equal(live, later.set_index(["cleanno", "idx"]).loc[live.index], check_exact=True)


def test_a_snapshot_restores_a_rules_memory():
    job = Job(options=EAGER, keep_by=RICH, features=[span], measure="none")
    solver = solver_for(pigeons(7), job)
    recorder = Recorder(solver, job, list)
    solver.solve(333, observer=recorder)
    snapshot = solver.snapshot()
    first = solver.solve(900, observer=recorder).search_hash
    solver.restore(snapshot)
    assert solver.solve(900, observer=recorder).search_hash == first
    assert first == measure(pigeons(7), replace(job, max_conflicts=900))[0].search_hash


def test_a_proof_under_a_rule_checks(tmp_path, db):
    run(pigeons(5), Job(options=EAGER, keep_by="implied / (cost + 1)"), db, proof=tmp_path / "proof")
    check_proof(pigeons(5), (tmp_path / "proof").read_text())
    assert query("SELECT count(cost) FROM data", db).iloc[0, 0] == 0


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("activty", "Did you mean 'activity'"),
        ("used / / size", "syntax"),
        ("random()", "would not repeat"),
        ("size + epoch(now())", "would not repeat"),
        ("epoch(ago(INTERVAL 1 DAY))", "would not repeat"),
        ("epoch(current_timestamp)", "no column"),
        ("(SELECT count(*) FROM read_text('x'))", "no subquery"),
        ("length(read_text('x'))", "read_text"),
        ("avg(size)", "aggregate"),
        ("'big'", "must give a number"),
        ("deleted", "no column"),
        ("random", "cleaning=random"),
        ("missing.sql", "missing.sql"),
        ("missing.py:score", "missing.py"),
        ("mine.py", "FILE:NAME"),
        ("", "empty"),
    ],
)
def test_a_bad_rule_is_refused_before_solving(rule, cause):
    with pytest.raises(OptionError, match=cause):
        Job(keep_by=rule)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("CASE WHEN cleanno = 2 THEN ln(-size) ELSE 1 END", "logarithm"),
        (lambda c: c["size"] + 1 // int(c.cleanno[0] - 2), r"test_rules.py, line \d+: ZeroDivisionError"),
        (lambda c: c["size"] if c.cleanno[0] < 2 else c["size"][1:], "a number for each"),
        (lambda c: c["size"] if c.cleanno[0] < 2 else c["size"].astype(str), "a number for each"),
    ],
)
def test_a_rule_that_fails_leaves_a_failed_run_with_its_rows(rule, cause, db):
    with pytest.raises(InputError, match=f"round 2.*{cause}"):
        run(pigeons(7), Job(options=EAGER, keep_by=rule), db)
    (row,) = query("FROM runs", db).itertuples()
    assert row.status == "FAILED" and "round 2" in row.reason
    assert query("SELECT count(DISTINCT idx), max(cleanno) FROM data", db).iloc[0].tolist() == [row.learnt_clauses, 2]


def test_a_files_contents_travel_with_the_job_and_are_in_its_key(tmp_path):
    keys, file = set(), tmp_path / "mine.py"
    for sign in "+-":
        file.write_text(f"def score(clauses):\n    return {sign}clauses['size']\n")
        keys.add((job := Job(keep_by=f"{file}:score")).key(file, ""))
    file.unlink()
    arrived = pickle.loads(pickle.dumps(job))
    assert len(keys) == 2
    assert arrived.rule.function.load()({"size": np.array([3])}) == [-3]


@pytest.mark.slow
def test_the_command_of_a_run_repeats_it(track, tmp_path):
    file = write(pigeons(6), tmp_path)
    track("run", file, "--keep-by", "-size + used AS lean", "--set", "clean_interval=50", "--clause-rate", "0.5")
    (first,) = track.rows("query", "FROM runs")
    track(*shlex.split(first["command"])[1:])
    assert {(r["search_hash"], r["solver"], r["keep_by"], r["job_key"]) for r in track.rows("query", "FROM runs")} == {
        (first["search_hash"], "glucose4 clean_interval=50 keep=lean", "-size + used", first["job_key"])
    }
    solved = track("solve", file, "--keep-by=-size + used", "--set", "clean_interval=50", code=20)
    assert first["search_hash"] in solved.out


@pytest.mark.parametrize(("cleaning", "terms"), [("worth", worth.WORTH), ("lean", worth.LEAN)])
def test_a_shipped_rule_orders_as_its_formula_does(cleaning, terms):
    shipped = search(options=UNDER_A_RULE | {"cleaning": cleaning})
    assert shipped == search(options=UNDER_A_RULE, keep_by=worth.formula(terms)) != search(options=UNDER_A_RULE)


def test_the_preset_learnt_keeps_the_text_and_the_key_of_its_release():
    assert search("learnt") == search(options={"clean_fraction": 0.75}, keep_by=worth.formula())
    text = Job("learnt").row(Path("f.cnf"))["keep_by"]
    assert text.splitlines()[::3] == [
        "+ 0.30 * ln(implied_rate + 0.00007)",
        "- 0.58 * ln(glue + 0.8)",
        "- 0.24 * ln(idle + 400)",
    ]
    assert Job("learnt").key(Path("/family/f.cnf"), "") == "9028a94543a9d161d6bf51d2835213eb"
