import re

import duckdb
import pandas as pd
import pytest

from analysis import PLOTS, plot
from analysis.plots.catalog import LISTED
from queries import DatabaseError, named_queries, query, query_sql
from tests.support.made_up import add
from tests.support.paths import DOCS


@pytest.mark.parametrize("name", [entry.name for entry in LISTED])
def test_each_plot_draws_or_says_why_not(full, trivial, tmp_path, name):
    figure = plot(name, tmp_path / "p.png", full)
    assert all(ax.has_data() for ax in figure.axes)
    assert re.search(r"\d|too little data", " ".join(figure.get_suptitle().split()))
    assert re.search(r"^(Run \d|\d runs), ", figure.get_supxlabel().strip())
    try:
        plot(name, db=trivial)
    except DatabaseError as error:
        assert re.search("nothing to|No run has|needs two|of two solvers", str(error))


def test_the_gallery_has_each_plot_with_its_question_of_today():
    page = (DOCS / "gallery.md").read_text("utf-8")
    entries = re.findall(r"### (\S+)\n\n(.*)\n\n```sh\ntrack plot \1\b.*\n```\n\n<img src=\"(\S+)\"", page)
    expected = [(entry.name, f"**{entry.summary}** {entry.reading}", f"gallery/{entry.name}.png") for entry in LISTED]
    assert entries == expected, "Run `make gallery`."
    assert all((DOCS / picture).exists() for *_, picture in entries)


def test_a_plots_other_names_draw_it_too(full):
    assert {"proof", "propagation", "learning-rate"} < set(PLOTS)
    assert plot("proof", db=full).get_label() == plot("proof-by-glue", db=full).get_label()


@pytest.mark.slow
def test_without_a_title_the_caption_holds_verdict_and_footer(full, track):
    titled, bare = (plot("by-glue", db=full, title=title) for title in (True, False))
    assert (bare.get_suptitle(), bare.get_supxlabel().strip()) == ("", "")
    caption = " ".join(f"{titled.get_suptitle()} {titled.get_supxlabel()}".split())
    assert bare.get_label() == caption
    assert f"Caption: {caption}" in track("plot", "by-glue", "--no-title", "-o", "p.pdf", "--db", full).out


@pytest.mark.slow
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
