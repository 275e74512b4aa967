"""What a person reads: one screen, with a sentence that is true of planted data and of data with no effect."""

import numpy as np
import pandas as pd
import pytest
from rich.cells import cell_len

from analysis.reports.summary_tables import Summary, SummaryColumn
from analysis.reports.verdicts import rank_verdict
from analysis.rules.ranking import summarise
from queries import named_queries
from queries.statistics.estimating import estimate
from tests.support.formulas import pigeons, write
from tests.support.lives import lives
from tests.support.made_up import add, add_counts
from tests.support.worlds import store
from tracker import Job, run
from tracker.cli.summary import summary_lines


def sentence(track, *arguments):
    return " ".join(track(*arguments, "--format", "summary").out.rpartition("\n\n")[2].split())


def span(clause):
    return max(clause.levels) - min(clause.levels)


@pytest.mark.slow
def test_every_answer_fits_one_screen_and_a_pipe_gets_every_column(track, screen, db):
    for preset in ("glucose4", "glucose4+gb"):
        options = {"clean_interval": 60, "clean_step": 0, "clean_postpone": 0}
        run(pigeons(6), Job(preset, options, measure="all", features=[span], propagation_rate=0.1), db)
    needed = {"partners": ["--param", "var=1"], "clause": ["--param", "idx=1"]}
    commands = [["query", name, "--run", "all", *needed.get(name, [])] for name in named_queries()]
    for command in [*commands, ["compare", "all"], ["rank"], ["race"]]:
        lines = screen(*command, "--db", db)
        assert len(lines) <= 22 and max(map(len, lines)) <= 80, command
        assert "2 runs" in " ".join(lines) and lines[-1].endswith("."), command
    assert "relative_stderr" in track("query", "by-glue", "--db", db).out
    assert "relative_stderr" in " ".join(screen("query", "by-glue", "--db", db, "--format", "csv"))


def test_long_and_wide_tables_are_cut_with_a_word():
    columns = [
        SummaryColumn("name", [f"{'漢' * 60}{n}" for n in range(50)], False),
        SummaryColumn("n", list(map(str, range(50)))),
    ]
    first, along = (summary_lines(Summary("T", columns, "\x1b[2J.", series), 80, 12) for series in (False, True))
    assert len(first) == 12 and max(map(cell_len, first)) <= 80 and "\x1b" not in first[-1]
    assert first[-3] == "(44 more rows: see --format table)"
    assert [int(line.split()[-1]) for line in first[3:-3]] == [0, 1, 2, 3, 4, 5]
    assert [int(line.split()[-1]) for line in along[3:-3]] == [0, 10, 20, 29, 39, 49]


@pytest.mark.slow
def test_a_run_ends_with_its_answer(track, tmp_path):
    short = track("run", write(pigeons(4), tmp_path))
    assert "too short to show" in " ".join(short.out.split()) and not short.err
    out = track("run", write(pigeons(7), tmp_path), "--set", "clean_interval=300").out
    both = f"{sentence(track, 'query', 'by-glue')} {sentence(track, 'query', 'by-size')}"
    assert " ".join(out.split()).endswith(both)


def test_the_summary_by_glue_shows_a_planted_effect(track, db):
    store(db, lives(effect=(4, 2, 1, 0.5), families=12))
    title, table, result = track("query", "by-glue", "--run", "all", "--format", "summary", "--db", db).out.split(
        "\n\n"
    )
    assert title.startswith("Propagations saved per clause and round")
    assert [line.split()[0] for line in table.splitlines()] == ["glue", "2", "4-5", "8-11", "16-23"]
    assert float(result.split("saving by ")[1].split()[0]) == pytest.approx(0.5, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1, 0.5])
def test_races_and_glue_decisions_say_only_what_is_there(track, db, factor):
    for n, noise in enumerate([0.9, 1.1] * 4):
        for solver, change in (("base", 1), ("other", factor * noise)):
            work = {"effort": int(10**6 * change), "conflicts": 100, "glue_clauses": int(500 / change)}
            decisions = {"glue_decisions": int(1000 * factor * noise), "nonglue_decisions": 1000, "glue_conflicts": 500}
            rest = {"nonglue_conflicts": 500, "learnt_clauses": 10**4, "seed": 0, "shuffle": 0, "status": "UNSAT"}
            # At equal length the share of glue clauses follows the noise alone.
            early = {"cleanno": [0], "partial": [False], "learnt_clauses": [999], "glue_clauses": [50]}
            early["glue_clauses"] = [50 + (solver == "other") * (1 if n % 4 < 2 else -1)]
            add(db, {"cleanings": early}, solver=solver, instance=f"f{n}", **work | decisions | rest)
    race, lead = sentence(track, "race", "--db", db), sentence(track, "query", "glue-lead", "--db", db)
    assert ("no difference is shown" in race) == ("another, so no difference is shown" in lead) == (factor == 1)
    (row, _), (g2l,) = (track.rows("query", name, "--db", db) for name in ("glue-lead", "g2l-follows"))
    assert row["lr"] == pytest.approx(1 / factor / np.sqrt(0.9 * 1.1))
    assert (g2l["pairs"], g2l["at_end"], g2l["alike"]) == (8, 1, 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("alike", [False, True])
def test_sim_is_told_from_chance(track, db, alike):
    random, pairs = np.random.RandomState(0), [(x, y) for y in range(1, 13) for x in range(1, y)]
    for n in range(8):
        first = random.randint(1, 100, len(pairs))
        for seed, counts in enumerate([first, first // 2 + 1 if alike else random.randint(1, 100, len(pairs))]):
            singles = dict.fromkeys(range(1, 13), 50 if alike and seed else 100)
            add_counts(db, singles, dict(zip(pairs, counts, strict=True)), instance=f"f{n}", seed=seed)
    for command in (["compare", "all"], ["query", "sim-by-solvers"]):
        assert ("no difference is shown" in sentence(track, *command, "--db", db)) != alike
    (mean,) = track.rows("query", "sim-by-solvers", "--db", db)
    assert mean["sim"] == pytest.approx(np.mean([row["sim"] for row in track.rows("query", "sim", "--db", db)]))
    assert track.rows("query", "sim-by-solvers", "--param", "min_variables=13", "--db", db) == []


@pytest.mark.parametrize(("planted", "least", "most"), [(0, 0, 3), (0.3, 40, 40)])
def test_the_best_of_many_features_is_not_taken_for_an_effect(planted, least, most):
    rows = pd.MultiIndex.from_product([range(40), range(20), range(10)], names=["trial", "feature", "formula"])
    rows = rows.to_frame(index=False).assign(family=None, keep=0.25)
    rows["share"] = np.random.RandomState(0).normal(0.25, 0.05, len(rows)) + planted * (rows["feature"] == 7)
    ranks = estimate(rows, "share", ["trial", "feature", "keep"], scale="share").rename(columns={"units": "n"})
    said = [rank_verdict(own) for _, own in ranks.sort_values("share", ascending=False).groupby("trial")]
    assert least <= sum("no difference is shown" not in text for text in said) <= most


@pytest.mark.slow
@pytest.mark.parametrize(("planted", "least", "most"), [(0, 0, 3), (0.1, 38, 40)])
def test_nor_is_its_lead_over_glue(planted, least, most):
    """All features beat chance alike, but for the planted one."""
    rows = pd.MultiIndex.from_product([range(40), range(20), range(10)], names=["trial", "feature", "formula"])
    rows = rows.to_frame(index=False).assign(family=None, keep=0.25, parts=0, share_stderr=np.nan, lead_stderr=np.nan)
    rows["share"] = np.random.RandomState(0).normal(0.6, 0.03, len(rows)) + planted * (rows["feature"] == 7)
    rows["lead"] = rows["share"] - rows.groupby(["trial", "formula"])["share"].transform("first")
    rows = rows.assign(run_id=rows["formula"], share_freedom=np.nan, lead_freedom=np.nan)
    rows["feature"] = rows["feature"].astype(str).replace("0", "glue")
    said = [rank_verdict(summarise(own)) for _, own in rows.groupby("trial")]
    assert least <= sum("Its lead over glue" in text and "no lead is shown" not in text for text in said) <= most
