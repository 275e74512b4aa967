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
from tracker.measures.registry import kinds
from tracker.measures.sampling import followed_rows
from tracker.recording.history import clause_rows, cleaning_rows, closing_rows, search_counts
from tracker.recording.loop import Gauges, prepare_loop, track


class Recorder(Observer):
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
        self.solver, self.on_pause, self.clause_rate = solver, on_pause, job.clause_rate
        self.emit = lambda rows: emit(followed_rows(rows, job.clause_rate))
        setting, self.gauges = Setting(solver, job, write_levels, scratch_folder, background or Background()), Gauges()
        self.measures = setting.measures  # all that count
        self.stored: list[Measure] = []  # those whose rows are wanted
        ruling: list[Measure] = []  # those that the keep rule reads. It must see every clause, whatever the rate.
        for name, kind in kinds().items():
            wanted, ruled = kind.is_wanted(setting), job.rule and any(map(job.rule.reads, kind.offers(job)))
            if wanted or ruled:
                gauge, probing = getattr(self.gauges, name), self.gauges.probing
                gauge.on, gauge.clause_rate = True, 1 if ruled else job.clause_rate
                if kind.after_probe:
                    probing.on, probing.clause_rate = True, max(probing.clause_rate, gauge.clause_rate)
                measure = self.measures[name] = kind(setting, gauge)
                self.stored += [measure] if wanted else []
                ruling += [measure] if ruled else []
        if job.rule:
            from tracker.rules.live_rule import LiveRule

            solver.rule = LiveRule(job.rule, ruling)
        self._observing = any(measure.observes or measure.after_probe for measure in self.measures.values())

    def compile(self) -> None:
        prepare_optional(self.solver.state)  # a measure may have opened the ledger
        if self._observing:
            prepare_loop(self.measures)
        else:
            super().compile()

    def search(self, s: State, budget: Budget) -> None:
        if not self._observing:
            return super().search(s, budget)
        limit = budget.conflicts
        for measure in self.measures.values():
            measure.resume()
            budget.conflicts = min(budget.conflicts, measure.pause_at() or limit)
        track(s, self.gauges, budget)
        budget.conflicts = limit

    def round_ended(self, s: State, clauses_before: int) -> None:
        self.emit(cleaning_rows(s, clauses_before, False))
        self.emit(self._round_rows(s, False))
        for measure in self.measures.values():
            rows = list(measure.end_round())
            self.emit(iter(rows if measure in self.stored else ()))

    def _round_rows(self, s: State, last: bool) -> Rows:
        if any(measure.names_clauses for measure in self.stored):
            yield from clause_rows(s, last)
        if counts := {name: column for measure in self.stored for name, column in measure.round_columns().items()}:
            fate = {"deleted": s.learnts.died.array != ALIVE, "spared": s.learnts.flags.array & SPARED != 0}
            yield "data", standing(s) | counts | fate

    def paused(self, s: State) -> None:
        for measure in self.stored:
            self.emit(measure.drain())
        self.on_pause()

    def remaining_rows(self, final: bool) -> Rows:
        """What completes the rows emitted so far. If it is not `final`, the search can go on."""
        s = self.solver.state
        yield from closing_rows(s, self.solver.names)
        yield from followed_rows(self._round_rows(s, True), self.clause_rate)
        for measure in self.stored:
            yield from followed_rows(measure.finish() if final else measure.unfinished(), self.clause_rate)

    def summary(self, quickly: bool = False) -> dict[str, Any]:
        row: dict[str, Any] = search_counts(self.solver.state) | {"search_hash": search_hash(self.solver.state)}
        for measure in self.stored:
            row |= {} if quickly and measure.slow_summary else measure.summary()
        return row
