"""Each verdict on runs whose truth is known: no effect, a trend, opposites, a U, and two lucky clauses."""

import html
import re

import numpy as np
import pytest

from analysis import plot, report
from queries import query
from queries.figures.asking import ask_named
from queries.reader import open_reader
from tests.support.answers import figures, verdict
from tests.support.curved_worlds import curved, flat, per_doubling, valley
from tests.support.worlds import store

HALVING = per_doubling(of_glue=0.5)
CLAIMS = "depends on the formula|and then|beats|wins|on . of|But"  # of anything beyond one factor


@pytest.mark.slow
@pytest.mark.parametrize("instances", [1, 8])
def test_without_an_effect_few_verdicts_claim_one_and_all_others_say_what_is_ruled_out(db, instances):
    trials = 10
    store(db, curved(*[flat] * instances, trials=trials, clauses=700))
    with open_reader(db) as reader:
        for name in ("by-glue", "glue-or-size"):
            said = [ask_named(reader, name, {"solver": f"s {n}"}, {"bands": True}).verdict for n in range(trials)]
            doubts = [text for text in said if "no difference is shown" in text.lower()]
            assert len(doubts) >= trials - 2, said
            assert all("rules out" in text and not re.search(CLAIMS, text) for text in doubts)


@pytest.mark.slow
@pytest.mark.parametrize("instances", [1, 8])
def test_a_trend_is_said_with_its_factor(db, instances):
    store(db, curved(*[HALVING] * instances))
    said = verdict(db, "by-glue")
    assert re.fullmatch(r"Each doubling of glue multiplies the saving by [\d.]+ \([\d.]+ to [\d.]+\)\.", said)
    assert figures(said)[0] == pytest.approx(0.5, abs=0.04)
    assert said == verdict(db, "trend") == verdict(db, "curve")
    assert "no difference is shown" in verdict(db, "by-size")
    assert verdict(db, "glue-or-size").startswith("Glue beats size: the 25% of the clauses with the lowest glue hold")


def test_size_can_win(db):
    store(db, curved(*[per_doubling(of_size=0.3)] * 6))
    said = verdict(db, "glue-or-size")
    assert said.startswith("Size beats glue:") and figures(said)[2] < 0


@pytest.mark.slow
def test_opposite_trends_in_two_families_are_not_called_no_difference(db):
    worths = [per_doubling(0.8, of_size=0.2)] * 3 + [per_doubling(0.8, of_size=5)] * 3
    store(db, curved(*worths, families=["short"] * 3 + ["long"] * 3))
    row = query("trend", db, runs="all", params={"x": "size"}).iloc[0]
    assert (row.falling, row.rising) == (3, 3) and row.low < 1 < row.high
    said = verdict(db, "by-size")
    assert said.startswith("The direction depends on the formula: the saving falls with size on 3 of 6 instances")
    assert "rises on 3" in said and "no difference" not in said.lower()
    said = verdict(db, "glue-or-size")
    assert said.startswith("The answer depends on the formula: glue wins on 3 of 6 instances, and size on 3.")
    assert "Size wins in the family short." in said and "no difference" not in said.lower()
    apart = query("trend", db, params={"x": "size"}, split="family").set_index("family").factor
    assert dict(apart) == pytest.approx({"short": 0.2, "long": 5}, rel=0.1)


def test_a_clear_average_still_names_the_instances_that_go_against_it(db):
    store(db, curved(*[HALVING] * 11, per_doubling(of_glue=1.5)))
    said = verdict(db, "by-glue")
    assert figures(said)[2] < 1 and "falls with glue on 11 of 12 instances and rises on 1" in said


@pytest.mark.slow
def test_a_curve_that_a_few_instances_bend_against_the_average_is_said_to(db):
    """Most instances fall, but so steeply that they have little of their saving in the cells that are shown."""
    store(db, curved(*[per_doubling(of_glue=0.15)] * 8, *[per_doubling(of_glue=2)] * 3))
    cells = query("by-glue", db, runs="all", params={"min_glue": 6}).relative
    assert cells.iloc[-1] > 1.3 * cells.iloc[0]
    said = verdict(db, "by-glue", min_glue=6)
    assert figures(said)[2] < 1 and "The curve of all instances rises, though" in said


def test_a_trend_does_not_warn_of_the_curve_that_its_verdict_reads(db, track):
    world = curved(HALVING, HALVING)
    world["data"] = world["data"].assign(glue=world["data"]["glue"].mask(world["data"]["idx"] < 2, 40))
    store(db, world)
    asked = ("--db", db, "--run", "all", "--format", "summary", "--notes")
    assert "left_out" in track("query", "by-glue", *asked).err
    assert "left_out" not in track("query", "trend", *asked).err


def test_an_effect_on_one_instance_is_not_averaged_away(db):
    store(db, curved(HALVING, *[flat] * 7))
    assert re.match(r"The saving falls with glue on [12] of 8 instances, but that is not shown", verdict(db, "by-glue"))


@pytest.mark.slow
@pytest.mark.parametrize("instances", [1, 8])
@pytest.mark.parametrize(
    ("worth", "shape"), [(valley, "falls and then rises"), (lambda *x: 1 / valley(*x), "rises and then falls")]
)
def test_a_curve_that_turns_is_said_to(db, instances, worth, shape):
    store(db, curved(*[worth] * instances))
    said = verdict(db, "by-glue")
    assert f"the curve {shape}: against glue 6 to 7" in said.lower() and "no difference" not in said


@pytest.mark.slow
def test_two_clauses_that_saved_everything_make_no_effect(db):
    """In one run they are all that a cell of high glue saved, and they outweigh every other clause."""
    world = curved(HALVING)
    data = world["data"]
    lucky = data["idx"].isin(data.loc[data["glue"] == 16, "idx"].unique()[:2])
    world["data"] = data.assign(props=np.where(lucky, data["props"].sum(), data["props"] * (data["glue"] < 16)))
    store(db, world)
    cell = query("by-glue", db).set_index("glue").loc[16]
    assert cell.relative > 5 and cell.support == 2 * 4
    assert verdict(db, "by-glue") == "There is too little data to tell how the saving depends on glue."
    assert verdict(db, "glue-or-size").startswith("There is too little data")
    (by_glue, _) = plot("glue-vs-size", db=db).axes
    assert max(by_glue.lines[0].get_xdata()) == 12


def test_two_lucky_clauses_in_a_rare_cell_make_no_turn(db):
    world = curved(HALVING)
    data = world["data"]
    rare = data["idx"] < 30
    luck = np.where(data["idx"] < 2, 200 * data["props"].mean(), 0).astype(int)
    world["data"] = data.assign(glue=data["glue"].mask(rare, 40), props=data["props"].mask(rare, luck))
    store(db, world)
    cells = query("by-glue", db).set_index("glue").relative
    assert cells[40] > 10 * cells[16]
    said = verdict(db, "by-glue")
    assert "rises" not in said and "glue 32" not in said and figures(said)[1] < 1


@pytest.mark.slow
def test_the_summary_the_plot_and_the_report_quote_one_verdict(db, track, tmp_path):
    store(db, curved(per_doubling(0.5, 3), per_doubling(0.5, 0.2), *[HALVING] * 3))
    report(page := tmp_path / "report.html", db)

    def in_one_line(text):
        return " ".join(text.split())

    plots = {"by-glue": "glue-vs-size", "by-size": "glue-vs-size", "glue-vs-size": "heat-map"}
    for name in (*plots, "glue-or-size", "concentration", "use-by-size"):
        said = verdict(db, name, **({"bands": True} if "by-" in name else {}))
        assert said in in_one_line(track("query", name, "--db", db, "--run", "all", "--format", "summary").out)
        assert said in in_one_line(plot(plots.get(name, name), db=db, runs="all").get_suptitle())
        assert said in in_one_line(html.unescape(page.read_text()))
