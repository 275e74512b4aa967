"""Verdicts on runs that ended before they had anything to show."""

import re

import pytest

from queries import DatabaseError, named_queries
from queries.figures.asking import ask_named
from queries.reader import open_reader
from tests.support.formulas import pigeons
from tracker import Job, run


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    """Runs 1 and 2 make no decision, 3 and 4 meet no conflict, and 5 and 6 end before their first cleaning."""
    db = tmp_path_factory.mktemp("short") / "short.duckdb"
    for formula in ([[1], [-1, 2]], [[1, 2], [3, 4]], pigeons(5)):
        for preset in ("glucose4", "glucose4+gb"):
            run(formula, Job(preset), db)
    with open_reader(db) as opened:
        yield opened


@pytest.mark.slow
@pytest.mark.parametrize("name", ["glue-lead", "g2l-follows", "glue-efficiency", "glue-rates"])
def test_without_conflicts_there_is_too_little_data(reader, name):
    for runs in ([3], [1, 2, 3, 4]):
        assert "there is too little data for a verdict" in ask_named(reader, name, runs).verdict


@pytest.mark.slow
def test_no_verdict_quotes_a_missing_value(reader):
    verdicts = []
    for name in named_queries().keys() - {"clause", "partners"}:  # these need a parameter
        try:
            verdicts.append(ask_named(reader, name, [1, 2]).verdict)
        except DatabaseError:
            continue
    assert len(verdicts) > 15
    assert not re.search(r"(?i)\b(undefined|nan)\b", " ".join(verdicts + reader.warnings))


def test_what_has_a_value_is_still_said(reader):
    assert "on the UNSAT instances" in ask_named(reader, "glue-efficiency", "all").verdict
    assert "of the pairs, but there is too little data to compare" in ask_named(reader, "g2l-follows", [5, 6]).verdict
