"""Stops a search where a time limit or a signal once stopped it, which may be anywhere between two conflicts."""

from typing import Any

from solver.search import Budget
from solver.solver import search_hash
from solver.state import Event, State
from tracker.recording.history import search_counts
from tracker.recording.recorder import Recorder

STEPS_PER_SLICE = 1000  # single steps, before the solver gets to read its limits and signals


class Pacer(Recorder):
    """A recorder that ends the search at a `point`, which is the counts of `runs` and `techniques` that it had then."""

    def __init__(self, point: dict[str, Any], *arguments: Any) -> None:
        super().__init__(*arguments)
        self.point = point

    def is_done(self, s: State) -> bool:
        """Return whether the search is at the point, or has missed it."""
        if s.stats.conflicts != self.point["conflicts"]:
            return s.stats.conflicts > self.point["conflicts"]
        counts = s.found.dump() | search_counts(s) | {"search_hash": search_hash(s)}
        return all(counts[name] == value for name, value in self.point.items() if name in counts)

    def search(self, s: State, budget: Budget) -> None:
        """Search at full speed up to the point's last conflict, and from there a step at a time."""
        if s.stats.conflicts < self.point["conflicts"]:
            usual_limit = budget.conflicts
            budget.conflicts = self.point["conflicts"]
            super().search(s, budget)
            budget.conflicts = usual_limit
            return
        for _ in range(STEPS_PER_SLICE):
            budget.steps = 1
            super().search(s, budget)
            if s.event != Event.NONE or self.is_done(s):
                return
