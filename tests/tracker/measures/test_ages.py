"""The table `age_savings` against a count of every conflict of every clause's life."""

from collections import Counter

import pytest

from queries import query
from tests.support.formulas import EAGER, pigeons
from tracker import Job, run

BANDS = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48]


def cell(clause, age):
    return max(band for band in BANDS if band <= clause.birth_glue), 1 << age.bit_length() - 1, clause.idx % 16


@pytest.mark.parametrize(("preset", "rate"), [("glucose4", 1), ("kissat4", 0.5)])
def test_savings_and_lives_by_age(db, preset, rate):
    job = Job(preset, EAGER, measure="usefulness,quality", clause_rate=rate, max_conflicts=600)
    assert run(pigeons(7), job, db).row["conflicts"] == 600
    clauses = {clause.idx: clause for clause in query("FROM clauses", db).fillna({"died": 600}).itertuples()}
    alive, saved = Counter(), Counter()
    for clause in clauses.values():
        alive.update(cell(clause, age) for age in range(1, int(clause.died) - clause.born + 1))
    for probe in query("FROM probes", db).itertuples():
        saved[cell(clauses[probe.idx], probe.conflict - clauses[probe.idx].born)] += probe.props
    stored = query("FROM age_savings", db).set_index(["birth_glue", "age", "part"])
    assert query("FROM cleanings", db).shape[0] > 2 and saved.total() > 0
    assert stored["alive"].to_dict() == alive
    assert Counter(stored["props"].to_dict()) == saved
