"""Watch lists: for each literal, the clauses to look at when it becomes false; see `propagate.py`.

A watch is one word: a clause and a blocker, as in MiniSat 2.2. The blocker is a literal of the clause, so while it is
true the clause need not be opened. In a binary watch it is the other literal.

Each literal owns a stretch of one pool: its binary watches, then its long ones, then spare room.
"""

from solver.compiling.jit import entry, inline, kernel
from solver.compiling.structs import Span
from solver.core.clauses import MAX_POSITION, is_deleted, literals, size
from solver.state import Journal, Lists, State

START, MIDDLE, END, LIMIT, BOUNDS = 0, 1, 2, 3, 4


@inline
def watch(clause: int, blocker: int) -> int:
    return clause << 32 | blocker


@inline
def clause_of(watch: int) -> int:
    return watch >> 32


@inline
def blocker_of(watch: int) -> int:
    return watch & 0xFFFFFFFF


@inline
def bounds_of(lists: Lists, literal: int) -> Span[int]:
    return lists.bounds.span(BOUNDS * literal, BOUNDS)


@inline
def binary_watches(lists: Lists, literal: int) -> Span[int]:
    bounds = bounds_of(lists, literal)
    return lists.pool.span(bounds[START], bounds[MIDDLE] - bounds[START])


@inline
def entries(lists: Lists, literal: int) -> Span[int]:
    bounds = bounds_of(lists, literal)
    return lists.pool.span(bounds[START], bounds[END] - bounds[START])


@inline
def room_for(count: int) -> int:
    return count + (count >> 1) + 2


@inline
def append(lists: Lists, literal: int, item: int, journal: Journal | None) -> None:
    bounds = bounds_of(lists, literal)
    if bounds[END] == bounds[LIMIT]:
        relocate(lists, literal, journal)
    end = bounds[END]
    lists.pool[end] = item
    bounds[END] = end + 1


@kernel
def relocate(lists: Lists, literal: int, journal: Journal | None) -> None:
    """Move a full list to the end of the pool. The next collection reclaims the gap."""
    if journal is not None:
        for at in range(BOUNDS * literal, BOUNDS * literal + BOUNDS):
            journal.bounds.push(at)
            journal.bounds.push(lists.bounds[at])
    bounds, pool = bounds_of(lists, literal), lists.pool
    old, count, new = bounds[START], bounds[END] - bounds[START], len(pool)
    if new + 2 * count + 4 > MAX_POSITION:
        raise MemoryError("the watch lists outgrew the 16 GiB that the solver can address")
    pool.resize(new + 2 * count + 4)
    for i in range(count):
        pool[new + i] = pool[old + i]
    bounds[START] = new
    bounds[MIDDLE] += new - old
    bounds[END] = new + count
    bounds[LIMIT] = len(pool)


@kernel
def attach(s: State, clause: int) -> None:
    lists, pair = s.watches, literals(s, clause)
    for i in range(2):
        new = watch(clause, pair[1 - i])
        append(lists, pair[i], new, None)
        if size(s, clause) == 2:
            bounds = bounds_of(lists, pair[i])
            lists.pool[bounds[END] - 1] = lists.pool[bounds[MIDDLE]]
            lists.pool[bounds[MIDDLE]] = new
            bounds[MIDDLE] += 1


@kernel
def drop_entry(lists: Lists, literal: int, clause: int) -> None:
    bounds, pool = bounds_of(lists, literal), lists.pool
    at = bounds[START]
    while clause_of(pool[at]) != clause:
        at += 1
    if at < bounds[MIDDLE]:
        bounds[MIDDLE] -= 1
    bounds[END] -= 1
    for i in range(at, bounds[END]):
        pool[i] = pool[i + 1]


@kernel
def detach(s: State, clause: int) -> None:
    for i in range(2):
        drop_entry(s.watches, literals(s, clause)[i], clause)


@kernel
def lay_out(lists: Lists) -> None:
    """Make every list empty, with room for as many entries as its LIMIT says."""
    at = 0
    for literal in range(len(lists.bounds) // BOUNDS):
        bounds = bounds_of(lists, literal)
        bounds[START] = bounds[MIDDLE] = bounds[END] = at
        at += room_for(bounds[LIMIT])
        bounds[LIMIT] = at
    lists.pool.clear()
    lists.pool.reserve(2 * at)  # for relocations. Untouched room costs no memory, but growing would need a copy.
    lists.pool.resize(at)


@entry
def attach_originals(s: State) -> None:
    """Build all watch lists anew. There must be no learnt clause yet."""
    for i in range(len(s.watches.bounds)):
        s.watches.bounds[i] = 0
    for clause in s.originals:
        if not is_deleted(s, clause):
            for i in range(2):
                bounds_of(s.watches, literals(s, clause)[i])[LIMIT] += 1
    lay_out(s.watches)
    for clause in s.originals:
        if not is_deleted(s, clause):
            attach(s, clause)
    s.first_learnt = len(s.arena)
