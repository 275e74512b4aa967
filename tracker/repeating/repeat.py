"""`track repeat`: makes each run again in a temporary database, and compares the two."""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from queries.errors import NoRowsError
from queries.home import expanding_home
from queries.reader import Runs, open_reader
from queries.storage.database import writing
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from queries.storage.store import find_runs, remove_runs
from solver.errors import InputError, OptionError
from solver.files.formula import Formula
from solver.process.signals import heed_signal, take_signal
from solver.values import listed
from tracker.jobs.job import Job
from tracker.recording.recorder import Recorder
from tracker.repeating.formulas import Formulas
from tracker.repeating.judging import SKIPPED, Outcome, judge, obstacle
from tracker.repeating.pacing import Pacer
from tracker.repeating.stored_jobs import stored_job
from tracker.repeating.stored_runs import StoredRun, read_run
from tracker.running import Progress, SpooledRun
from tracker.spool.folders import claim, new_row
from tracker.spool.storing import store_finished


@expanding_home("db", "instances")
def repeat(
    runs: Runs = "all",
    db: str | Path = DEFAULT_DATABASE,
    *,
    instances: str | Path | Iterable[str | Path] = (),
    trust_code: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Make stored runs again, and store nothing. A row for each says in `repeated`: same, different or skipped.

    A formula that is no longer at its stored path is found by its hash, in the folders `instances`. Python that the
    database holds runs only with `trust_code`. After Ctrl-C the rest are skipped, and `attrs["signal"]` is set.
    """
    heed_signal()
    db = Path(db)
    with open_reader(db) as reader:
        run_ids = reader.choose(runs)
        if not run_ids:
            raise NoRowsError(f"{db} holds no run to repeat.")
        rows = {row["run_id"]: row for row in find_runs(reader.connection)}
    formulas, outcomes, signal = Formulas(db, listed(instances)), [], None
    with tempfile.TemporaryDirectory() as folder:
        for run_id in run_ids:
            if not signal:
                outcome = _repeat(rows[run_id], db, formulas, trust_code, Path(folder, "again.duckdb"), progress)
                signal = take_signal()
            outcomes.append(Outcome(SKIPPED, "The repeat was interrupted.") if signal else outcome)
    frame = pd.DataFrame(outcomes)
    frame.insert(0, "run_id", run_ids)
    frame.insert(1, "instance", [rows[run_id]["instance"] for run_id in run_ids])
    frame.attrs["signal"] = signal
    return frame


def _repeat(
    row: Row, db: Path, formulas: Formulas, trust_code: bool, scratch: Path, progress: Progress | None
) -> Outcome:
    if reason := obstacle(row, trust_code):
        return Outcome(SKIPPED, reason)
    if not (formula := formulas.of(row)):
        return Outcome(SKIPPED, "Its formula was not found. Name a folder that holds it with --instances.")
    stored = read_run(db, row["run_id"])  # only now, since it sums all the run's rows
    try:
        job = stored_job(row, stored.fields)
        again = _run_again(stored, job, replace(formula, given_names=stored.names), scratch, progress)
    except (OptionError, InputError) as error:
        return Outcome(SKIPPED, f"It cannot be made here. {error}")
    return judge(stored, again)


def _run_again(stored: StoredRun, job: Job, formula: Formula, scratch: Path, progress: Progress | None) -> StoredRun:
    row = stored.row
    if not stored.has_all_rows:
        job = replace(job, measure="none", partners=0, features=job.steering_features)
    if not row["job_key"]:  # its partners were never counted
        job = replace(job, partners=0)
    recorder: Any = Recorder
    if stored.was_stopped:
        point = stored.counts | (stored.techniques if stored.has_all_rows else {})
        job, recorder = replace(job, max_conflicts=None, max_effort=None), partial(Pacer, point)
    elif job.max_conflicts is None:  # a search that goes astray must still end
        job = replace(job, max_conflicts=row["conflicts"] + 1)
    file = Path(formula.name)
    with claim(scratch) as folder:
        SpooledRun(formula, job, new_row(file) | job.row(file), folder, progress, recorder).solve()
        run_id = store_finished(folder, scratch)["run_id"]
    again = read_run(scratch, run_id)
    with writing(scratch) as connection:
        remove_runs(connection, [run_id])
    return again
