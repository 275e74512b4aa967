"""Original clauses under full occurrence lists, as subsumption and elimination need them. No clause is watched."""

from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Ints, Span
from solver.core.clauses import ORIGINAL, SEARCH_FROM, copy_without, is_deleted, literals, overwrite, store
from solver.core.edit import add_if_short, delete, drop_false
from solver.core.proof_log import log_addition, log_deletion
from solver.core.watches import END, LIMIT, START, append, bounds_of, clause_of, drop_entry, entries, lay_out, watch
from solver.state import NEVER, Occurrences, State

SIGNATURE = SEARCH_FROM  # meanwhile holds a bit for each of the clause's variables, modulo 31


@kernel
def connect_all(s: State, o: Occurrences) -> None:
    s.first_learnt = NEVER
    for clause in s.originals:
        for literal in literals(s, clause):
            bounds_of(o.lists, literal)[LIMIT] += 1
    lay_out(o.lists)
    for clause in s.originals:
        connect(s, o, clause)


@kernel
def connect(s: State, o: Occurrences, clause: int) -> None:
    for literal in literals(s, clause):
        append(o.lists, literal, watch(clause, 0), None)
        o.count[literal] += 1
    note_change(s, o, clause)


@kernel
def note_change(s: State, o: Occurrences, clause: int) -> None:
    signature = 0
    for literal in literals(s, clause):
        signature |= 1 << (literal >> 1) % 31
        o.touched[literal >> 1] = 1
    s.arena[clause + SIGNATURE] = signature
    o.queue.push(clause)


@kernel
def live_entries(s: State, o: Occurrences, literal: int) -> Span[int]:
    bounds, pool = bounds_of(o.lists, literal), o.lists.pool
    if bounds[END] - bounds[START] > o.count[literal]:
        kept = bounds[START]
        for item in entries(o.lists, literal):
            if not is_deleted(s, clause_of(item)):
                pool[kept] = item
                kept += 1
        bounds[END] = kept
    o.budget -= o.count[literal]
    return entries(o.lists, literal)


@kernel
def remove(s: State, o: Occurrences, clause: int) -> None:
    for literal in literals(s, clause):
        o.count[literal] -= 1
        o.touched[literal >> 1] = 1
    delete(s, clause)


@kernel
def add(s: State, o: Occurrences, lits: Ints) -> None:
    if drop_false(s, lits) and not add_if_short(s, lits):
        log_addition(s, lits)
        s.originals.push(store(s, lits, ORIGINAL))
        connect(s, o, s.originals[len(s.originals) - 1])


@kernel
def strengthen(s: State, o: Occurrences, clause: int, literal: int) -> None:
    copy_without(s, clause, literal, s.buffer)
    if add_if_short(s, s.buffer):
        remove(s, o, clause)
        return
    log_addition(s, s.buffer)
    log_deletion(s, clause)
    overwrite(s, clause, s.buffer)
    drop_entry(o.lists, literal, clause)
    o.budget -= o.count[literal]
    o.count[literal] -= 1
    o.touched[literal >> 1] = 1
    note_change(s, o, clause)


@inline
def gather(s: State, o: Occurrences, literal: int) -> None:
    """Add a literal's clauses to the candidates: a copy, which stays whole while the lists change."""
    for item in live_entries(s, o, literal):
        o.candidates.push(clause_of(item))


@inline
def propagate_next_unit(s: State, o: Occurrences) -> None:
    literal = s.trail[s.head]
    s.head += 1
    for item in live_entries(s, o, literal):
        remove(s, o, clause_of(item))
    o.candidates.clear()
    gather(s, o, literal ^ 1)
    for clause in o.candidates:
        strengthen(s, o, clause, literal ^ 1)
