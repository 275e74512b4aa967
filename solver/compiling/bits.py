"""Machine-word operations. Each is written twice: as plain Python, and as the instructions that kernels use."""

import struct
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from solver.compiling.lowering import WORD, ItemsType, data_and_size
from solver.compiling.structs import Vector

# The constants of Steele, Lea and Flood's SplitMix64.
INCREMENT = 0x9E3779B97F4A7C15
ROUNDS = ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB))
MASK = 2**64 - 1


def scramble(value: int) -> int:
    """A 63-bit hash of a word."""
    value = (value * INCREMENT + INCREMENT) & MASK
    for shift, factor in ROUNDS:
        value = ((value ^ value >> shift) * factor) & MASK
    return (value ^ value >> 31) >> 1


def popcount(word: int) -> int:
    return (word & MASK).bit_count()


def single_bit(position: int) -> int:
    """The signed 64-bit word with only this bit set."""
    return 1 << position if position < 63 else -(1 << 63)


def float_bits(value: float) -> int:
    """The bits of a float. For floats that are not negative, they sort as the floats do."""
    return struct.unpack("q", struct.pack("d", value))[0]


def prefetch(vector: Vector[Any], index: int) -> None:
    """Ask the processor to fetch an item ahead of its use. Any index is harmless."""


def _lowers(function: Callable[..., Any], result: Any, argument: Any) -> Callable[..., Any]:
    type_callable(function)(lambda context: lambda value: result)
    return lower_builtin(function, argument)


@_lowers(scramble, types.int64, types.Integer)
def _scramble(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    value = builder.add(builder.mul(args[0], WORD(INCREMENT)), WORD(INCREMENT))
    for shift, factor in ROUNDS:
        value = builder.mul(builder.xor(value, builder.lshr(value, WORD(shift))), WORD(factor))
    return builder.lshr(builder.xor(value, builder.lshr(value, WORD(31))), WORD(1))


_lowers(popcount, types.int64, types.Integer)(lambda context, builder, sig, args: builder.ctpop(args[0]))
_lowers(single_bit, types.int64, types.Integer)(lambda context, builder, sig, args: builder.shl(WORD(1), args[0]))
_lowers(float_bits, types.int64, types.float64)(lambda context, builder, sig, args: builder.bitcast(args[0], WORD))
type_callable(prefetch)(lambda context: lambda vector, index: types.none)


@lower_builtin(prefetch, ItemsType, types.Integer)
def _prefetch(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    data, _ = data_and_size(context, builder, sig.args[0], args[0])
    flag = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    for_reading, keep_close, data_cache = flag(0), flag(3), flag(1)
    address = builder.bitcast(builder.gep(data, [args[1]]), cgutils.voidptr_t)
    builder.call(function, [address, for_reading, keep_close, data_cache])
    return context.get_dummy_value()
