"""Finds a clause's node by the number that a proof calls it: a hash table, since numbers can be sparse and huge."""

from solver.compiling.bits import scramble
from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Longs, Struct

FREE = 0  # in place of a slot's number
NO_NODE = -1
FIRST_LENGTH = 2**10  # of `slots`


class Numbering(Struct):
    """A hash table from clause numbers to nodes, with open addressing."""

    # A slot is two words: a number and its node. A deleted clause keeps its slot, with NO_NODE, until the table is
    # rebuilt. The length is a power of 2.
    slots: Longs
    taken: int  # slots that are not free
    live: Longs  # scratch space for `rebuild`


@inline
def slot_of(table: Numbering, number: int) -> int:
    """Return the index of the slot that holds a number, or else of the free slot where it belongs.

    Consecutive numbers lie side by side. After a collision the stride is a hash, so that they do not pile up.
    """
    mask = len(table.slots) - 2  # keeps an index even, and within the table
    slot = (2 * number) & mask
    while table.slots[slot] != number and table.slots[slot] != FREE:
        stride = (scramble(number) & mask) | 2  # an odd number of slots, so that it reaches them all
        slot = (slot + stride) & mask
    return slot


@inline
def node_of(table: Numbering, number: int) -> int:
    """Return the node of the clause with this number, or NO_NODE if there is none or it was deleted."""
    slot = slot_of(table, number)
    return NO_NODE if table.slots[slot] == FREE else table.slots[slot + 1]


@kernel
def set_node(table: Numbering, number: int, node: int) -> None:
    """Let a number stand for a node. NO_NODE deletes the number."""
    put(table, number, node)
    if 4 * table.taken > len(table.slots):  # over half of the slots are taken
        rebuild(table)


@inline
def put(table: Numbering, number: int, node: int) -> None:
    """Write a number's slot, however full the table then is."""
    slot = slot_of(table, number)
    table.taken += table.slots[slot] == FREE
    table.slots[slot] = number
    table.slots[slot + 1] = node


@kernel
def rebuild(table: Numbering) -> None:
    """Free the slots of the deleted clauses, and double the table if the others take over a quarter of it."""
    table.live.clear()
    for slot in range(0, len(table.slots), 2):
        if table.slots[slot] != FREE and table.slots[slot + 1] != NO_NODE:
            table.live.push(table.slots[slot])
            table.live.push(table.slots[slot + 1])
    if 4 * len(table.live) > len(table.slots):
        table.slots.resize(2 * len(table.slots))
    for slot in range(len(table.slots)):
        table.slots[slot] = FREE
    table.taken = 0
    for at in range(0, len(table.live), 2):
        put(table, table.live[at], table.live[at + 1])
