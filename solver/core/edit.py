"""Changes to the formula: units and deletions, each logged to the proof."""

from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Ints
from solver.core.clauses import DELETED, ROW, is_learnt, row_of
from solver.core.ledger import book_scans
from solver.core.proof_log import log_deletion, log_unit
from solver.core.trail import assign
from solver.state import FALSE, NO_CLAUSE, REPRIEVED, TRUE, UNASSIGNED, Event, State


@inline
def refute(s: State) -> None:
    s.event, s.clause = Event.UNSATISFIABLE, NO_CLAUSE


@inline
def is_refuted(s: State) -> bool:
    return s.event == Event.UNSATISFIABLE


@kernel
def add_unit(s: State, literal: int) -> None:
    """At level 0 only."""
    if s.values[literal] != TRUE:
        log_unit(s, literal)
    if s.values[literal] == UNASSIGNED:
        assign(s, literal, NO_CLAUSE, 0)
    elif s.values[literal] == FALSE:
        refute(s)


@kernel
def delete(s: State, clause: int) -> None:
    """The clause stays in its watch lists until the next collection."""
    log_deletion(s, clause)
    book_scans(s, clause, 1)
    if is_learnt(s, clause):
        row = row_of(s, clause)
        s.learnts.clause[row] = NO_CLAUSE
        s.learnts.died[row] = s.stats.conflicts
        s.cleaning.live -= 1
        s.cleaning.reprieved -= s.learnts.flags[row] & REPRIEVED != 0
    else:
        s.originals_changed = True
    s.arena[clause + ROW] = DELETED


@kernel
def drop_false(s: State, lits: Ints) -> bool:
    """Remove the false literals; or return False, if one is true."""
    kept = 0
    for literal in lits:
        if s.values[literal] == TRUE:
            return False
        if s.values[literal] == UNASSIGNED:
            lits[kept] = literal
            kept += 1
    lits.size = kept
    return True


@kernel
def add_if_short(s: State, lits: Ints) -> bool:
    """Deal with a derived clause of unassigned literals that is too short to store."""
    if len(lits) == 0:
        refute(s)
    elif len(lits) == 1:
        add_unit(s, lits[0])
    return len(lits) < 2
