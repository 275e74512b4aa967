"""`track repeat`: makes each run again in a temporary database, and compares the two."""

import tempfile
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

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
from tracker.jobs.loading import steering_features
from tracker.jobs.rows import row_of
from tracker.jobs.solving import compile_heuristic
from tracker.recording.recorder import Recorder
from tracker.repeating.formulas import FormulaFinder
from tracker.repeating.judging import SKIPPED, Judgement, judge, obstacle
from tracker.repeating.pacing import Pacer
from tracker.repeating.stored_jobs import stored_job
from tracker.repeating.stored_runs import StoredRun, read_run
from tracker.running import RunProgressCallback, SpooledRun
from tracker.spool.folders import claim, new_row
from tracker.spool.storing import store_finished


@expanding_home("db", "instances")
def repeat(
    runs: Runs = "all",
    db: str | Path = DEFAULT_DATABASE,
    *,
    instances: str | Path | Iterable[str | Path] = (),
    trust_code: bool = False,
    progress: RunProgressCallback | None = None,
) -> pd.DataFrame:
    """Make stored runs again, and say whether they come out the same. Nothing is stored.

    Args:
        runs: Which runs: a number, a list of numbers, or `"all"`.
        db: The database.
        instances: Files, folders or patterns. A formula that is no longer at its stored path is found among them, by
            its hash.
        trust_code: Whether to run the Python that the database holds. If not, runs that need any are skipped.
        progress: A function that gets each run's `runs` row as it grows.

    Returns:
        A row for each run, with the columns `run_id`, `instance`, `repeated` and `reason`. `repeated` is `same`,
        `different` or `skipped`. After Ctrl-C the remaining runs are skipped, and `attrs["signal"]` is set.

    Example:
        >>> tracker.repeat([1, 2])
           run_id     instance repeated                     reason
        0       1  formula.cnf     same  The same search and rows.
        1       2  formula.cnf     same  The same search and rows.
    """
    heed_signal()
    db = Path(db)
    with open_reader(db) as reader:
        run_ids = reader.choose(runs)
        if not run_ids:
            raise NoRowsError(f"{db} holds no run to repeat.")
        rows = {row["run_id"]: row for row in find_runs(reader.connection)}
    finder = FormulaFinder(db, listed(instances))
    judgements = []
    signal = None
    with tempfile.TemporaryDirectory() as folder:
        scratch_db = Path(folder, "again.duckdb")
        for run_id in run_ids:
            judgement = _repeat_one(rows[run_id], db, finder, trust_code, scratch_db, progress)
            if signal := take_signal():
                break
            judgements.append(judgement)
    not_judged = len(run_ids) - len(judgements)
    judgements += [Judgement(SKIPPED, "The repeat was interrupted.")] * not_judged
    frame = pd.DataFrame(judgements)
    frame.insert(0, "run_id", run_ids)
    frame.insert(1, "instance", [rows[run_id]["instance"] for run_id in run_ids])
    frame.attrs["signal"] = signal
    return frame


def _repeat_one(
    row: Row, db: Path, finder: FormulaFinder, trust_code: bool, scratch_db: Path, progress: RunProgressCallback | None
) -> Judgement:
    if reason := obstacle(row, trust_code):
        return Judgement(SKIPPED, reason)
    formula = finder.formula_of(row)
    if not formula:
        return Judgement(SKIPPED, "Its formula was not found. Name a folder that holds it with --instances.")
    stored = read_run(db, row["run_id"])  # only now, since it sums all the run's rows
    try:
        job = stored_job(row, stored.heuristic_fields)
        compile_heuristic(job)
        formula = replace(formula, given_names=stored.names)
        again = _run_again(stored, _job_to_repeat(stored, job), formula, scratch_db, progress)
    except (OptionError, InputError) as error:
        return Judgement(SKIPPED, f"It cannot be made here. {error}")
    return judge(stored, again)


def _job_to_repeat(stored: StoredRun, job: Job) -> Job:
    """Return the run's job without the measures that cannot be compared, and with the limits for a repeat."""
    if not stored.has_all_rows:
        job = replace(job, measure="none", partners=0, features=steering_features(job))
    if not stored.row["job_key"]:  # its partners were never counted
        job = replace(job, partners=0)
    if stored.was_stopped:  # a `Pacer` stops it
        return replace(job, max_conflicts=None, max_effort=None)
    if job.max_conflicts is None:  # a search that goes astray must still end
        return replace(job, max_conflicts=stored.row["conflicts"] + 1)
    return job


def _recorder_for(stored: StoredRun) -> Callable[..., Recorder]:
    """Return what makes the recorder. If the run was stopped, that stops the repeat at the same point."""
    if not stored.was_stopped:
        return Recorder
    point = stored.counts
    if stored.has_all_rows:
        point |= stored.techniques
    return partial(Pacer, point)


def _run_again(
    stored: StoredRun, job: Job, formula: Formula, scratch_db: Path, progress: RunProgressCallback | None
) -> StoredRun:
    """Make the run in the scratch database, read it back, and remove it there."""
    file = Path(formula.name)
    with claim(scratch_db) as folder:
        row = new_row(file) | row_of(job, file)
        SpooledRun(formula, job, row, folder, progress, _recorder_for(stored)).solve()
        run_id = store_finished(folder, scratch_db)["run_id"]
    again = read_run(scratch_db, run_id)
    with writing(scratch_db) as connection:
        remove_runs(connection, [run_id])
    return again
