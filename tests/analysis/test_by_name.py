"""Sim between runs whose variables are matched by their names."""

import random

import pytest

from analysis import compare
from examples import encodings
from queries import DatabaseError, query
from solver import Formula, read_dimacs
from solver.files.names.given import with_names
from tests.support.formulas import pigeons
from tracker import Job, import_levels, run
from tracker.jobs import watched

SIZE = 30


def add_trace(db, blocks, numbering, prefix="v"):
    """A search whose levels are random parts of these blocks. `numbering` seeds the formula's numbers."""
    number = random.Random(numbering).sample(range(1, SIZE + 11), SIZE)
    levels = random.Random(0)
    lines = [[number[item] for item in levels.sample(levels.choice(blocks), 3)] for _ in range(300)]
    (trace := db.with_name("trace")).write_text("".join(f"{' '.join(map(str, line))} 0\n" for line in lines))
    formula = Formula.from_clauses([number], SIZE + 10, f"f{numbering}.cnf")
    names = {variable: f"{prefix}{item}" for item, variable in enumerate(number)}
    return import_levels(trace, formula, db, sticky_vars="named", solver="s", names=names)


@pytest.mark.slow
def test_numbers_do_not_matter_and_names_do(db):
    neighbours = [range(start, start + 5) for start in range(0, SIZE, 5)]
    strangers = [range(start, SIZE, 6) for start in range(6)]
    runs = [add_trace(db, blocks, numbering) for numbering, blocks in enumerate([neighbours, neighbours, strangers])]
    same, other, _ = compare(runs, db, by_name=True).itertuples()
    assert (same.sim, same.coverage) == (1, "by name (30 of 30 shared)")
    assert other.sim == 0 < other.baseline
    assert compare(runs[:2], db, by_name=True, variables="v1,v2,v3").coverage[0] == "by name (3 of 3 shared)"
    assert query("sim-by-name", db)[["instances", "names", "sim"]].to_numpy().tolist() == [
        [3, 30, pytest.approx(1 / 3)]
    ]
    with pytest.raises(DatabaseError, match=r"different formulas.*--by-name"):
        compare(runs[:2], db)
    with pytest.raises(DatabaseError, match="fewer than two names to be matched by"):
        compare([1, add_trace(db, neighbours, 3, prefix="w")], db, by_name=True)
    with pytest.raises(DatabaseError, match="run 5 has no names"):
        compare([1, run(pigeons(3), db=db).run_id], db, by_name=True)


def test_the_named_sample_depends_on_the_names_alone(monkeypatch):
    monkeypatch.setattr(watched, "MOST_NAMED", 4)
    for seed in range(2):
        names = dict(zip(random.Random(seed).sample(range(1, 201), 100), (f"x{i}" for i in range(100)), strict=True))
        formula = with_names(Formula.from_clauses([[200]]), names)
        variables, coverage = watched.watched_in(formula, Job(sticky_vars="named"))
        assert coverage == "named sample"
        assert {names[variable] for variable in variables} == {"x7", "x35", "x45", "x81"}  # stored runs rely on this


@pytest.mark.slow
def test_the_encodings_of_the_example_share_their_names_but_not_their_numbers(tmp_path, db):
    files = encodings.write(tmp_path)
    assert len({file.parent for file in files}) == 7
    for first, second in zip(files[::4], files[1::4], strict=True):
        one, other = read_dimacs(first).names, read_dimacs(second).names
        assert set(one.values()) == set(other.values()) and one != other
    for file in files[:2]:
        run(file, Job(measure="stickiness", sticky_vars="named", max_conflicts=300), db)
    (row,) = query("sim-by-name", db).itertuples()
    assert (row.family, row.names) == ("vertex-cover", 120)
    assert row.sim == pytest.approx(compare([1, 2], db, by_name=True).sim[0])
