import re

import duckdb
import numpy as np
import pandas as pd
import pytest
from markupsafe import escape

from analysis import PLOTS, plot, report
from examples.features import span
from queries import DatabaseError, named_queries, query, query_sql
from solver import Formula
from tests.formulas import gated, pigeons
from tests.made_up import add
from tracker import Job, run


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    db = tmp_path_factory.mktemp("full") / "full.duckdb"
    for formula in (pigeons(6), gated(8, 100)):
        for preset in ("glucose4", "glucose4+gb"):
            run(
                formula,
                Job(
                    preset,
                    {"clean_interval": 100, "clean_step": 0},
                    measure="all",
                    time_limit=60,
                    features=[span],
                    propagation_rate=0.1,
                ),
                db,
                names={variable: f"{'xy'[variable % 2]}{variable}" for variable in range(1, 41)},
            )
    return db


@pytest.fixture(scope="module")
def trivial(tmp_path_factory):
    db = tmp_path_factory.mktemp("trivial") / "trivial.duckdb"
    for clauses in ([], [[]], [[1, 2]], [[1, 2]], [[1, 2], [1, -2], [-1, 2], [-1, -2]]):
        run(Formula.from_clauses(clauses), Job(measure="all"), db)
    return db


@pytest.mark.parametrize("name", PLOTS)
def test_each_plot_draws_or_says_why_not(full, trivial, tmp_path, name):
    figure = plot(name, tmp_path / "p.png", full)
    assert all(ax.has_data() for ax in figure.axes)
    assert figure.get_suptitle()
    try:
        plot(name, tmp_path / "p.png", trivial)
    except DatabaseError as error:
        assert re.search("nothing to|No run has|needs two|of two solvers", str(error))


@pytest.mark.parametrize("value", ["relative", "mean"])
def test_the_blogs_graphs_show_the_querys_means(full, value):
    left, right = plot("glue-vs-size", db=full, params={"counter": "bogoprops", "value": value}).axes
    means = query("by-size", full, params={"counter": "bogoprops", "bands": True}).set_index("size")[value]
    sizes, drawn = right.lines[0].get_data()
    assert list(drawn) == list(means[sizes.astype(int)])
    assert (left.get_yscale(), len(left.collections)) == ("log", 1)


def test_every_query_has_help_and_rows_and_its_sql_runs_in_plain_duckdb(full, tmp_path):
    needed = {"partners": {"var": 1}, "clause": {"idx": 1}, "sticky-groups": {"threshold": 0.3}}
    for name, named in named_queries().items():
        frame, sql = (ask(name, full, runs="all", params=needed.get(name)) for ask in (query, query_sql))
        with duckdb.connect(full, read_only=True) as plain:
            rows = plain.sql(sql).df()
            plain.sql(query_sql(name, tmp_path / "absent.duckdb")).fetchall()
        assert named.summary.endswith(".") and named.reading
        assert len(frame) or name == "exclusive", name
        assert len(sql.splitlines()) <= 40, name
        if named.estimator:
            assert "goes on from these rows" in sql and len(rows)
        else:
            pd.testing.assert_frame_equal(rows, frame, check_dtype=False)


def test_the_report_shows_what_the_rows_support(full, trivial, db, tmp_path):
    def page(db, **choice):
        report(tmp_path / "r.html", db, **choice)
        return (tmp_path / "r.html").read_text()

    whole = page(full)
    absent = [name for name, entry in PLOTS.items() if f'alt="{escape(entry.summary)}"' not in whole]
    assert absent == ["curve"]  # which needs a question of the user's
    assert whole.count("<pre>track ") - 1 == whole.count("<h3") == whole.count('class="result"')
    assert whole.index("What clauses saved</h2>") < whole.index("The race</h3>") < whole.index("PAR-2")
    assert not re.search(r'(src|href)="(?!data:|#)', whole)
    assert "track run php6.cnf --preset glucose4+gb" in whole
    for formula, preset in ((pigeons(3), "minisat"), (gated(8), "glucose4")):
        run(formula, Job(preset, measure="none", time_limit=60), db)
    unraced = page(db, runs=[1, 2], instance="gated-8.cnf")
    assert "gated-8.cnf" in unraced and not re.search("PAR-2|The race|php3.cnf", unraced)
    assert "What was run" in page(trivial)


def test_settling_over_runs_averages_each_solvers_instances(db):
    watched = {"sticky_key": "k", "sticky_coverage": "all", "sticky_vars": 2, "variables": 2}
    for instance, solver, sim in (("a", "s", 0.2), ("a", "s", 0.4), ("b", "s", 0.7), ("a", "t", 0.1)):
        rows = {"conflicts": [250, 500, 600], "sim_final": [sim, 0.9, 1], "sim_window": [sim] * 3}
        add(db, {"settling": rows}, instance=instance, solver=solver, **watched)
    ax = plot("settling", db=db, runs="all").axes[0]
    assert [line.get_xydata().ravel().tolist() for line in ax.lines] == [
        pytest.approx([250, 0.5, 500, 0.9]),
        pytest.approx([250, 0.1, 500, 0.9]),
    ]


def test_solvers_are_overlaid_and_named(full):
    figure = plot("proof", db=full, runs="all")
    assert [text.get_text().split()[0] for text in figure.legends[0].get_texts()] == ["glucose4", "glucose4+gb"]
    assert len(figure.axes[0].collections) == 2
    assert {text.get_text() for text in plot("albd", db=full).axes[0].get_yticklabels()} == {"php6", "gated-8"}


def test_the_scatter_keeps_unsolved_instances(db):
    for solver in "ab":
        for n, status in enumerate(["SAT", "UNKNOWN", "SAT" if solver == "a" else "FAILED"]):
            add(db, solver=solver, instance=f"f{n}", status=status, solve_seconds=n, bogoprops=100 * n, seed=0)
    for by in ("seconds", "bogoprops"):
        _, solved, unsolved = plot("solver-scatter", db=db, params={"by": by}).axes[0].lines
        assert (len(solved.get_xdata()), len(unsolved.get_xdata())) == (1, 2)
        assert np.isfinite([*solved.get_xydata(), *unsolved.get_xydata()]).all()
