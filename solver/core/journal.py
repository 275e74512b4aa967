"""The undo journal: lets the search take a detour and come back, at a cost that follows the detour's own work.

A detour only assigns and decides. It never backtracks, so it scans no watch list twice and need not tidy those that
it scans. What it does overwrite (literal order, ends of lists, the heap) is logged here.
"""

from solver.compiling.jit import inline, kernel
from solver.core.clauses import SEARCH_FROM, literals
from solver.core.watches import END, bounds_of
from solver.state import UNASSIGNED, State

VARIABLE_BITS = 27
VARIABLE_MASK = (1 << VARIABLE_BITS) - 1  # the low bits of a heap key
LOW_HALF = 0xFFFFFFFF


@inline
def note_move(s: State, clause: int, found: int, falsified: int) -> None:
    """Before the watch of `falsified` moves to the clause's literal at `found`."""
    lits = literals(s, clause)
    s.journal.moves.push(clause << 32 | found << 1 | (lits[0] == falsified))
    s.journal.moves.push(s.arena[clause + SEARCH_FROM] << 32 | bounds_of(s.watches, lits[found])[END])


@inline
def undo_moves(s: State) -> None:
    moves = s.journal.moves
    for at in range(len(moves) - 2, -1, -2):
        clause, found, was_first = moves[at] >> 32, (moves[at] & LOW_HALF) >> 1, moves[at] & 1
        lits = literals(s, clause)
        other, replacement, falsified = lits[0], lits[1], lits[found]
        lits[was_first], lits[1 - was_first], lits[found] = other, falsified, replacement
        s.arena[clause + SEARCH_FROM] = moves[at + 1] >> 32
        bounds_of(s.watches, replacement)[END] = moves[at + 1] & LOW_HALF
    moves.clear()


@kernel
def begin_detour(s: State) -> None:
    journal = s.journal
    journal.trail = len(s.trail)
    journal.levels = len(s.level_starts)
    journal.head = s.head
    journal.resume = s.resume
    journal.pool = len(s.watches.pool)
    journal.heap_size = len(s.heap.keys)
    journal.cursor = s.queue.cursor
    journal.ticks = s.ticks
    journal.generator = s.generator.counter
    journal.propagations = s.stats.propagations
    journal.bogoprops = s.stats.bogoprops
    journal.decisions = s.stats.decisions


@kernel
def end_detour(s: State) -> None:
    """Return to the state at `begin_detour`."""
    journal = s.journal
    for literal in s.trail.span(journal.trail, len(s.trail) - journal.trail):
        s.values[literal] = s.values[literal ^ 1] = UNASSIGNED
    while len(journal.bounds):
        bound, at = journal.bounds.pop(), journal.bounds.pop()
        s.watches.bounds[at] = bound
    undo_moves(s)  # last, since a list may have grown before it was relocated
    s.heap.keys.size = journal.heap_size
    while len(journal.heap):
        key, at = journal.heap.pop(), journal.heap.pop()
        s.heap.keys[at] = key
        s.heap.position[key & VARIABLE_MASK] = at
    s.trail.size = journal.trail
    s.level_starts.size = journal.levels
    s.head = journal.head
    s.resume = journal.resume
    s.watches.pool.size = journal.pool
    s.queue.cursor = journal.cursor
    s.ticks = journal.ticks
    s.generator.counter = journal.generator
    s.stats.propagations = journal.propagations
    journal.spent += s.stats.bogoprops - journal.bogoprops
    s.stats.bogoprops = journal.bogoprops
    s.stats.decisions = journal.decisions


@kernel
def end_inprocessing(s: State) -> None:
    """End a detour that the solver took for its own purposes. Its work is counted, but not as search."""
    s.found.propagations_outside_search += s.stats.propagations - s.journal.propagations
    end_detour(s)
