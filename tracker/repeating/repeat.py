"""`track repeat`: makes each run again in a temporary database, and compares the two."""

import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from queries.errors import NoRowsError
from queries.home import expanding_home
from queries.reader import Runs, open_reader
from queries.schema import EFFORT_COUNTS, SEARCH_COUNTS
from queries.storage.database import DEFAULT_DATABASE, reading, writing
from queries.storage.store import Row, find_runs, remove_runs
from solver.errors import InputError, OptionError
from solver.files.formula import Formula
from solver.signals import heed_signal, take_signal
from solver.solver import Status
from solver.values import listed
from tracker.jobs.job import Job
from tracker.jobs.stored import entries_of
from tracker.recording.recorder import Recorder
from tracker.repeating.comparing import Checksum, checksums, techniques
from tracker.repeating.formulas import Formulas
from tracker.repeating.pacing import Pacer
from tracker.repeating.stored_jobs import fields_of, stored_job
from tracker.running import Progress, SpooledRun
from tracker.spool.folders import claim, new_row, store_finished

SAME, DIFFERENT, SKIPPED = "same", "different", "skipped"
OF_THE_SEARCH = ("conflicts", "decisions", "propagations", "search_hash")
COUNTS = (*OF_THE_SEARCH, *SEARCH_COUNTS, *EFFORT_COUNTS)
OF_THE_MEASURES = ("levels", "sticky_vars", "sticky_key", "input_cost")
STOPPED = (Status.UNKNOWN, Status.INTERRUPTED)


class Outcome(NamedTuple):
    repeated: str
    reason: str


@dataclass
class Stored:
    """A run, with what is needed of its other tables."""

    row: Row
    fields: Sequence[Any]
    techniques: dict[str, Any]
    checksums: dict[str, Checksum]

    @property
    def counts_as_today(self) -> bool:
        """Releases that stored no effort also measured other things than this one."""
        return self.row["effort"] is not None

    @property
    def has_all_rows(self) -> bool:
        """An interrupted run may hold only what its last checkpoint did."""
        return self.counts_as_today and self.row["status"] != Status.INTERRUPTED

    @property
    def counts(self) -> dict[str, Any]:
        return {name: self.row[name] for name in (COUNTS if self.counts_as_today else OF_THE_SEARCH)}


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
        instance_of = reader.values_of("instance", run_ids)
    formulas, outcomes, signal = Formulas(db, listed(instances)), [], None
    with tempfile.TemporaryDirectory() as folder:
        for run_id in run_ids:
            if not signal:
                outcome = _repeat(_read(db, run_id), formulas, trust_code, Path(folder, "again.duckdb"), progress)
                signal = take_signal()
            outcomes.append(Outcome(SKIPPED, "The repeat was interrupted.") if signal else outcome)
    frame = pd.DataFrame(outcomes)
    frame.insert(0, "run_id", run_ids)
    frame.insert(1, "instance", [instance_of[run_id] for run_id in run_ids])
    frame.attrs["signal"] = signal
    return frame


def _read(db: Path, run_id: int) -> Stored:
    with reading(db) as connection:
        (row,) = find_runs(connection, run_id=run_id)
        return Stored(row, fields_of(connection, run_id), techniques(connection, run_id), checksums(connection, run_id))


def _repeat(stored: Stored, formulas: Formulas, trust_code: bool, scratch: Path, progress: Progress | None) -> Outcome:
    if obstacle := _obstacle(stored.row, trust_code):
        return Outcome(SKIPPED, obstacle)
    if not (formula := formulas.of(stored.row)):
        return Outcome(SKIPPED, "Its formula was not found. Name a folder that holds it with --instances.")
    try:
        job = stored_job(stored.row, stored.fields)
        again = _run_again(stored, job, formula, scratch, progress)
    except (OptionError, InputError) as error:
        return Outcome(SKIPPED, f"It cannot be made here. {error}")
    if not (difference := _difference(stored, again)):
        return Outcome(SAME, _what_was_checked(stored))
    doubt = _doubt(stored.row, again.row)
    if doubt and again.row["status"] == Status.FAILED != stored.row["status"]:
        return Outcome(SKIPPED, f"It cannot be made here. {doubt} {again.row['reason']}")
    return Outcome(DIFFERENT, f"{difference} {doubt}".strip())


def _obstacle(row: Row, trust_code: bool) -> str | None:
    if row["source"] != "run":
        return "It is an import, which another solver made."
    if not (row["search_hash"] and row["options"]):
        return "It ended before its search began."
    if row["corrected_since"]:
        return "Release 0.1.0 made it by a rule that has been corrected since."
    if row["cut_short"]:
        return "It was stopped in the middle of a call of the user's code, at a point that cannot be found again."
    if not trust_code and any("source" in entry and not _is_sql(entry) for entry in entries_of(row)):
        return "It holds Python, which runs only under --trust-code. The view user_code shows the text."
    return None


def _is_sql(entry: dict[str, Any]) -> bool:
    return entry["role"] == "rule" and bool(entry.get("is_sql"))


def _run_again(stored: Stored, job: Job, formula: Formula, scratch: Path, progress: Progress | None) -> Stored:
    row = stored.row
    if not stored.has_all_rows:
        job = replace(job, measure="none", partners=0, features=job.steering_features)
    if not row["job_key"]:  # its partners were never counted
        job = replace(job, partners=0)
    recorder: Any = Recorder
    if row["status"] in STOPPED:
        point = stored.counts | (stored.techniques if stored.has_all_rows else {})
        job, recorder = replace(job, max_conflicts=None, max_effort=None), partial(Pacer, point)
    elif job.max_conflicts is None:  # a search that goes astray must still end
        job = replace(job, max_conflicts=row["conflicts"] + 1)
    file = Path(formula.name)
    with claim(scratch) as folder:
        SpooledRun(formula, job, new_row(file) | job.row(file), folder, progress, recorder).solve()
        run_id = store_finished(folder, scratch)["run_id"]
    again = _read(scratch, run_id)
    with writing(scratch) as connection:
        remove_runs(connection, [run_id])
    return again


def _difference(stored: Stored, again: Stored) -> str | None:
    """The first that there is, in words."""
    old, new = stored.row, again.row
    if new["status"] == Status.FAILED != old["status"]:
        return f"It failed this time. {new['reason']}"
    compared = [*stored.counts, *(OF_THE_MEASURES if stored.has_all_rows else ())]
    if old["status"] not in STOPPED:
        compared.append("status")
    for name in compared:
        if old[name] != new[name]:
            return f"{name} was {old[name]}, and is now {new[name]}."
    if not stored.has_all_rows:
        return None
    tables = [name for name, checksum in stored.checksums.items() if not checksum.matches(again.checksums[name])]
    if _lacks_features(old):
        tables = [name for name in tables if again.checksums[name].rows]  # the features may have filled the others
    return f"The search is the same, but the rows of {', '.join(tables)} differ." if tables else None


def _lacks_features(row: Row) -> bool:
    return any("source" not in entry for entry in entries_of(row, "feature"))


def _what_was_checked(stored: Stored) -> str:
    if not stored.counts_as_today:
        return "The same search. Its rows are of an earlier release, and were not compared."
    if not stored.has_all_rows:
        return "The same search, up to where it was interrupted. Its rows were not compared."
    if _lacks_features(stored.row):
        return "The same search and rows. Its features were not compared, since their text was not stored."
    return "The same search and rows."


def _doubt(old: Row, new: Row) -> str:
    """Why the code that ran now may not be the code that ran then. Empty if there is no such sign."""
    digests = {(entry["role"], entry.get("name")): entry.get("digest") for entry in entries_of(new)}
    for entry in (entry for entry in entries_of(old) if not _is_sql(entry)):
        if "digest" not in entry:
            return f"Format 3 did not store all that {entry['name']} depends on."
        if digests.get((entry["role"], entry["name"]), entry["digest"]) != entry["digest"]:
            return f"{entry['name']} is not what it was: it may read a file that has changed."
    if old["working_folder"] and old["solver_hash"] != new["solver_hash"]:
        return f"It was made by {old['solver']}, and the solver here is {new['solver']}."
    return ""
