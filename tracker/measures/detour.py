"""The detour that measures take: search on, without learning, to the next conflict."""

from solver.compiling.jit import entry, inline
from solver.core.propagate import propagate
from solver.heuristics.deciding.decide import decide
from solver.state import NO_CLAUSE, NO_LITERAL, State


@entry
def run_to_conflict(s: State, absent: int) -> int:
    """Propagate and decide as if the clause `absent` were not there. A detour must have begun.

    Return the clause that is falsified, or NO_CLAUSE at a model.
    """
    while True:
        conflict = propagate(s, s.journal, absent)
        if conflict != NO_CLAUSE or decide(s, s.journal) == NO_LITERAL:
            return conflict


@inline
def work_done(s: State) -> tuple[int, int, int]:
    """Return the propagations, bogoprops and decisions since this detour began."""
    now, then = s.stats, s.journal
    return now.propagations - then.propagations, now.bogoprops - then.bogoprops, now.decisions - then.decisions
