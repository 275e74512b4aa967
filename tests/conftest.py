import gc
import json
import multiprocessing
import shutil
import signal
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from queries.storage import database
from tests.support import example_folder
from tracker.cli import execute
from tracker.jobs.search_code import record_text

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
gc.set_threshold(400_000)  # as the command does: the libraries hold many objects, which each collection would visit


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


@pytest.fixture(autouse=True, scope="session")
def new_databases_are_copies(tmp_path_factory):
    """Building one takes longer than most tests. The processes that tests start still build theirs."""
    empty = tmp_path_factory.mktemp("empty") / "empty.duckdb"
    database.build_empty(empty)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(database, "build_empty", lambda file: shutil.copyfile(empty, file))
        yield


@pytest.fixture(autouse=True, scope="session")
def signals_as_at_a_terminal():
    """`make test &` in a script ignores SIGINT, and nohup SIGHUP. The processes that tests start would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)  # unlike SIG_IGN, this does not pass to another program


@pytest.fixture(autouse=True, scope="session")
def no_process_left():
    """At its exit, Python would wait for those of a test that ran out of time."""
    yield
    for process in multiprocessing.active_children():
        process.kill()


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


@pytest.fixture(scope="session")
def original_example_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    example_folder.fill(folder)
    return folder


@pytest.fixture
def in_example_folder(original_example_folder, tmp_path, monkeypatch):
    """Work in a fresh copy of the folder that `tests/support/example_folder.py` describes."""
    monkeypatch.chdir(shutil.copytree(original_example_folder, tmp_path, dirs_exist_ok=True))
