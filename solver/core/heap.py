"""The decision heap: a priority queue that yields the variable with the highest score. A node has four children.

A key is the top 36 bits of a score with the variable below them. So keys never tie, comparing two reads nothing else,
and the best variable does not depend on how the heap came to be arranged.

As in MiniSat, an assigned variable stays in the heap until it comes to the top.
"""

from solver.compiling.bits import float_bits
from solver.compiling.jit import inline, kernel
from solver.core.journal import VARIABLE_MASK
from solver.state import NOWHERE, Heap, Journal


@inline
def key_of(score: float, variable: int) -> int:
    return float_bits(score) & ~VARIABLE_MASK | variable


@inline
def place(heap: Heap, at: int, key: int, journal: Journal | None) -> None:
    if journal is not None:
        journal.heap.push(at)
        journal.heap.push(heap.keys[at])
    heap.keys[at] = key
    heap.position[key & VARIABLE_MASK] = at


@inline
def sift_up(heap: Heap, at: int, key: int) -> None:
    while at > 0:
        parent = (at - 1) >> 2
        if heap.keys[parent] > key:
            break
        place(heap, at, heap.keys[parent], None)
        at = parent
    place(heap, at, key, None)


@kernel
def sift_down(heap: Heap, at: int, key: int, journal: Journal | None) -> None:
    keys, last = heap.keys, len(heap.keys) - 1
    while 4 * at < last:
        child = 4 * at + 1
        best, best_key = child, keys[child]
        for i in range(1, 4):
            sibling = min(child + i, last)
            best = sibling if keys[sibling] > best_key else best
            best_key = max(best_key, keys[sibling])
        if best_key < key:
            break
        place(heap, at, best_key, journal)
        at = best
    place(heap, at, key, journal)


@inline
def insert(heap: Heap, variable: int, score: float) -> None:
    heap.keys.push_reserved(0)
    sift_up(heap, len(heap.keys) - 1, key_of(score, variable))


@inline
def update(heap: Heap, variable: int, score: float) -> None:
    at, key = heap.position[variable], key_of(score, variable)
    if at == NOWHERE:
        return
    if key > heap.keys[at]:
        sift_up(heap, at, key)
    else:
        sift_down(heap, at, key, None)


@inline
def pop_best(heap: Heap, journal: Journal | None) -> int:
    best, last = heap.keys[0] & VARIABLE_MASK, len(heap.keys) - 1
    if journal is not None:
        place(heap, last, heap.keys[last], journal)
    key = heap.keys.pop()
    if last:
        sift_down(heap, 0, key, journal)
    heap.position[best] = NOWHERE
    return best
