"""One run: read, solve, measure, spool, store."""

import logging
import math
import os
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from queries.home import expanding_home
from queries.outputs import check_targets
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from solver.errors import UserCodeError
from solver.files.dimacs import Instance, formula_and_digest, path_of
from solver.files.formula import Formula
from solver.files.names.given import NameSource, with_names
from solver.process.retrying import DiskError, disk_error
from solver.process.signals import Interruptible, deferred_signals, heed_signal, take_signal
from solver.solver import Result, Status
from tracker.background import Background
from tracker.gbd_hash import gbd_hash
from tracker.jobs.job import Job
from tracker.progress import notebook_line, run_progress
from tracker.recording.recorder import Recorder
from tracker.recording.second_pass import NoPartnersError, count_partners, partners_of
from tracker.spool.batches import BatchWriter, Table
from tracker.spool.folders import check_place, claim, new_row
from tracker.spool.names import name_rows, with_names_row
from tracker.spool.preparation import Preparation
from tracker.user_code.loading import own_changes_ignored

log = logging.getLogger(__name__)

Progress = Callable[[Row], None]
FIRST_CHECKPOINT, CHECKPOINT_SHARE = 2.0, 0.01  # seconds; and the most of the time that later ones may take
HELD_UP = "Writes to the disk failed for a while. No row is lost, but the seconds may include a wait."


@dataclass(frozen=True)
class RunResult(Interruptible):
    run_id: int
    status: Status
    model: list[int] | None = field(repr=False)
    row: Row = field(repr=False)  # of the table `runs`
    signal: int | None = field(default=None, repr=False, compare=False)  # the one that interrupted the run


@expanding_home("instance", "db", "proof", "write_levels", "names")
def run(
    instance: Instance,
    job: Job | None = None,
    db: str | Path = DEFAULT_DATABASE,
    *,
    proof: str | Path | None = None,
    write_levels: str | Path | None = None,
    progress: Progress | None = None,
    names: NameSource = None,
) -> RunResult:
    """Solve a formula, measure the search and store the rows. `progress` gets the `runs` row as it grows.

    `names` take the place of those in the formula's comments. They are a mapping from variables to names, python-sat's
    `IDPool`, or the path of a table or of a formula with such comments.
    """
    return run_and_store(instance, job or Job(), db, proof, write_levels, progress, names)


def run_and_store(
    instance: Instance,
    job: Job,
    db: str | Path,
    proof: str | Path | None,
    write_levels: str | Path | None,
    progress: Progress | None,
    names: NameSource,
    meanwhile: Callable[[], object] | None = None,
) -> RunResult:
    """As `run`. During a long search, another thread may call `meanwhile`."""
    heed_signal()
    job = job.up_to_date()
    files = [Path(given) for given in (instance, names) if isinstance(given, str | os.PathLike)]
    check_targets([proof, write_levels], db, *files, *job.files)
    with (
        notebook_line("Reading the formula, and compiling if this machine has not yet") as update,
        own_changes_ignored(job.codes),
    ):
        formula, digest = formula_and_digest(instance, job.strict)
        formula = with_names(formula, names)
        file = path_of(instance, formula)
        for warning in (*formula.warnings, *job.warnings):
            log.warning("%s", warning)
        job = job.started_on(formula)
        row = new_row(file) | job.row(file) | {"job_key": job.key(file, digest)}
        check_place(db)
        with claim(db) as folder, Preparation(db, folder, meanwhile) as preparation:

            def paused(row: Row) -> None:
                preparation.poll(row["solve_seconds"])
                if progress:
                    progress(row)
                elif update:
                    update(f"{row['instance']}: {run_progress(row)}")

            if job.codes or job.rule:  # Such code may import or fork, and neither is safe beside a thread's imports.
                preparation.do_now()
            try:
                result, amendments = SpooledRun(formula, job, row, folder, paused).solve(proof, write_levels)
            except DiskError as error:
                outcome = "The run has stopped. Once there is room, the next command stores its last checkpoint."
                raise DiskError(f"{error}\n{outcome}") from error
            # SIGXCPU comes again every second, and must not cut the storing short.
            with deferred_signals(stop) if (stop := take_signal()) else nullcontext():
                row = preparation.store(amendments)
    if result.failure:
        raise UserCodeError(f"{result.failure}\nRun {row['run_id']} is stored as FAILED, with what was measured.")
    return RunResult(row["run_id"], result.status, result.model, row, stop).handed_back()


def formula_row(formula: Formula) -> Row:
    sizes = {
        "variables": formula.variables,
        "used_variables": formula.used_variables,
        "original_clauses": formula.clauses,
    }
    return sizes | {"instance_hash": formula.hash, "gbd_hash": gbd_hash(formula)}


def _without_partners(row: Row, cause: str) -> Row:
    """Without its key, a sweep does not take the run for done."""
    return _with_warning(row, f"No partners were stored: {cause}.") | {"job_key": None}


def _with_warning(row: Row, warning: str) -> Row:
    return row | {"warnings": "\n".join(filter(None, [row["warnings"], warning]))}


class SpooledRun:
    """Solves into a folder, which at every moment holds a run that could be stored."""

    def __init__(
        self,
        formula: Formula,
        job: Job,
        row: Row,
        folder: Path,
        progress: Progress | None,
        kind: Callable[..., Recorder] = Recorder,
    ) -> None:
        job = job.started_on(formula)
        self.formula, self.job, self.progress, self.kind = formula, job, progress, kind
        self.background = Background()
        self.writer = BatchWriter(folder, self.background)
        self.row = with_names_row(row, formula) | formula_row(formula)
        self.row |= {"status": Status.INTERRUPTED, "reason": "the process died"}
        self.writer.add(name_rows(formula.names))
        self.row["warnings"] = "\n".join([*formula.warnings, *job.warnings]) or None
        if job.own:
            self.row |= job.own.row()
            self.writer.add(job.own.field_rows(job.numbers))

    def solve(self, proof: str | Path | None = None, levels: str | Path | None = None) -> tuple[Result, dict[str, Any]]:
        """Also returns the time with the last write included, which that write cannot hold."""
        job, writer = self.job, self.writer
        solver = job.new_solver(self.formula, proof)
        with self.background, ExitStack() as solving:
            solving.enter_context(solver)
            self.recorder = self.kind(solver, job, writer.add, self._paused, levels, writer.folder, self.background)
            # The recorder and this object hold each other, which would keep the solver's memory through the storing.
            solving.callback(delattr, self.recorder, "on_pause")
            self.recorder.compile()
            with deferred_signals():
                try:
                    self._write_and_wait(self.row | self.recorder.summary() | {"solve_seconds": 0.0}, [])
                    self.start = time.perf_counter()  # only now, since a formula's names may take a while to write
                    self.checkpoint_due = self.start + FIRST_CHECKPOINT
                    result = solver.solve(job.max_conflicts, job.time_limit, self.recorder, job.max_effort)
                    remaining = list(self.recorder.remaining_rows(final=True))
                    writer.write_batch(self._row_now())
                    row = self._row_now() | self._ending(result)
                    if result.cut_short:
                        log.warning("%s", result.cut_short)
                        row = _with_warning(row, result.cut_short)
                    self._write_ending(row, remaining)
                    if writer.was_held_up:
                        row = _with_warning(row, HELD_UP)
                        self._write_ending(row, remaining)
                except OSError as error:
                    raise disk_error(writer.folder.parent, error) from error
                seconds = time.perf_counter() - self.start
                if job.partners:
                    solving.close()
                    del solver
                    self._add_partners(result, row, remaining)
        return result, {"solve_seconds": seconds}

    def _write_ending(self, row: Row, remaining: list[Table]) -> None:
        self._write_and_wait(_without_partners(row, "the process died") if self.job.partners else row, remaining)

    def _write_and_wait(self, row: Row, tables: list[Table]) -> None:
        self.writer.write_tail(row, iter(tables))
        self.background.wait()

    def _add_partners(self, result: Result, row: Row, remaining: list[Table]) -> None:
        first = partners_of(self.recorder).first_pass()
        del self.recorder
        on_pause = partial(self.progress or (lambda _: None), row | {"second_pass": True})
        try:
            for table in count_partners(self.formula, self.job, result, first, on_pause):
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
        reason = result.failure
        if result.status == Status.INTERRUPTED and result.signal:
            reason = signal.Signals(result.signal).name
        elif result.status == Status.UNKNOWN:
            reason = self._limit_reached(result)
        return {"status": result.status, "reason": reason, "cut_short": bool(result.cut_short)}

    def _limit_reached(self, result: Result) -> str:
        if not result.cut_short:
            if result.conflicts == self.job.max_conflicts:
                return "conflict limit"
            if self.job.max_effort is not None and result.effort >= self.job.max_effort:
                return "effort limit"
        return "time limit"

    def _paused(self) -> None:
        self.background.raise_failure()
        now = time.perf_counter()
        if now >= self.checkpoint_due:
            row, remaining = self._row_now(), list(self.recorder.remaining_rows(final=False))
            # Only this counts. The finished rows take longer to write the longer they have waited, so to count them
            # would put each checkpoint further off than the last, and ever more rows would wait in memory.
            gathering_seconds = time.perf_counter() - now
            self.writer.write_tail(row, iter(remaining))
            self.checkpoint_due = math.inf
            self.background.submit(self._plan_checkpoint, now, gathering_seconds)
        elif self.writer.full:
            self.writer.write_batch(self._row_now())
        if self.progress:
            self.progress(self._row_now(quickly=True))

    def _plan_checkpoint(self, last: float, gathering_seconds: float) -> None:
        """In the background, once the checkpoint that began at `last` is on disk."""
        cost = gathering_seconds + self.writer.last_cpu_seconds
        self.checkpoint_due = last + max(FIRST_CHECKPOINT, cost / CHECKPOINT_SHARE)
