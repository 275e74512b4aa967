"""Sim, its baseline and its interval, on levels whose truth is known."""

import random
from itertools import permutations

import numpy as np
import pytest

from analysis import compare
from queries import query
from queries.figures.similarity import Sticks, overlaps
from queries.statistics.similarity import Bootstrap
from tests.support.made_up import add_counts
from tests.support.naive import levels as naive

FIGURES = ["sim", "baseline", "first_similarity", "first_baseline"]


def add_levels(db, levels, variables, by="variable", **row):
    singles, pairs = naive.count(levels, set(range(1, variables + 1)), by)
    items = [x for x in range(-variables if by == "literal" else 1, variables + 1) if x]
    return add_counts(
        db, {x: singles[x] for x in items}, pairs, sticky_by=by, sticky_vars=variables, variables=variables, **row
    )


def some_levels(r, variables, count=25):
    return [{x if r.random() < 0.7 else -x for x in r.sample(variables, r.randint(1, 4))} for _ in range(count)]


def sticks(levels, by):
    singles, pairs = naive.count(levels, set(range(1, 10)), by)
    return {(x, y): n / (singles[x] + singles[y] - n) for (x, y), n in pairs.items()}


@pytest.mark.parametrize("by", ["variable", "literal"])
def test_the_baseline_is_that_of_every_permutation_of_the_assigned_variables(db, by):
    r = random.Random(1)
    first, second = some_levels(r, [1, 2, 3, 5]), some_levels(r, [2, 3, 5, 7])
    for levels in (first, second):
        add_levels(db, levels, 9, by)
    a, b, shared = sticks(first, by), sticks(second, by), []
    for order in permutations([1, 2, 3, 5, 7]):
        name = dict(zip([1, 2, 3, 5, 7], order, strict=True))
        name |= {-x: -y for x, y in name.items()}
        shared.append(sum(min(a.get(tuple(sorted((name[x], name[y]))), 0), s) for (x, y), s in b.items()))
    row = query("sim", db).iloc[0]
    assert row.baseline == pytest.approx(np.mean(shared) / (sum(a.values()) + sum(b.values()) - np.mean(shared)))
    assert (row.sim, row.paired) == (pytest.approx(naive.sim(a, b)), 5)


@pytest.mark.slow
@pytest.mark.parametrize("by", ["variable", "literal"])
def test_unused_variables_and_longer_runs_change_nothing(db, by):
    r = random.Random(2)
    both = [some_levels(r, range(1, 9)) for _ in range(2)]
    for name, variables, times in (("plain", 8, 1), ("padded", 40, 1), ("long", 8, 100)):
        for levels in both:
            decided = [{x} for x in range(9, variables, 2)]  # in no clause, so alone in their levels
            add_levels(db, levels * times + decided, variables, by, instance=name)
    plain, *others = compare("all", db, first=True)[FIGURES].to_numpy()
    assert all(other == pytest.approx(plain) for other in others)
    plain, padded = (query("stickiness-distribution", db, runs=run) for run in (1, 3))
    assert list(plain.share) == list(padded.share)
    assert plain.share.sum() == pytest.approx(1)
    assert "never shared a level" in padded.attrs["notices"][0]


def run_of(held, chosen=None):
    """From a table of which variables each level holds."""
    chosen = np.arange(held.shape[1]) if chosen is None else chosen
    both = held[:, chosen].T.astype(float) @ held[:, chosen]
    n = np.diag(both)
    grid = np.triu(both / np.maximum(n[:, None] + n - both, 1), 1).ravel()
    return Sticks(id(held), chosen + 1, np.flatnonzero(grid), grid[grid > 0])


def blocks(r, block_of, levels=400):
    """Each level takes a few blocks, and most variables of each."""
    return (r.rand(levels, block_of.max() + 1) < 0.03)[:, block_of] & (r.rand(levels, len(block_of)) < 0.9)


def figures(a, b):
    return next(overlaps([a, b]))[2].figures()


def test_sim_is_at_its_baseline_unless_the_runs_share_their_blocks():
    r, block_of = np.random.RandomState(0), np.arange(120) // 6
    unrelated = [figures(*(run_of(blocks(r, r.permutation(block_of))) for _ in range(2))) for _ in range(60)]
    gaps = np.array([row["sim"] - row["baseline"] for row in unrelated])
    assert abs(gaps.mean()) < 3 * gaps.std() / len(gaps) ** 0.5 < 0.005
    planted = figures(*(run_of(blocks(r, block_of)) for _ in range(2)))
    assert planted["sim"] > planted["baseline"] + 0.4


@pytest.mark.slow
@pytest.mark.parametrize("watched", [80, 320])
def test_the_interval_of_a_sample_covers_the_whole_formulas_sim(watched):
    r, covered = np.random.RandomState(0), []
    block_of = np.arange(400) // 40
    moved = np.where(r.rand(400) < 0.2, r.permutation(block_of), block_of)
    held = blocks(r, block_of, 200), blocks(r, moved, 200)
    truth = figures(*map(run_of, held))["sim"]
    for _ in range(100):
        chosen = np.sort(r.choice(400, watched, replace=False))
        runs = [run_of(levels, chosen) for levels in held]
        low, high = Bootstrap(runs, 400).interval(*runs)
        covered.append(low <= truth <= high)
    assert 0.9 <= np.mean(covered) <= 0.99


def test_a_repeated_search_is_pointed_out(track, db):
    for _ in range(2):
        add_levels(db, [{1, 2}, {2, 3}], 3, search_hash="same")
    assert "One search was repeated in runs 1 and 2" in track("query", "sim", "--db", db).err


@pytest.mark.slow
def test_partners_says_why_it_has_none(db):
    add_counts(db, {1: 12, 2: 3, 3: 0}, {(1, 2): 3}, variables=9)
    for variable, cause in (
        (3, "never assigned 3"),
        (4, "did not watch variable 4"),
        (10, "no variable"),
        (-1, "var=1"),
    ):
        found = query("partners", db, params={"var": variable})
        assert found.empty
        assert cause in found.attrs["warnings"][0]
    assert not query("partners", db, params={"var": 1}).attrs["warnings"]
    assert "fewer than 10 levels" in query("stickiest", db).attrs["notices"][0]
