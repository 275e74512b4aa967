"""What single plots must show, so that their pictures do not mislead."""

import numpy as np
import pytest

from analysis import plot
from queries import query
from tests.support.curved_worlds import curved, per_doubling
from tests.support.formulas import pigeons, random_formula
from tests.support.made_up import add, add_counts
from tests.support.races import LIMITED, field, store
from tests.support.worlds import store as store_world
from tracker import Job, run


def rows_of(ax):
    return [text.get_text() for text in ax.get_yticklabels()]


def legend_of(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.slow
def test_a_footer_counts_only_the_runs_with_a_refutation(db):
    for formula in (pigeons(5), pigeons(6), random_formula(0, 30), random_formula(1, 30), random_formula(2, 30)):
        run(formula, Job(measure="proof"), db)
    refuted = query("SELECT count(*) AS n FROM runs WHERE status = 'UNSAT'", db)["n"][0]
    assert 2 <= refuted < 5
    assert f"{refuted} runs, {refuted} instances" in plot("proof", db=db, runs="all").get_label()


@pytest.mark.slow
def test_a_race_names_its_instances_and_counts_only_those_that_it_draws(db):
    store(db, [*field(instances=6), *((solver, "hard", 1, 9, LIMITED) for solver in ("base", "new"))])
    figure = plot("race", db=db)
    assert sorted(rows_of(figure.axes[0])[1:]) == list("012345")
    assert "24 runs, 6 instances" in figure.get_label() and "Not drawn: 1 undecided pair" in figure.get_label()
    assert "stopped" not in figure.get_label() and legend_of(figure) == ["Needs less", "No difference shown"]
    store(db, [("base", "lost", 1, 100), ("new", "lost", 1, 300, LIMITED)])
    assert "A run was stopped" in legend_of(plot("race", db=db))


@pytest.mark.slow
@pytest.mark.parametrize("by", ["seconds", "bogoprops"])
def test_unsolved_runs_lie_in_a_scatters_margin_and_never_on_its_diagonal(db, by):
    for solver in "ab":
        for n, status in enumerate(["SAT", "UNKNOWN", "SAT" if solver == "a" else "FAILED"]):
            add(db, solver=solver, instance=f"f{n}", status=status, solve_seconds=n, bogoprops=100 * n, seed=0)
    (ax,) = plot("solver-scatter", db=db, params={"by": by}).axes
    diagonal, solved, _, unsolved = (line.get_xydata() for line in ax.lines)
    assert (len(solved), len(unsolved)) == (1, 1)
    assert unsolved[0, 0] < diagonal.max() < unsolved[0, 1] == ax.get_yticks()[-1]
    assert rows_of(ax)[-1] == "unsolved" and "1 by neither" in [text.get_text() for text in ax.texts]


def test_the_virtual_best_solver_takes_the_best_on_each_instance(db):
    works = {"a": [10, 400, None, None], "b": [20, 30, 500, None]}
    store(db, [(s, n, 0, w or 999, {} if w else LIMITED) for s, own in works.items() for n, w in enumerate(own)])
    steps = query("cactus", db, params={"by": "bogoprops", "best": True}).query("solver == '(virtual best)'")
    assert steps[["work", "solved"]].to_numpy().tolist() == [[10, 1], [30, 2], [500, 3]]
    assert set(query("cactus", db, params={"by": "bogoprops"})["solver"]) == {"a", "b"}
    assert legend_of(plot("cactus", db=db, params={"by": "bogoprops"})) == ["Virtual best", "a", "b"]


@pytest.mark.slow
def test_a_plot_that_cannot_show_all_runs_says_so(db, track):
    for instance, seed in [("f", 1), ("f", 2), ("g", 1), ("g", 2)]:
        pairs = {(1, 2): 4 + seed, (2, 3): 2}
        add_counts(db, dict.fromkeys([1, 2, 3], 9), pairs, instance=instance, seed=seed, search_hash=str(seed))
    for name, which in (("stickiness-scatter", "the latest two"), ("stickiness", "the latest")):
        done = track("plot", name, "--run", "all", "--no-title", "--db", db)
        assert all(f"Of the 4 chosen runs, this shows {which}" in text for text in (done.out, done.err))
    matrix = plot("sim-matrix", db=db, runs="all")
    assert "4 runs, 2 instances" in matrix.get_label() and rows_of(matrix.axes[0]) == ["s, seed 1", "s, seed 2"]


def test_a_maps_blocks_are_labelled_by_their_members(db):
    blocks = [range(1, 26), range(26, 41)]
    pairs = {(x, y): 9 for block in blocks for x in block for y in block if x < y}
    add_counts(db, dict.fromkeys(range(1, 41), 10), pairs)
    assert sorted(rows_of(plot("stickiness", db=db).axes[0])) == ["15 at 0.82:\n26-40", "25 at 0.82:\n1-25"]
    assert rows_of(plot("sticky-groups", db=db, params={"threshold": 0.8, "min_levels": 1}).axes[0]) == [
        "1-25",
        "26-40",
    ]


def test_a_heat_maps_colours_reach_its_extreme_cells(db):
    store_world(db, curved(per_doubling(of_glue=0.1)))
    mesh = plot("heat-map", db=db).axes[0].collections[0]
    logs = mesh.get_array().compressed()
    assert np.ptp(logs) > 2 and mesh.norm.vmin <= logs.min() and logs.max() <= mesh.norm.vmax


@pytest.mark.slow
def test_concentration_shows_what_chance_gives(full):
    table = query("concentration", full)
    chance = plot("concentration", db=full).axes[0].lines[-1]
    assert list(chance.get_ydata()) == pytest.approx(list(table["by_chance"]))


def test_glue_over_time_ends_where_the_runs_do(full):
    longest = query("SELECT max(conflicts) AS n FROM runs", full)["n"][0]
    panels = plot("glue-over-time", db=full, runs="all").axes
    assert 0 < max(line.get_xdata().max() for ax in panels[:2] for line in ax.lines) <= longest


def test_a_feature_keeps_its_value_0(db):
    def parity(clause):
        return len(clause.levels) % 2

    run(pigeons(6), Job(options={"clean_interval": 100, "clean_step": 0}, features=[parity]), db)
    assert list(plot("by-feature", db=db).axes[0].lines[0].get_xdata()) == [0, 1]


@pytest.mark.parametrize("name", ["albd", "glue-bias", "quality"])
def test_each_instance_has_a_named_row(full, name):
    assert set(rows_of(plot(name, db=full, runs="all").axes[0])) == {"All", "php6", "gated-8"}


def test_a_tie_is_no_win_in_a_family(db):
    works = {"won": (10, 20), "lost": (30, 20), "won too": (5, 6), "tied": (7, 7), "unsolved": (8, 9)}
    for family, pair in works.items():
        more = {"family": family} | (LIMITED if family == "unsolved" else {})
        store(db, [(solver, family, 0, work, more) for solver, work in zip("ab", pair, strict=True)])
    said = "a has the lowest PAR-2 in 2 of 5 families, and b in 1. In 2, no solver is ahead."
    assert plot("by-family", db=db, params={"by": "bogoprops"}).get_label().startswith(said)
