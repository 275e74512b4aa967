"""Follows a search with the chosen measures, and hands their rows on."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from solver.compiling.jit import prepare
from solver.search import Budget
from solver.solver import Observer, Solver, search_hash
from solver.state import State
from tracker.history import clause_rows, cleaning_rows, closing_rows, search_counts
from tracker.job import Job
from tracker.loop import Measures, track
from tracker.measures.activation import Activation
from tracker.measures.level_writer import LevelWriter
from tracker.measures.literals import Literals
from tracker.measures.measure import Measure, Rows
from tracker.measures.proof import Proof
from tracker.measures.propagation import Propagation
from tracker.measures.quality import Quality
from tracker.measures.stickiness.levels import Stickiness
from tracker.measures.usefulness import Usefulness

KINDS: dict[str, type[Measure]] = {
    "usefulness": Usefulness,
    "stickiness": Stickiness,
    "propagation": Propagation,
    "quality": Quality,
    "activation": Activation,
    "proof": Proof,
    "literals": Literals,
}


class Recorder(Observer):
    def __init__(
        self,
        solver: Solver,
        job: Job,
        emit: Callable[[Rows], None],
        on_pause: Callable[[], None] = lambda: None,
        write_levels: str | Path | None = None,
        scratch_folder: Path | None = None,
    ) -> None:
        self.solver, self.emit, self.on_pause = solver, emit, on_pause
        self.structs = Measures()
        self.measures = {name: KINDS[name](solver, job, getattr(self.structs, name)) for name in job.measures}
        if write_levels:
            self.measures["trace"] = LevelWriter(solver, job, self.structs.trace, write_levels)
        for name in self.measures:
            getattr(self.structs, name).on = True
        if isinstance(stickiness := self.measures.get("stickiness"), Stickiness):
            stickiness.settling.folder = scratch_folder
            if isinstance(literals := self.measures.get("literals"), Literals):
                literals.table = stickiness.table
        self._lists_clauses = bool(self.measures.keys() - {"stickiness", "trace"})

    def compile(self) -> None:
        if self.measures:
            prepare([track])
        else:
            super().compile()

    def search(self, s: State, budget: Budget) -> None:
        if not self.measures:
            return super().search(s, budget)
        limit = budget.conflicts
        budget.conflicts = min(measure.pause_at() or limit for measure in self.measures.values())
        budget.conflicts = min(budget.conflicts, limit)
        track(s, self.structs, budget)
        budget.conflicts = limit

    def round_ended(self, s: State, clauses_before: int) -> None:
        self.emit(cleaning_rows(s, clauses_before, False))
        if self._lists_clauses:
            self.emit(clause_rows(s, False))
        for measure in self.measures.values():
            self.emit(measure.end_round())

    def paused(self, s: State) -> None:
        for measure in self.measures.values():
            self.emit(measure.drain())
        self.on_pause()

    def remaining_rows(self, final: bool) -> Rows:
        """What completes the rows emitted so far. If it is not `final`, the search can go on."""
        s = self.solver.state
        yield from closing_rows(s, self.solver.names)
        if self._lists_clauses:
            yield from clause_rows(s, True)
        for measure in self.measures.values():
            yield from measure.finish() if final else measure.unfinished()

    def summary(self) -> dict[str, Any]:
        row: dict[str, Any] = search_counts(self.solver.state) | {"search_hash": search_hash(self.solver.state)}
        for measure in self.measures.values():
            row |= measure.summary()
        return row
