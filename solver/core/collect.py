"""Garbage collection: closes the gaps that deleted clauses leave in the arena, and moved lists in the pool."""

from solver.compiling.jit import entry, inline, kernel
from solver.compiling.structs import Ints
from solver.core.clauses import HEADER, ROW, SEARCH_FROM, is_deleted, size
from solver.core.watches import END, LIMIT, MIDDLE, START, blocker_of, bounds_of, clause_of, room_for, watch
from solver.effort import note_size
from solver.state import NO_CLAUSE, State

FORWARD = SEARCH_FROM  # holds a clause's new position during a collection


def collect(s: State) -> None:
    s.counts.collections += 1
    s.counts.watches_collected += len(s.watches.pool)
    note_size(s)
    compact(s)


@entry
def compact(s: State) -> None:
    """Original clauses move only if one of them was deleted."""
    first_moved = 0 if s.originals_changed else s.first_learnt
    if s.originals_changed:
        kept = 0
        for clause in s.originals:
            if not is_deleted(s, clause):
                s.originals[kept] = clause
                kept += 1
        s.originals.size = kept
        s.first_learnt = plan_moves(s, s.originals, 0)
    end = plan_moves(s, s.learnts.clause, s.first_learnt)
    repack_watches(s, first_moved)
    for literal in s.trail:
        reason = s.reason[literal >> 1]
        if reason >= first_moved:
            s.reason[literal >> 1] = NO_CLAUSE if is_deleted(s, reason) else s.arena[reason + FORWARD]
    if s.originals_changed:
        move(s, s.originals)
    move(s, s.learnts.clause)
    for row in range(len(s.learnts.clause)):
        if s.learnts.clause[row] != NO_CLAUSE:
            s.arena[s.learnts.clause[row] + ROW] = row
    s.arena.size = end
    s.originals_changed = False
    s.premises.removals.clear()


@kernel
def plan_moves(s: State, clauses: Ints, to: int) -> int:
    for clause in clauses:
        if clause != NO_CLAUSE:
            s.arena[clause + FORWARD] = to
            to += HEADER + size(s, clause)
    return to


@kernel
def move(s: State, clauses: Ints) -> None:
    """The clauses are in arena order, so each moves down over nothing that is still needed."""
    for i in range(len(clauses)):
        old = clauses[i]
        if old != NO_CLAUSE:
            new = clauses[i] = s.arena[old + FORWARD]
            for word in range(HEADER + size(s, old)):
                s.arena[new + word] = s.arena[old + word]
            s.arena[new + SEARCH_FROM] = 2


@kernel
def repack_watches(s: State, first_moved: int) -> None:
    """The living watches are copied out without gaps, which takes less memory than a second pool, and then back."""
    packed, pool = s.spare_pool, s.watches.pool
    packed.reserve(len(pool))
    for literal in range(2 * s.variables):
        bounds, start = bounds_of(s.watches, literal), len(packed)
        copy_watches(s, bounds[START], bounds[MIDDLE], first_moved)
        middle = len(packed)
        copy_watches(s, bounds[MIDDLE], bounds[END], first_moved)
        bounds[START], bounds[MIDDLE], bounds[END] = start, middle, len(packed)
    pool.clear()
    for literal in range(2 * s.variables):
        bounds = bounds_of(s.watches, literal)
        shift = len(pool) - bounds[START]
        pool.resize(len(pool) + room_for(bounds[END] - bounds[START]))
        for at in range(bounds[START], bounds[END]):
            pool[at + shift] = packed[at]
        for bound in (START, MIDDLE, END):
            bounds[bound] += shift
        bounds[LIMIT] = len(pool)
    packed.clear()


@inline
def copy_watches(s: State, start: int, end: int, first_moved: int) -> None:
    for item in s.watches.pool.span(start, end - start):
        clause = clause_of(item)
        if clause < first_moved:
            s.spare_pool.push_reserved(item)
        elif not is_deleted(s, clause):
            s.spare_pool.push_reserved(watch(s.arena[clause + FORWARD], blocker_of(item)))
