"""The undo journal: lets the search take a detour and come back, at a cost that follows the detour's own work.

A detour only assigns and decides. It never backtracks, so it scans no watch list twice and need not tidy those that
it scans. What it does overwrite (literal order, ends of lists, the heap) is logged here.
"""

from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Ints, Longs
from solver.state import UNASSIGNED, State

VARIABLE_BITS = 27
VARIABLE_MASK = (1 << VARIABLE_BITS) - 1  # the low bits of a heap key


@inline
def remember(log: Longs, vector: Ints, index: int) -> None:
    """The items logged this way are never negative."""
    log.push(index << 32 | vector[index])


@inline
def replay(log: Longs, vector: Ints) -> None:
    for i in range(len(log) - 1, -1, -1):
        vector[log[i] >> 32] = log[i] & 0xFFFFFFFF
    log.clear()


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
    replay(journal.arena, s.arena)
    replay(journal.bounds, s.watches.bounds)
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
