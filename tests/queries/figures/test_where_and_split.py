"""Choosing runs by their columns, and a figure for each of a column's values."""

import pandas as pd
import pytest

from analysis import plot, race, rank
from queries import named_queries, query
from queries.errors import NoRowsError, UsageError
from tests.support.curved_worlds import curved, per_doubling
from tests.support.formulas import EAGER, pigeons
from tests.support.made_up import add
from tests.support.worlds import store
from tracker import Job, run

PARAMS = {"partners": {"var": 2}, "clause": {"idx": 2}}
HOSTILE = "a'; DROP TABLE runs; -- $x^ <b>, [1]"


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """Two solvers with every measure, on two formulas. Each formula has a label of its own."""
    db = tmp_path_factory.mktemp("split") / "measured.duckdb"
    for holes, label in ((5, "five"), (6, "six")):
        for preset in ("glucose4", "glucose4+gb"):
            run(pigeons(holes), Job(preset, EAGER, measure="all", label=label, time_limit=100), db)
    return db


@pytest.fixture
def listed(db):
    for family, instance, seed in (("a", "a1", 1), ("a", "a2", 2), ("b", "b1", 3), (HOSTILE, "c1", 10)):
        add(db, family=family, instance=instance, seed=seed, label="x" if seed > 1 else None)
    return db


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (["family=a,b"], [1, 2, 3]),
        (["family=a", "seed=2,3"], [2]),
        (["instance=*1"], [1, 3, 4]),
        (["seed=2-9"], [2, 3]),
        (["seed=1"], [1]),
        (["label="], [1]),
        (["label=*"], [1, 2, 3, 4]),
        ([f"family={HOSTILE}"], [4]),
        (["family=*[1]"], [4]),
    ],
)
def test_where_chooses_runs(track, listed, flags, expected):
    where = [word for flag in flags for word in ("--where", flag)]
    for command in (["runs"], ["query", "SELECT run_id FROM runs ORDER BY 1"]):
        assert [row["run_id"] for row in track.rows(*command, *where, "--db", listed)] == expected


def test_where_chooses_among_the_runs_of_run_and_from_python(track, listed):
    sql = "SELECT run_id FROM runs ORDER BY 1"
    assert track.rows("query", sql, "--run", "2-4", "--where", "family=a", "--db", listed) == [{"run_id": 2}]
    assert list(query(sql, listed, runs={"family": ["a", "b"], "seed": range(2, 9)}).run_id) == [2, 3]
    assert list(query(sql, listed, runs={"family": HOSTILE}).run_id) == [4]


def test_a_bad_choice_says_what_there_is(track, listed):
    assert "The values are: a1, a2, b1, c1." in track("runs", "--where", "instance=z", "--db", listed, code=1).err
    assert "family" in track("runs", "--where", "famly=a", "--db", listed, code=2).err
    assert "NAME=" in track("runs", "--where", "family", "--db", listed, code=2).err
    assert "family" in track("query", "runs", "--split", "famly", "--db", listed, code=2).err
    assert "family=typo" in track("runs", "--where", "family=a,typo", "--db", listed).err
    with pytest.raises(UsageError, match="no column"):
        query("runs", listed, split='family" FROM runs; --')


@pytest.mark.slow
@pytest.mark.parametrize("name", named_queries())
def test_each_part_of_a_split_is_the_figure_under_where(measured, name):
    try:
        whole = query(name, measured, params=PARAMS.get(name), split="label")
    except NoRowsError:
        with pytest.raises(NoRowsError):
            query(name, measured, params=PARAMS.get(name), runs="all")
        return
    assert whole.columns[0] == "label"
    own = query(name, measured, params=PARAMS.get(name), runs={"label": "six"})
    part = whole[whole.label == "six"].reset_index(drop=True)
    pd.testing.assert_frame_equal(part[own.columns], own.reset_index(drop=True), check_dtype=False)


@pytest.mark.slow
@pytest.mark.parametrize("figure", [rank, race])
def test_rank_and_race_split_alike(measured, track, figure):
    whole = figure(measured, split="label")
    assert whole.columns[0] == "label" and set(whole.label) == {"five", "six"}
    part = whole[whole.label == "six"].drop(columns="label").reset_index(drop=True)
    pd.testing.assert_frame_equal(part, figure(measured, runs={"label": "six"}), check_dtype=False)
    assert len(track.rows(figure.__name__, "--db", measured, "--split", "label")) == len(whole)
    summary = track(figure.__name__, "--db", measured, "--split", "label", "--format", "summary").out
    assert "five" in summary and "six" in summary


def test_every_command_that_reads_runs_takes_where(measured, track, tmp_path):
    chosen = ("--db", measured, "--where", "label=six")
    assert {(row["run_a"], row["run_b"]) for row in track.rows("compare", *chosen)} == {(3, 4)}
    assert {row["run_id"] for row in track.rows("clause", 2, *chosen, "--where", "preset=*gb")} == {4}
    track("export", "runs", "-o", "six.csv", *chosen)
    assert list(pd.read_csv(tmp_path / "six.csv").label) == ["six"] * 2


def test_a_group_without_rows_is_left_out_by_name(db):
    world = curved(*[per_doubling(0.5)] * 2, families=["family0", "bare"], clauses=100)
    store(db, world | {"data": world["data"].query("run_id == 0")})
    found = query("trend", db, split="family")
    assert list(found.family) == ["family0"] and "With family=bare: Left out." in found.attrs["warnings"][0]


def test_only_a_group_of_short_runs_falls_back_to_the_round_of_birth(db):
    world = curved(*[per_doubling(0.5)] * 3, families=["a long", "b short", "c long"], clauses=100)
    store(db, world | {"data": world["data"].query("run_id != 1 or cleanno == 0")})
    found = query("by-glue", db, split="family")
    assert set(found.family) == {"a long", "b short", "c long"}
    (warning,) = [text for text in found.attrs["warnings"] if "rounds=birth" in text]
    assert warning.startswith("With family=b short:")


@pytest.mark.slow
def test_a_split_plot_has_a_row_or_panels_for_each_group(db, tmp_path):
    store(db, curved(per_doubling(0.5), per_doubling(2), families=["down", HOSTILE]))
    forest = plot("trend", db=db, split="instance")
    assert [name.get_text() for name in forest.axes[0].get_yticklabels()] == ["All", "s1", "s0"]
    titles = [part.get_suptitle() for part in plot("curve", tmp_path / "a.png", db, split="family").subfigs]
    alone = plot("curve", db=db, runs={"family": "down"}).get_suptitle()
    assert titles[0].startswith("family=a'; DROP") and titles[1] == f"family=down\n{alone}"
