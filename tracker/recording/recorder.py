"""Follows a search with the chosen measures, and hands their rows on."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from solver.compiling.jit import prepare_optional
from solver.heuristics.keeping.learnts import ALIVE
from solver.heuristics.keeping.standing import standing
from solver.search import Budget
from solver.solver import Observer, Solver, search_hash
from solver.state import SPARED, State
from tracker.background import Background
from tracker.jobs.job import Job
from tracker.measures.measure import Measure, Rows, Setting
from tracker.measures.registry import measure_classes
from tracker.measures.sampling import followed_rows
from tracker.recording.history import clause_rows, cleaning_rows, closing_rows, search_counts
from tracker.recording.loop import Gauges, prepare_loop, track


class Recorder(Observer):
    """The observer of a measured search. It turns on the job's measures, and gives the solver the job's keep rule.

    A measure is on if the job wants its rows, or if the keep rule reads its columns.

    Args:
        solver: The solver whose search is to be measured.
        job: The settings of the run.
        emit: Is given the rows as they are finished. `remaining_rows` gives the rest.
        on_pause: Is called at each pause of the search, which is many times a second.
        write_levels: A file to which each decision level is written as a line.
        scratch_folder: Where measures may keep temporary files.
        background: The thread for measures' work that the search need not wait for.
    """

    def __init__(
        self,
        solver: Solver,
        job: Job,
        emit: Callable[[Rows], None],
        on_pause: Callable[[], None] = lambda: None,
        write_levels: str | Path | None = None,
        scratch_folder: Path | None = None,
        background: Background | None = None,
    ) -> None:
        self.solver = solver
        self._emit = emit
        self.on_pause = on_pause
        self.clause_rate = job.clause_rate
        self.gauges = Gauges()
        setting = Setting(solver, job, write_levels, scratch_folder, background or Background())
        self.measures = setting.measures  # all that are on, by name
        self.stored: list[Measure] = []  # the measures whose rows are wanted
        read_by_rule: list[Measure] = []
        for name, kind in measure_classes().items():
            is_wanted = kind.is_wanted(setting)
            is_read = _rule_reads(job, kind)
            if not (is_wanted or is_read):
                continue
            # The keep rule must see every clause, whatever the rate.
            clause_rate = 1 if is_read else job.clause_rate
            measure = self._turn_on(name, kind, setting, clause_rate)
            if is_wanted:
                self.stored.append(measure)
            if is_read:
                read_by_rule.append(measure)
        if job.rule:
            from tracker.rules.live_rule import LiveRule

            solver.rule = LiveRule(job.rule, read_by_rule)
        # Without any hook, the solver's own loop serves.
        self._has_hooks = any(measure.observes or measure.after_probe for measure in self.measures.values())

    def _turn_on(self, name: str, kind: type[Measure], setting: Setting, clause_rate: float) -> Measure:
        """Make a measure that follows this share of the learnt clauses, and have the compiled loop call it."""
        gauge = getattr(self.gauges, name)
        gauge.on = True
        gauge.clause_rate = clause_rate
        if kind.after_probe:
            probing = self.gauges.probing
            probing.on = True
            probing.clause_rate = max(probing.clause_rate, clause_rate)
        measure = kind(setting, gauge)
        self.measures[name] = measure
        return measure

    def compile(self) -> None:
        """Compile all that the search will call, or load it from the cache."""
        prepare_optional(self.solver.state)  # a measure may have opened the ledger
        if self._has_hooks:
            prepare_loop(self.measures)
        else:
            super().compile()

    def search(self, s: State, budget: Budget) -> None:
        """Take steps until the search must pause, or a measure asks for a pause."""
        if not self._has_hooks:
            super().search(s, budget)
            return
        conflict_limit = budget.conflicts
        for measure in self.measures.values():
            measure.resume()
            pause_at = measure.pause_at()
            if pause_at:
                budget.conflicts = min(budget.conflicts, pause_at)
        track(s, self.gauges, budget)
        budget.conflicts = conflict_limit

    def round_ended(self, s: State, clauses_before: int) -> None:
        """Emit the rows of the round that a cleaning has just ended."""
        self._emit_sample(cleaning_rows(s, clauses_before, partial=False))
        self._emit_sample(self._round_rows(s, is_last=False))
        for measure in self.measures.values():
            rows = list(measure.end_round())  # which begins its next round, so it must run even if no row is wanted
            if measure in self.stored:
                self._emit_sample(iter(rows))

    def paused(self, s: State) -> None:
        """Emit the rows that the measures have finished since the last pause."""
        for measure in self.stored:
            self._emit_sample(measure.drain())
        self.on_pause()

    def remaining_rows(self, final: bool) -> Rows:
        """Yield the rows that make a whole run of those emitted so far. Unless `final`, the search can go on."""
        s = self.solver.state
        yield from closing_rows(s, self.solver.names)
        yield from followed_rows(self._round_rows(s, is_last=True), self.clause_rate)
        for measure in self.stored:
            rows = measure.finish() if final else measure.unfinished()
            yield from followed_rows(rows, self.clause_rate)

    def summary(self, quickly: bool = False) -> dict[str, Any]:
        """Return the columns of `runs` that the search and the measures fill. `quickly` leaves out the slow ones."""
        s = self.solver.state
        row: dict[str, Any] = search_counts(s) | {"search_hash": search_hash(s)}
        for measure in self.stored:
            if not (quickly and measure.slow_summary):
                row |= measure.summary()
        return row

    def _emit_sample(self, rows: Rows) -> None:
        """Emit the rows, but for those of the clauses that --clause-rate leaves out."""
        self._emit(followed_rows(rows, self.clause_rate))

    def _round_rows(self, s: State, is_last: bool) -> Rows:
        """Yield this round's rows of `clauses` and of `data`, as far as a stored measure needs those tables."""
        if any(measure.names_clauses for measure in self.stored):
            yield from clause_rows(s, living_too=is_last)
        measured: dict[str, Any] = {}
        for measure in self.stored:
            measured |= measure.round_columns()
        if measured:
            fate = {
                "deleted": s.learnts.died.array != ALIVE,
                "spared": (s.learnts.flags.array & SPARED) != 0,
            }
            yield "data", standing(s) | measured | fate


def _rule_reads(job: Job, kind: type[Measure]) -> bool:
    """Return whether the job has a keep rule that reads a column of this measure."""
    if not job.rule:
        return False
    return any(job.rule.reads(column) for column in kind.offers(job))
