"""The flags that make a job, and what all commands have in common."""

import signal
from dataclasses import fields
from pathlib import Path

import duckdb
import pytest

from tests.support.formulas import pigeons, write
from tracker import Job
from tracker.cli import compare, flags


def test_the_flags_are_the_fields_of_a_job_with_their_defaults():
    table = flags.SOLVING | flags.MEASURING
    assert set(table) - {"settings", "preprocess"} == {spec.name for spec in fields(Job)} - {"options"}
    assert flags.job_of({name: flag.default for name, flag in table.items()}).flags() == Job().flags()


@pytest.mark.slow
def test_compare_takes_a_run_with_partners_and_a_rule_on_a_feature(track, tmp_path):
    file = write(pigeons(5), tmp_path)
    track("run", file, "--seed", 1, "--partners", 3, "--label", "--partners", "--clause-rate", 0.5)
    track("compare", file, "--seeds", "1,2")
    assert [row["seed"] for row in track.rows("runs")] == [1, 2]
    Path("mine.py").write_text("def top(clause): return max(clause.literals)")
    track("compare", file, "--seeds", "1,2", "--feature", "mine.py:top", "--keep-by", "top")
    assert [row["solver"] for row in track.rows("runs")][2:] == ["glucose4 keep=top"] * 2
    assert "--feature shapes new runs" in track("compare", 1, 2, "--feature", "mine.py:top", code=2).err


@pytest.mark.parametrize("error", [RuntimeError("Query interrupted"), duckdb.InterruptException("Interrupted!")])
def test_ctrl_c_that_a_library_turns_into_its_own_error_exits_with_130(track, monkeypatch, error):
    def interrupted(db):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise error from None

    monkeypatch.setattr(compare, "recovered", interrupted)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert track("compare", 1, 2, code=130).err == ""
    finally:
        signal.signal(signal.SIGINT, usual)
