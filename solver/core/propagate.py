"""Unit propagation with two watched literals.

A clause cannot imply anything while two of its literals are not false. So it is looked at only when one of two chosen
literals becomes false, and then tries to choose another. After Moskewicz et al., "Chaff: Engineering an Efficient SAT
Solver". The search for that other literal is circular, after Gent, "Optimal Implementation of Watched Literals and More
General Techniques".

Written once and compiled three times: for the search, for a search that keeps the ledger, and with the journal for
detours, which may treat one clause as absent. It can stop anywhere in a watch list and resume there. Heuristics that
follow assignments read the trail afterwards (`search.note_assignments`), which keeps this loop the same for every
preset.
"""

from solver.compiling.bits import prefetch
from solver.compiling.jit import entry, inline, kernel, optional
from solver.compiling.structs import Span
from solver.core.clauses import HEADER, SEARCH_FROM, literals
from solver.core.journal import note_move
from solver.core.ledger import book_implied, book_opening, book_scan, book_unvisited
from solver.core.trail import assign, current_level
from solver.core.watches import END, MIDDLE, START, append, blocker_of, bounds_of, clause_of, watch
from solver.state import FALSE, NO_CLAUSE, NO_LITERAL, NOWHERE, TRUE, Journal, Ledger, State

OPENING_COST = 5  # in bogoprops; visiting a watch costs 1


@inline
def propagate_in_search(s: State) -> int:
    """Wherever the work counts toward the run's bogoprops."""
    return propagate_with_ledger(s) if s.ledger.on else propagate_plainly(s)


@entry
def propagate_plainly(s: State) -> int:
    return propagate(s, None, NO_CLAUSE)


@optional(lambda s: s.ledger.on)
def propagate_with_ledger(s: State) -> int:
    book_unvisited(s, s.ledger.weight)
    stopped = propagate(s, None, NO_CLAUSE, s.ledger)
    book_unvisited(s, -s.ledger.weight)
    return stopped


@kernel
def propagate_aside(s: State) -> int:
    """Propagate in a detour that has no journal. The ledger charges nothing, but must follow the watches."""
    s.ledger.weight = 0
    stopped = propagate_in_search(s)
    s.ledger.weight = 1
    return stopped


@kernel
def propagate(s: State, journal: Journal | None, absent: int, ledger: Ledger | None = None) -> int:
    """The clause at which propagation stopped, or NO_CLAUSE once the queue is empty.

    That clause is falsified, unless it is a pause (see `State.countdown`) and `s.implied` holds its literal.
    """
    at, s.resume = s.resume, NOWHERE
    while at != NOWHERE or s.head < len(s.trail):
        if at == NOWHERE:
            at = bounds_of(s.watches, s.trail[s.head] ^ 1)[START]
            s.head += 1
            s.stats.propagations += 1
            if journal is None:
                s.counts.literals_propagated += 1
                s.counts.cache_strain += s.strain
                s.ticks += list_ticks(bounds_of(s.watches, s.trail[s.head - 1] ^ 1))
            book_scan(ledger, s.trail[s.head - 1] ^ 1)
            prefetch_next_clauses(s)
        falsified = s.trail[s.head - 1] ^ 1
        middle = bounds_of(s.watches, falsified)[MIDDLE]
        stopped = visit_binaries(s, at, middle, journal, absent, ledger)
        if stopped == NO_CLAUSE:
            stopped = visit_long_clauses(s, falsified, max(at, middle), journal, absent, ledger)
        if stopped != NO_CLAUSE:
            return stopped
        at = NOWHERE
    return NO_CLAUSE


@inline
def list_ticks(bounds: Span[int]) -> int:
    """One, and the lines of 128 bytes that a list would fill at 4 bytes to a binary watch and 8 to a long one."""
    return 2 * bounds[END] - bounds[MIDDLE] - bounds[START] + 63 >> 5


@inline
def prefetch_next_clauses(s: State) -> None:
    """Start fetching what the next literal of the queue will open. Reading past its list does no harm."""
    pool = s.watches.pool
    first = bounds_of(s.watches, s.trail[min(s.head, len(s.trail) - 1)] ^ 1)[MIDDLE]
    first = min(first, len(pool) - 2)
    prefetch(s.arena, clause_of(pool[first]) + HEADER)
    prefetch(s.arena, clause_of(pool[first + 1]) + HEADER)


@inline
def imply(s: State, literal: int, clause: int, journal: Journal | None, ledger: Ledger | None) -> bool:
    """Assign the last literal of a clause, or say that propagation must stop: at a conflict, or for a pause."""
    if s.values[literal] == FALSE:
        return False
    book_implied(s, ledger, clause)
    if journal is None and clause >= s.pause_from:
        s.countdown -= 1
        if s.countdown == 0:
            s.implied = literal
            return False
    assign(s, literal, clause, current_level(s))
    prefetch(s.watches.pool, bounds_of(s.watches, literal ^ 1)[START])
    return True


@inline
def visit_binaries(s: State, first: int, end: int, journal: Journal | None, absent: int, ledger: Ledger | None) -> int:
    at = first
    while at < end:
        entry = s.watches.pool[at]
        at += 1
        if journal is not None and clause_of(entry) == absent:
            s.stats.bogoprops -= 1
        elif s.values[blocker_of(entry)] != TRUE and not imply(s, blocker_of(entry), clause_of(entry), journal, ledger):
            count_visits(s, at - first, journal)
            s.resume = at
            return clause_of(entry)
    count_visits(s, at - first, journal)
    return NO_CLAUSE


@inline
def count_visits(s: State, visits: int, journal: Journal | None) -> None:
    s.stats.bogoprops += visits
    if journal is None:
        s.counts.watches_visited += visits


@inline
def visit_long_clauses(
    s: State, falsified: int, first: int, journal: Journal | None, absent: int, ledger: Ledger | None
) -> int:
    values, pool = s.values.span(0, len(s.values)), s.watches.pool.span(0, len(s.watches.pool))
    end = bounds_of(s.watches, falsified)[END]
    at = kept = first
    opened = 0
    stopped = NO_CLAUSE
    # One pass: reading all blockers first, and then the clauses, is slower on most formulas.
    while at < end:
        entry = pool[at]
        at += 1
        # Whatever its blocker, since fetching only the clauses whose blocker is not true gains nothing.
        prefetch(s.arena, clause_of(pool[min(at + 1, end - 1)]) + HEADER)
        clause = clause_of(entry)
        if journal is not None and clause == absent:
            s.stats.bogoprops -= 1
            continue
        if journal is None:
            pool[kept] = entry
            kept += 1
        if values[blocker_of(entry)] == TRUE:
            continue
        opened += 1
        lits = literals(s, clause)
        other = lits[0] ^ lits[1] ^ falsified
        if values[other] != TRUE:
            found = find_unfalsified(values, lits, s.arena[clause + SEARCH_FROM])
            if found != NOWHERE:
                book_opening(s, ledger, clause, OPENING_COST, falsified, lits[found])
                move_watch(s, clause, lits, falsified, other, found, journal)
                pool = s.watches.pool.span(0, len(s.watches.pool))  # it may have grown
                kept -= 1
                continue
        book_opening(s, ledger, clause, OPENING_COST, falsified, falsified)
        if journal is None:
            pool[kept - 1] = watch(clause, other)
        if values[other] != TRUE and not imply(s, other, clause, journal, ledger):
            stopped = clause
            s.resume = kept if journal is None else at
            break
    count_visits(s, at - first, journal)
    s.stats.bogoprops += OPENING_COST * opened
    if journal is None:
        moved = at - kept
        s.ticks += opened + moved
        s.counts.watches_moved += moved
        while at < end:
            pool[kept] = pool[at]
            kept += 1
            at += 1
        bounds_of(s.watches, falsified)[END] = kept
    return stopped


@inline
def find_unfalsified(values: Span[int], lits: Span[int], start: int) -> int:
    """Search round from where the last search ended, which spares long clauses a quadratic cost."""
    # One literal at a time: four at once, without branches, are no faster.
    at = start
    while at < len(lits):
        if values[lits[at]] != FALSE:
            return at
        at += 1
    at = 2
    while at < start:
        if values[lits[at]] != FALSE:
            return at
        at += 1
    return NOWHERE


@inline
def move_watch(
    s: State, clause: int, lits: Span[int], falsified: int, other: int, found: int, journal: Journal | None
) -> None:
    if journal is not None:
        note_move(s, clause, found, falsified)
    replacement = lits[found]
    lits[0], lits[1], lits[found] = other, replacement, falsified
    s.arena[clause + SEARCH_FROM] = found
    append(s.watches, replacement, watch(clause, other), journal)


@inline
def take_implied(s: State) -> None:
    """Make the assignment before which propagation paused."""
    if s.implied != NO_LITERAL:
        assign(s, s.implied, s.clause, current_level(s))
