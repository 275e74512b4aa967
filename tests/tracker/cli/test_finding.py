"""The lists and the help, and what a table or a summary shows of itself."""

import re

import pytest

from analysis.plots.catalog import LISTED
from queries import named_queries
from tests.support.curved_worlds import curved, per_doubling
from tests.support.formulas import pigeons
from tests.support.worlds import store
from tracker import Job, run
from tracker.cli import COMMANDS


@pytest.mark.parametrize("command", ["query", "plot"])
def test_a_list_has_each_name_once_under_its_topic_and_the_main_ones_first(track, command):
    out = track(command).out
    names = named_queries() if command == "query" else [plot.name for plot in LISTED]
    assert sorted(re.findall(r"^  (\S+)", out, re.MULTILINE)) == sorted(names)
    topics = re.findall(r"^(\S.*):$", out, re.MULTILINE)
    assert out.startswith("The main questions:\n  glue-or-size ") and len(topics) == len(set(topics)) > 4


def test_the_help_lists_each_command_once_under_a_topic(track):
    commands = track("--help").out.partition("Commands:")[2]
    assert sorted(re.findall(r"^  (\w+)  ", commands, re.MULTILINE)) == sorted(COMMANDS)
    assert commands.split()[:6] == ["Measure,", "and", "read", "the", "answers:", "run"]


def test_each_query_and_plot_has_its_own_help(track):
    for command, entries in (("query", named_queries().values()), ("plot", LISTED)):
        for entry in entries:
            out = track(command, entry.name, "--help").out
            assert " ".join(entry.summary.split()) in " ".join(out.split())
            assert all(f"\n  {name} " in out for name in entry.parameters)
    assert "by-glue" in track("query", "by-glu", "--help", code=1).err
    assert "--where" in track("query", "--help").out


@pytest.mark.slow
def test_a_summary_shows_the_messages_that_bear_on_it_and_counts_the_others(track, db):
    store(db, curved(per_doubling(0.5), trials=2))
    asked = ("query", "curve", "--run", "all", "--param", "x=used", "--db", db)
    brief, whole = (track(*asked, "--format", "summary", *more).err.splitlines() for more in ([], ["--notes"]))
    notes = [line for line in whole if line.startswith("Note: ")]
    assert any("pools" in line for line in notes) and any(line.startswith("Warning: ") for line in whole)
    assert brief[:-1] == [line for line in whole if line not in notes] and brief[-1].startswith(f"{len(notes)} note")
    assert set(notes) <= set(track(*asked, "--param", "bands=true").err.splitlines())


def test_a_band_is_named_by_both_ends_for_people_and_by_its_start_for_programs(track, db):
    store(db, curved(per_doubling(0.5)))
    asked = ("query", "by-glue", "--param", "bands=true", "--columns", "glue", "--db", db)
    assert "\n8-11 \\\\" in track(*asked, "--format", "latex").out
    assert re.search(r"\| +8-11 +\|", track(*asked, "--format", "markdown").out)
    assert {"glue": 8} in track.rows(*asked)


@pytest.mark.slow
def test_every_table_takes_columns(track):
    for preset in ("glucose4", "minisat"):
        run(pigeons(6), Job(preset, {"clean_interval": 60, "clean_step": 0}))
    commands = ["runs", "query by-glue", "query", "plot", "clause 9 --run 1", "compare all", "rank --run 1", "race"]
    for command in [*commands, "tables", "tables runs", "presets", "options"]:
        first, second, *_ = track.rows(*command.split())[0]
        assert list(track.rows(*command.split(), "--columns", f"{second},{first}")[0]) == [second, first], command
        assert "has no column 'nothing'" in track(*command.split(), "--columns", "nothing", code=2).err
