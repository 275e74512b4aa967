"""Finds a clause's node by the number that a proof calls it: a hash table, since numbers can be sparse and huge."""

from solver.compiling.bits import scramble
from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Longs, Struct

FREE, NO_NODE = 0, -1


class Numbering(Struct):
    slots: Longs  # pairs of a number and its node; a deleted clause keeps its number until the table is rebuilt
    taken: int
    live: Longs  # scratch


@inline
def slot_of(t: Numbering, number: int) -> int:
    """Consecutive numbers lie side by side. After a collision the stride is a hash, so that they do not pile up."""
    mask = len(t.slots) - 2
    slot = 2 * number & mask
    while t.slots[slot] != number and t.slots[slot] != FREE:
        slot = (slot + (scramble(number) & mask | 2)) & mask
    return slot


@inline
def node_of(t: Numbering, number: int) -> int:
    slot = slot_of(t, number)
    return NO_NODE if t.slots[slot] == FREE else t.slots[slot + 1]


@kernel
def set_node(t: Numbering, number: int, node: int) -> None:
    put(t, number, node)
    if 4 * t.taken > len(t.slots):
        rebuild(t)


@inline
def put(t: Numbering, number: int, node: int) -> None:
    slot = slot_of(t, number)
    t.taken += t.slots[slot] == FREE
    t.slots[slot], t.slots[slot + 1] = number, node


@kernel
def rebuild(t: Numbering) -> None:
    t.live.clear()
    for slot in range(0, len(t.slots), 2):
        if t.slots[slot] != FREE and t.slots[slot + 1] != NO_NODE:
            t.live.push(t.slots[slot])
            t.live.push(t.slots[slot + 1])
    if 4 * len(t.live) > len(t.slots):
        t.slots.resize(2 * len(t.slots))
    for slot in range(len(t.slots)):
        t.slots[slot] = FREE
    t.taken = 0
    for at in range(0, len(t.live), 2):
        put(t, t.live[at], t.live[at + 1])
