"""The figures `profile` and `group-stickiness`, on formulas and rows whose truth is known."""

import random
import re
from collections import defaultdict
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from analysis import plot
from queries import UsageError, query
from queries.statistics.shares import spread_by_chance, stands_out
from solver import Formula
from tests.support.formulas import gated, pigeons, random_clauses
from tests.support.made_up import add
from tracker import Job, run

PROFILE = Job(measure="profile,stickiness", max_conflicts=3000)


def planted(seed):
    """A hard core of 120 variables beside an easy part of 1,200, with the numbers dealt out at random."""
    core = random_clauses(seed, 120, ratio=4.8)
    easy = [[x + 120 * np.sign(x) for x in clause] for clause in random_clauses(seed, 1200, ratio=2.5)]
    number = dict(enumerate(random.Random(seed).sample(range(1, 1321), 1320), 1))
    formula = Formula.from_clauses([[number[abs(x)] * np.sign(x) for x in clause] for clause in core + easy], 1320)
    return formula, {number[x]: f"core[{x}]" if x <= 120 else f"easy_{'abc'[x % 3]}[{x}]" for x in number}


def verdict(name, db, **choice):
    return " ".join(plot(name, db=db, **choice).get_suptitle().split())


@pytest.mark.slow
@pytest.mark.parametrize("job", [{"preset": "glucose4"}, {"preset": "kissat4", "shuffle": 1}])
def test_the_verdict_names_a_planted_core(db, job):
    formula, names = planted(0)
    run(formula, Job(measure="profile", **job), db, names=names)
    table = query("profile", db)
    assert table.var_group[table.stands_out].tolist() == ["core[#]"]
    assert table.iloc[0][["variables", "variable_share"]].tolist() == [120, pytest.approx(1 / 11)]
    assert table.filter(like="_share").sum().tolist() == pytest.approx([1] * 4)
    assert re.search(r"group core\[#\] makes (9\d|100)\S*% of the saving, with 9.1% of the", verdict("profile", db))


def test_groups_that_mean_nothing_do_not_stand_out(db):
    formula, names = planted(0)
    run(formula, PROFILE, db, names={variable: f"{'abcde'[variable % 5]}{variable}" for variable in names})
    assert "No group makes clearly more of the saving than its size would give" in verdict("profile", db)
    within, between = re.findall(r"(0.\d+) (?:within|between)", verdict("group-stickiness", db))
    assert float(within) == pytest.approx(float(between), rel=0.1)


@pytest.mark.parametrize("skew", [0.5, 3])
def test_random_groups_rarely_stand_out_even_where_few_variables_save(skew):
    generator, rows = np.random.default_rng(0), []
    saved = generator.lognormal(0, skew, 400)
    saved /= saved.sum()
    for _ in range(2000):
        rows.append({"share": generator.choice(saved, 80, replace=False).sum(), "size": 0.2, "variables": 400})
    groups = pd.DataFrame(rows).assign(squares=(saved**2).sum())
    chance = spread_by_chance(groups["size"], groups.variables, groups.squares)
    assert chance[0] == pytest.approx(groups.share.std(), rel=0.05)
    assert stands_out(groups.share, groups["size"], chance).mean() < 0.01


def add_profile(db, instance, hot, scale=1):
    """A formula without names, whose tenth `hot` saves ten times as much as each other."""
    variables = np.arange(1, 1001)
    saved = scale * np.where((variables - 1) // 100 == hot, 10.0, 1.0)
    rows = {"variable": variables, "decisions": np.ones(1000, int), "learnt": np.ones(1000, int), "saved": saved}
    add(db, {"variable_profile": rows}, instance=instance, variables=1000, conflicts=5000, measures="profile")


@pytest.mark.slow
def test_one_large_instance_does_not_decide_and_opposite_ones_are_not_averaged_away(db, caplog):
    for instance in range(5):
        add_profile(db, f"f{instance}", hot=2)
    add_profile(db, "large", hot=7, scale=10**6)
    text = verdict("profile", db, runs="all")
    assert "group 201-300 makes 45%" in text and "It stands out in 5 of the 6 instances." in text
    add_profile(db, "third", hot=0)
    assert "Which group stands out depends on the formula" in verdict("profile", db, runs=[5, 6, 7])
    assert "ranges of variable numbers. Give names with `track import --names" in caplog.text


def test_a_regular_expression_makes_other_groups(db):
    run(pigeons(4), PROFILE, db, names={variable: f"p{variable % 2}_{variable}" for variable in range(1, 19)})
    assert query("profile", db).set_index("var_group").variables.to_dict() == {"p#_#": 18, "(unnamed)": 2}
    table = query("profile", db, params={"group": "^(p1)'?"})
    assert table.set_index("var_group").variables.to_dict() == {"p1": 9, "(other)": 9, "(unnamed)": 2}
    for pattern in ("(", "p"):
        with pytest.raises(UsageError, match="a regular expression with a capture"):
            query("profile", db, params={"group": pattern})


@pytest.mark.parametrize("unit", ["variable", "literal"])
def test_group_stickiness_equals_the_naive_mean_over_all_pairs(db, unit):
    group_of = {variable: "abc"[variable % 3] for variable in range(1, 50)}
    names = {variable: f"{group}{variable}" for variable, group in group_of.items()}
    run(gated(1), Job(measure="stickiness", sticky_vars="20-70", sticky_by=unit), db, names=names)
    stick = query("FROM stickiness", db).set_index(["x", "y"]).stick.to_dict()
    cells = defaultdict(list)
    for x, y in combinations(sorted({item for pair in stick for item in pair}), 2):
        if x != -y:
            groups = sorted(f"{group_of[abs(item)]}#" if abs(item) in group_of else "(unnamed)" for item in (x, y))
            cells[*groups].append(stick.get((x, y), 0))
    table = query("group-stickiness", db).set_index(["var_group", "other_group"])
    assert table.pairs.to_dict() == {cell: len(values) for cell, values in cells.items()}
    assert table.mean_stick.to_dict() == pytest.approx({cell: np.mean(values) for cell, values in cells.items()})
