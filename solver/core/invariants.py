"""Invariants: what must hold of the trail, the watches and the order of decisions between two steps of the search.

Kernels rely on these without looking. The tests check them after every step, and under `NUMBA_BOUNDSCHECK=1` the solver
does so at each cleaning. Otherwise this file never runs. Call `check_invariants` when a change of yours misbehaves.
"""

import numpy as np

from solver.core.clauses import DELETED, HEADER, ROW, SIZE
from solver.core.journal import VARIABLE_MASK
from solver.core.watches import BOUNDS, END, LIMIT, MIDDLE, START
from solver.heuristic_state import Ordering
from solver.state import KEPT, NO_CLAUSE, NOWHERE, TRUE, UNASSIGNED, Event, State


def check_invariants(s: State) -> None:
    """Check the state of a search that has begun. Vivification in mid-trial and a refuted formula are exempt."""
    if s.event not in (Event.SHORTENED, Event.UNSATISFIABLE):
        check_trail(s)
        check_watches(s)
        if s.scores.live == Ordering.VMTF:
            check_queue(s)
        else:
            check_heap(s)


def check_trail(s: State) -> None:
    trail, values, starts = s.trail.array, s.values.array, s.level_starts.array
    levels, reasons = s.level.array[trail >> 1], s.reason.array[trail >> 1]
    assert (values[::2] == -values[1::2]).all(), "a literal and its negation have opposite values"
    assert np.array_equal(np.sort(trail), np.flatnonzero(values == TRUE)), "the trail holds each true literal, once"
    assert s.head <= len(trail), "the propagation queue is the end of the trail"
    assert (np.diff([*starts, len(trail)]) > 0).all(), "no level is empty"
    assert np.array_equal(levels[starts], 1 + np.arange(len(starts))), "a level begins with its decision"
    is_decision = (reasons == NO_CLAUSE) & (levels > 0)
    assert np.array_equal(np.flatnonzero(is_decision), starts), "above level 0, all but the decisions have a reason"
    lies_in = np.searchsorted(starts, np.arange(len(trail)), side="right")
    assert (levels <= lies_in).all(), "no literal lies before the decision of its level"
    assert s.options.chrono or (levels == lies_in).all(), "only chronological backtracking mixes the levels"
    place = np.full(2 * s.variables, len(trail))
    place[trail] = np.arange(len(trail))
    for at in np.flatnonzero((reasons != NO_CLAUSE) & (levels > 0)):
        reason = s.arena.array[reasons[at] + HEADER :][: s.arena[reasons[at] + SIZE]]
        assert trail[at] in reason, "a reason holds the literal that it implied"
        assert (place[reason[reason != trail[at]] ^ 1] < at).all(), "its other literals were false before"


def check_watches(s: State) -> None:
    arena, values, bounds = s.arena.array, s.values.array, s.watches.bounds.array.reshape(-1, BOUNDS)
    edges = bounds[np.argsort(bounds[:, START], kind="stable")][:, [START, MIDDLE, END, LIMIT]]
    assert (np.diff([*edges.ravel(), len(s.watches.pool)]) >= 0).all(), "the lists lie in the pool without overlap"

    # One item per watch. Deleted clauses leave their lists only at the next collection.
    lengths = bounds[:, END] - bounds[:, START]
    watched = np.repeat(np.arange(len(bounds)), lengths)
    places = np.arange(len(watched)) + np.repeat(bounds[:, END] - np.cumsum(lengths), lengths)
    live = arena[(s.watches.pool.array[places] >> 32) + ROW] != DELETED
    watched, places = watched[live], places[live]
    clauses, blockers = np.divmod(s.watches.pool.array[places], 2**32)
    first, second = arena[clauses + HEADER], arena[clauses + HEADER + 1]

    stored = np.concatenate([s.originals.array, s.learnts.clause.array]).astype(np.int64)
    stored = np.sort(stored[(stored != NO_CLAUSE) & (arena[stored + ROW] != DELETED)])
    for literal in (first, second):
        assert np.array_equal(np.sort(clauses[watched == literal]), stored), "a clause's first two literals watch it"
    assert len(clauses) == 2 * len(stored), "no other literal does"
    is_binary = arena[clauses + SIZE] == 2
    assert np.array_equal(is_binary, places < bounds[watched, MIDDLE]), "the binary watches of a list come first"
    other = first ^ second ^ watched
    assert (blockers == other)[is_binary].all(), "the blocker of a binary watch is the other literal"

    # This is why propagation may skip every clause that no false literal watches.
    is_propagated = np.zeros(len(values), bool)
    is_propagated[s.trail.array[: max(s.head - (s.resume != NOWHERE), 0)] ^ 1] = True
    for clause in clauses[is_propagated[watched] & (values[other] != TRUE) & (values[blockers] != TRUE)]:
        literals = arena[clause + HEADER :][: arena[clause + SIZE]]
        assert (values[literals] == TRUE).any(), "once propagated, a false literal watches only satisfied clauses"


def check_heap(s: State) -> None:
    keys, position = s.heap.keys.array, s.heap.position.array
    variables = keys & VARIABLE_MASK
    assert np.array_equal(position[variables], np.arange(len(keys))), "`position` finds each variable of the heap"
    assert np.count_nonzero(position != NOWHERE) == len(keys), "and no other"
    assert (keys[np.arange(len(keys) - 1) >> 2] > keys[1:]).all(), "a parent outranks its children"
    assert (position[_is_free(s)] != NOWHERE).all(), "the heap holds every free variable"
    scores = s.scores.values.array[s.scores.live * s.variables :][variables]
    assert (scores >= 0).all(), "no score is negative or NaN, or its bits would not sort as it does"
    is_current = (keys ^ scores.view(np.int64)) & ~VARIABLE_MASK == 0
    assert s.scores.swapped or is_current.all(), "a key begins with its variable's score"


def check_queue(s: State) -> None:
    queue, stamps = s.queue, s.queue.stamp.array
    order = np.argsort(stamps)
    assert np.array_equal(queue.newer.array[order], [*order[1:], NOWHERE]), "the links follow the stamps"
    assert np.array_equal(queue.older.array[order], [NOWHERE, *order[:-1]]), "and so do the links back"
    assert queue.front == order[-1], "the front is the newest"
    assert (stamps[_is_free(s)] <= stamps[queue.cursor]).all(), "no free variable is newer than the cursor"


def _is_free(s: State) -> np.ndarray:
    return (s.values.array[::2] == UNASSIGNED) & (s.removed.array == KEPT)
