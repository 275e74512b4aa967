import pickle
import subprocess
import sys

import cloudpickle
import pandas as pd
import pytest

from queries import query
from solver import InputError, OptionError
from solver.state import Event
from tests.support.formulas import ALL_PRESETS, EAGER, gated, pigeons, write
from tests.support.stepping import measure
from tracker import Job, run


def wrecker(clause):
    clause.literals.clear()
    clause.levels.reverse()
    clause.levels, clause.size, clause.glue = [], 0, 0
    return 1


@pytest.mark.parametrize("preset", ALL_PRESETS)
def test_a_feature_sees_each_birth_and_changes_nothing(preset):
    seen, births, job = [], [], {"preset": preset, "options": EAGER, "shuffle": 3, "max_conflicts": 200}

    def spy(clause):
        seen.append((clause.idx, clause.born, clause.size, clause.glue, clause.literals, clause.levels))
        return clause.idx / 2

    def watch(s):
        if s.event == Event.LEARNT:
            births.append([s.level[literal >> 1] for literal in s.analysis.learnt])

    plain, tables = measure(gated(4, 110), Job(**job, measure="literals"), watch)
    result, featured = measure(gated(4, 110), Job(**job, measure="none", features=[wrecker, spy]))
    assert result.search_hash == plain.search_hash
    clauses, literals = tables["clauses"].sort_values("idx"), tables["literals"].groupby("idx").literal.agg(list)
    assert seen == list(
        zip(clauses.idx, clauses.born, clauses.birth_size, clauses.birth_glue, literals, births, strict=True)
    )
    assert list(featured["clause_features"].query("name == 'spy'").value * 2) == list(clauses.idx)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return 1 / (clause.idx - 50)", "line 3: ZeroDivisionError"),
        ("return None if clause.idx == 50 else 1", "line 1: it returned None"),
        ("return '7' if clause.idx == 50 else True", "line 1: it returned '7'"),
        ("return sys.exit() if clause.idx == 50 else float('nan')", "line 3: SystemExit"),
    ],
)
def test_a_failure_names_file_line_and_clause_and_keeps_the_rows(body, cause, tmp_path, db):
    (tmp_path / "mine.py").write_text(f"def odd(clause):\n    import sys\n    {body}\n")
    with pytest.raises(InputError, match=rf"clause 50 \(-?\d.*mine.py, {cause}"):
        run(pigeons(6), Job(features=[f"{tmp_path}/mine.py:odd"], measure="all"), db)
    (row,) = query("FROM runs", db).itertuples()
    assert row.status == "FAILED" and cause in row.reason
    assert list(query("FROM clause_features ORDER BY idx", db).idx) == list(range(50))
    for table in ("data", "literals"):
        assert query(f"SELECT count(DISTINCT idx) FROM {table}", db).iloc[0, 0] == row.learnt_clauses


@pytest.mark.parametrize(
    ("source", "name", "cause"),
    [
        ("def Glue(c): return 1", "Glue", "built-in column"),
        ("def span(c): return 1", "spam", "Did you mean 'span'"),
        ("def span(c) return 1", "span", "mine.py, line 1: SyntaxError"),
        ("\nimport nothing_at_all", "span", "mine.py, line 2: ModuleNotFoundError"),
        ("def span(a, b): return 1", "span", "one argument"),
    ],
)
def test_a_bad_feature_is_refused_before_solving(source, name, cause, tmp_path):
    (tmp_path / "mine.py").write_text(source)
    with pytest.raises(OptionError, match=cause):
        Job(features=[f"{tmp_path}/mine.py:{name}"])


def test_features_need_names_of_their_own():
    for features, cause in (([wrecker, wrecker], "Two features"), ([lambda clause: 1], "not lambda")):
        with pytest.raises(OptionError, match=cause):
            Job(features=features)


def test_a_function_reaches_a_process_that_lacks_its_module(tmp_path, monkeypatch):
    (tmp_path / "faraway.py").write_text("SCALE = 3\ndef triple(clause):\n    return SCALE * clause\n")
    monkeypatch.syspath_prepend(tmp_path)
    import faraway

    sent = cloudpickle.dumps(Job(features=[faraway.triple]))
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).functions[0].load()(2))"
    assert subprocess.run([sys.executable, "-c", program], input=sent, capture_output=True).stdout == b"6\n"
    faraway.SCALE = 4
    assert Job(features=[faraway.triple]).key(tmp_path, "") != pickle.loads(sent).key(tmp_path, "")


@pytest.mark.slow
def test_rank_shows_a_feature_beside_glue_and_size(track, tmp_path):
    (tmp_path / "mine.py").write_text("def span(clause):\n    return max(clause.levels) - min(clause.levels)\n")
    track("run", write(pigeons(6), tmp_path), "--feature", "mine.py:span", "--set", "clean_interval=100")
    ranked = pd.DataFrame(track.rows("rank", "--feature", "span / size", "--keep", "0.25"))
    assert {"span", "-span", "span / size", "glue", "size"} <= set(ranked.feature)
