import os
import random

import numpy as np
import pytest

from solver.compiling.bits import float_bits, popcount, scramble, single_bit
from solver.compiling.jit import entry
from solver.compiling.structs import Floats, Longs, Struct, vector_of
from solver.core.heap import insert, pop_best, update
from solver.options import Options, Restarts
from solver.state import Heap


@entry
def apply_bits(words: Longs, reals: Floats, out: Longs) -> None:
    for word in words:
        out.push(scramble(word))
        out.push(popcount(word))
        out.push(single_bit(word & 63))
    for real in reals:
        out.push(float_bits(real))


@entry
def item_after_resizing(vector: Longs, size: int, index: int) -> int:
    vector.resize(size)
    return vector[index]


def test_compiled_bits_equal_their_twins_and_vectors_grow():
    words = vector_of(Longs, [0, -1, 63, *np.random.RandomState(0).randint(-(2**63), 2**63 - 1, 200)])
    reals, compiled, plain = vector_of(Floats, [0.0, 1e-300, 1.5]), Longs(), Longs()
    apply_bits(words, reals, compiled)
    apply_bits.py_func(words, reals, plain)
    assert list(compiled) == list(plain)
    assert len(plain) == 3 * 203 + 3


def test_a_kernel_out_of_memory_raises():
    with pytest.raises(MemoryError):
        item_after_resizing(Longs(), 2**57, 0)


@pytest.mark.skipif(os.environ.get("NUMBA_BOUNDSCHECK") != "1", reason="needs bounds checks")
@pytest.mark.parametrize("index", [-1, 3])
def test_bounds_are_checked_on_request(index):
    with pytest.raises(IndexError):
        item_after_resizing(Longs(), 3, index)


def test_the_heap_sorts():
    r, heap = random.Random(0), Heap()
    heap.keys.reserve(200)
    heap.position.fill(200, -1)
    scores = {variable: float(r.randrange(20)) for variable in range(200)}
    for variable, score in scores.items():
        insert(heap, variable, score)
    for variable in r.sample(range(200), 100):
        scores[variable] = float(r.randrange(20))
        update(heap, variable, scores[variable])
    assert [pop_best(heap, None) for _ in scores] == sorted(scores, key=lambda v: (scores[v], v), reverse=True)


def test_fields_start_at_their_defaults():
    class Inner(Struct):
        limit: float = 100.0
        on: bool = True
        rule: Restarts = Restarts.LUBY
        steps: Longs = (1, 2)
        count: int

    class Stricter(Inner):
        limit = 5

    class Outer(Struct):
        usual: Inner
        strict: Stricter

    outer = Outer()
    usual = outer.usual
    assert (usual.limit, usual.on, usual.rule, list(usual.steps), usual.count) == (100, True, Restarts.LUBY, [1, 2], 0)
    assert outer.strict._reals[0] == outer.strict.limit == 5  # where a kernel reads it
    assert (Options().var_decay, Options().stable_restarts) == (0.8, Restarts.NONE)


@pytest.mark.parametrize("default", [0.5, "many", None])
def test_a_default_that_the_field_cannot_hold_is_refused(default):
    with pytest.raises(TypeError, match=r"Odd\.count holds int"):

        class Odd(Struct):
            count: int = default
