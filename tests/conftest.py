import json
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from tracker.cli import execute
from tracker.jobs.search_code import record_text

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture(autouse=True, scope="session")
def code_taken_for_released(tmp_path_factory):
    """So that an edit of the search fails the one test of that, and not all that name a solver."""
    record = tmp_path_factory.mktemp("record") / "released_code.txt"
    record.write_text(record_text())
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GLUETRACK_RELEASED_CODE", str(record))
        yield


@pytest.fixture
def track(capsys, tmp_path, monkeypatch):
    """The command line, run in this process in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments, code=0):
        outcome = Outcome(execute([str(argument) for argument in arguments]), *capsys.readouterr())
        assert outcome.code == code, outcome
        return outcome

    call.rows = lambda *arguments: json.loads(call(*arguments, "--format", "json").out)
    return call


@pytest.fixture
def screen(track, monkeypatch):
    """The lines that a command puts on a terminal of 80 by 24."""
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "24")

    def lines(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(sys.stdout, "isatty", lambda: True)
            return track(*arguments).out.splitlines()

    return lines


@pytest.fixture
def db(tmp_path):
    return tmp_path / "made-up.duckdb"
