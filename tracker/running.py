"""One run: read, solve, measure, spool, store."""

import logging
import math
import os
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

from queries.home import expanding_home
from queries.outputs import check_targets
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from solver.errors import UserCodeError
from solver.files.dimacs import Instance, formula_and_digest, path_of
from solver.files.formula import Formula
from solver.files.names.given import NameSource, with_names
from solver.process.retrying import DiskError, disk_error
from solver.process.signals import Interruptible, deferred_signals, handed_back, heed_signal, take_signal
from solver.solver import Result, Solver, Status
from tracker.background import Background
from tracker.gbd_hash import gbd_hash
from tracker.jobs.identity import job_key
from tracker.jobs.job import Job
from tracker.jobs.loading import files_of, up_to_date, user_codes
from tracker.jobs.rows import row_of
from tracker.jobs.solving import compile_heuristic, new_solver, started_on
from tracker.jobs.warnings import warnings_of
from tracker.progress import notebook_line, run_progress
from tracker.recording.recorder import Recorder
from tracker.recording.second_pass import NoPartnersError, count_partners, partners_of
from tracker.spool.batches import BatchWriter, TableChunk
from tracker.spool.folders import check_place, claim, new_row
from tracker.spool.names import name_rows, with_names_row
from tracker.spool.preparation import Preparation
from tracker.user_code.loading import own_changes_ignored

log = logging.getLogger(__name__)

RunProgressCallback = Callable[[Row], None]  # gets the `runs` row as it grows

FIRST_CHECKPOINT = 2.0  # seconds into the search; also the least time between two checkpoints
CHECKPOINT_SHARE = 0.01  # the most of a run's time that its checkpoints may take
HELD_UP = "Writes to the disk failed for a while. No row is lost, but the seconds may include a wait."
PROCESS_DIED = "the process died"  # what the spool says of a run until it knows better


@dataclass(frozen=True)
class RunResult(Interruptible):
    """What `run` returns, once the run is stored.

    Attributes:
        run_id: The run's number in the database.
        status: `SAT`, `UNSAT`, `UNKNOWN` if a limit ended the search, or `INTERRUPTED` if a signal did.
        model: If the formula is satisfiable, a true literal for each variable. Otherwise None.
        row: The run's row of the table `runs`, by the names of its columns.
        signal: The number of the signal that interrupted the run, or None. Unless you read this, the signal takes its
            usual course at the next call, so that Ctrl-C ends a loop over runs.
    """

    run_id: int
    status: Status
    model: list[int] | None = field(repr=False)
    row: Row = field(repr=False)
    signal: int | None = field(default=None, repr=False, compare=False)


@expanding_home("instance", "db", "proof", "write_levels", "names")
def run(
    instance: Instance,
    job: Job | None = None,
    db: str | Path = DEFAULT_DATABASE,
    *,
    proof: str | Path | None = None,
    write_levels: str | Path | None = None,
    progress: RunProgressCallback | None = None,
    names: NameSource = None,
) -> RunResult:
    """Solve a formula, measure the search and store the rows.

    Args:
        instance: The formula: the path of a DIMACS file, an open file, a `solver.Formula`, a list of clauses, or a
            formula of python-sat or CNFgen.
        job: The settings. By default they are those of `Job()`.
        db: The database, which is made if it is missing.
        proof: A file to write a DRAT proof to.
        write_levels: A file to write each decision level to, as a line.
        progress: A function that gets the `runs` row as it grows, many times a second.
        names: Names of variables, in the place of those in the formula's comments: a mapping from variables to names,
            python-sat's `IDPool`, or the path of a table or of a formula with such comments.

    Returns:
        The answer, and the run's number and row.

    Raises:
        solver.OptionError: If the job's heuristic cannot be compiled. Nothing is stored then.
        solver.InputError: If the formula cannot be read, or if your code fails. A run whose code fails during the
            search is stored as FAILED.

    Example:
        >>> result = tracker.run("formula.cnf", tracker.Job(max_conflicts=100), "trial.duckdb")
        >>> print(result.run_id, result.status, result.row["reason"])
        1 UNKNOWN conflict limit
    """
    return run_and_store(instance, job or Job(), db, proof, write_levels, progress, names)


def run_and_store(
    instance: Instance,
    job: Job,
    db: str | Path,
    proof: str | Path | None,
    write_levels: str | Path | None,
    progress: RunProgressCallback | None,
    names: NameSource,
    meanwhile: Callable[[], object] | None = None,
) -> RunResult:
    """Do the work of `run`. During a long search, another thread may call `meanwhile`."""
    heed_signal()
    job = up_to_date(job)
    compile_heuristic(job)
    input_files = [Path(given) for given in (instance, names) if isinstance(given, str | os.PathLike)]
    check_targets([proof, write_levels], db, *input_files, *files_of(job))
    with (
        notebook_line("Reading the formula, and compiling if this machine has not yet") as update_line,
        own_changes_ignored(user_codes(job)),
    ):
        formula, job, row = _read_and_start(instance, job, names)
        check_place(db)
        with claim(db) as folder, Preparation(db, folder, meanwhile) as preparation:

            def on_pause(row_so_far: Row) -> None:
                preparation.poll(row_so_far["solve_seconds"])
                if progress:
                    progress(row_so_far)
                elif update_line:
                    update_line(f"{row_so_far['instance']}: {run_progress(row_so_far)}")

            # Users' code may import or fork, and neither is safe beside a thread's imports.
            if user_codes(job) or job.rule:
                preparation.do_now()
            try:
                result, row_updates = SpooledRun(formula, job, row, folder, on_pause).solve(proof, write_levels)
            except DiskError as error:
                outcome = "The run has stopped. Once there is room, the next command stores its last checkpoint."
                raise DiskError(f"{error}\n{outcome}") from error
            stop_signal = take_signal()
            # SIGXCPU comes again every second, and must not cut the storing short.
            with deferred_signals(stop_signal) if stop_signal else nullcontext():
                row = preparation.store(row_updates)
    if result.failure:
        raise UserCodeError(f"{result.failure}\nRun {row['run_id']} is stored as FAILED, with what was measured.")
    return handed_back(RunResult(row["run_id"], result.status, result.model, row, stop_signal))


def _read_and_start(instance: Instance, job: Job, names: NameSource) -> tuple[Formula, Job, Row]:
    """Read the formula, and call the heuristic's `start`. Return the formula, the started job and its `runs` row."""
    formula, digest = formula_and_digest(instance, job.strict)
    formula = with_names(formula, names)
    file = path_of(instance, formula)
    for warning in (*formula.warnings, *warnings_of(job)):
        log.warning("%s", warning)
    job = started_on(job, formula)
    row = new_row(file) | row_of(job, file) | {"job_key": job_key(job, file, digest)}
    return formula, job, row


def formula_row(formula: Formula) -> Row:
    """Return the columns of `runs` that describe the formula."""
    return {
        "variables": formula.variables,
        "used_variables": formula.used_variables,
        "original_clauses": formula.clauses,
        "instance_hash": formula.hash,
        "gbd_hash": gbd_hash(formula),
    }


def _without_partners(row: Row, cause: str) -> Row:
    """Return the row of a run whose partners are missing. It has no key, so that a sweep does not take it for done."""
    return _with_warning(row, f"No partners were stored: {cause}.") | {"job_key": None}


def _with_warning(row: Row, warning: str) -> Row:
    if row["warnings"]:
        warning = f"{row['warnings']}\n{warning}"
    return row | {"warnings": warning}


class SpooledRun:
    """Solves into a folder, which at every moment holds a run that could be stored.

    Finished rows go to the folder in batches. Now and then a checkpoint replaces the folder's tail, which holds the
    `runs` row and the rows that may still change.
    """

    def __init__(
        self,
        formula: Formula,
        job: Job,
        row: Row,
        folder: Path,
        progress: RunProgressCallback | None,
        new_recorder: Callable[..., Recorder] = Recorder,
    ) -> None:
        self.formula = formula
        self.job = started_on(job, formula)
        self.progress = progress
        self.new_recorder = new_recorder
        self.background = Background()
        self.writer = BatchWriter(folder, self.background)
        self.row = with_names_row(row, formula) | formula_row(formula)
        self.row |= {"status": Status.INTERRUPTED, "reason": PROCESS_DIED}
        self.writer.add(name_rows(formula.names))
        self.row["warnings"] = "\n".join([*formula.warnings, *warnings_of(self.job)]) or None
        if own := self.job.own:
            self.row |= own.row()
            self.writer.add(own.field_rows(self.job.numbers))

    def solve(self, proof: str | Path | None = None, levels: str | Path | None = None) -> tuple[Result, Row]:
        """Search, and spool all rows. Return the result, and the updates to make to the `runs` row when it is stored.

        These hold the seconds with the last write included, which that write itself cannot hold.
        """
        writer = self.writer
        solver = new_solver(self.job, self.formula, proof)
        with self.background, ExitStack() as solving:
            solving.enter_context(solver)
            self.recorder = self.new_recorder(
                solver, self.job, writer.add, self._paused, levels, writer.folder, self.background
            )
            # The recorder and this object hold each other, which would keep the solver's memory through the storing.
            solving.callback(delattr, self.recorder, "on_pause")
            self.recorder.compile()
            with deferred_signals():
                try:
                    result = self._search(solver)
                    row, remaining = self._finish(result)
                except OSError as error:
                    raise disk_error(writer.folder.parent, error) from error
                seconds = time.perf_counter() - self.start
                if self.job.partners:
                    solving.close()
                    del solver  # the second pass needs its memory
                    self._add_partners(result, row, remaining)
        return result, {"solve_seconds": seconds}

    def _search(self, solver: Solver) -> Result:
        """Write a first checkpoint, start the clock, and search."""
        self._write_and_wait(self.row | self.recorder.summary() | {"solve_seconds": 0.0}, [])
        self.start = time.perf_counter()  # only now, since a formula's names may take a while to write
        self.checkpoint_due = self.start + FIRST_CHECKPOINT
        return solver.solve(self.job.max_conflicts, self.job.time_limit, self.recorder, self.job.max_effort)

    def _finish(self, result: Result) -> tuple[Row, list[TableChunk]]:
        """Write the last batch and the last tail. Return the `runs` row and the other rows of that tail."""
        remaining = list(self.recorder.remaining_rows(final=True))
        self.writer.write_batch(self._row_now())
        row = self._row_now() | self._ending(result)
        if result.cut_short:
            log.warning("%s", result.cut_short)
            row = _with_warning(row, result.cut_short)
        self._write_ending(row, remaining)
        if self.writer.was_held_up:  # which may have happened in that very write
            row = _with_warning(row, HELD_UP)
            self._write_ending(row, remaining)
        return row, remaining

    def _write_ending(self, row: Row, remaining: list[TableChunk]) -> None:
        if self.job.partners:  # they are still to be counted
            row = _without_partners(row, PROCESS_DIED)
        self._write_and_wait(row, remaining)

    def _write_and_wait(self, row: Row, tables: list[TableChunk]) -> None:
        self.writer.write_tail(row, iter(tables))
        self.background.wait()

    def _add_partners(self, result: Result, row: Row, remaining: list[TableChunk]) -> None:
        """Count the partners by a second pass, and write them and the tail again."""
        first_pass = partners_of(self.recorder).first_pass()
        del self.recorder  # and with it the first solver
        shown_row = row | {"second_pass": True}

        def on_pause() -> None:
            if self.progress:
                self.progress(shown_row)

        try:
            for table in count_partners(self.formula, self.job, result, first_pass, on_pause):
                self.writer.add(iter([table]))
                if self.writer.full:
                    self.writer.write_batch(row)
        except NoPartnersError as cause:
            row = _without_partners(row, str(cause))
            log.warning("%s", row["warnings"].splitlines()[-1])
        self._write_and_wait(row, remaining)

    def _row_now(self, quickly: bool = False) -> Row:
        return self.row | self.recorder.summary(quickly) | {"solve_seconds": time.perf_counter() - self.start}

    def _ending(self, result: Result) -> Row:
        """Return the columns of `runs` that say how the search ended."""
        reason = result.failure
        if result.status == Status.INTERRUPTED and result.signal:
            reason = signal.Signals(result.signal).name
        elif result.status == Status.UNKNOWN:
            reason = self._limit_reached(result)
        return {"status": result.status, "reason": reason, "cut_short": bool(result.cut_short)}

    def _limit_reached(self, result: Result) -> str:
        if result.cut_short:  # no other limit stops users' code in the middle of a call
            return "time limit"
        if result.conflicts == self.job.max_conflicts:
            return "conflict limit"
        if self.job.max_effort is not None and result.effort >= self.job.max_effort:
            return "effort limit"
        return "time limit"

    def _paused(self) -> None:
        """At each pause of the search, write what is due, and report the progress."""
        self.background.raise_failure()
        now = time.perf_counter()
        if now >= self.checkpoint_due:
            self._checkpoint(now)
        elif self.writer.full:
            self.writer.write_batch(self._row_now())
        if self.progress:
            self.progress(self._row_now(quickly=True))

    def _checkpoint(self, began: float) -> None:
        row = self._row_now()
        remaining = list(self.recorder.remaining_rows(final=False))
        # Only this counts. The finished rows take longer to write the longer they have waited, so to count them
        # would put each checkpoint further off than the last, and ever more rows would wait in memory.
        gathering_seconds = time.perf_counter() - began
        self.writer.write_tail(row, iter(remaining))
        self.checkpoint_due = math.inf
        self.background.submit(self._plan_checkpoint, began, gathering_seconds)

    def _plan_checkpoint(self, last: float, gathering_seconds: float) -> None:
        """Set the time of the next checkpoint. This runs in the background, once that begun at `last` is on disk."""
        cost = gathering_seconds + self.writer.last_cpu_seconds
        self.checkpoint_due = last + max(FIRST_CHECKPOINT, cost / CHECKPOINT_SHARE)
