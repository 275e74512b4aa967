"""Adds up lines of 4-bit flags with vector instructions. As in `bits.py`, it is written twice."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from solver.compiling.lowering import WORD, ItemsType, data_and_size
from solver.compiling.structs import Bytes, Span

LINE = 64  # bytes: one line of the cache
MOST_IN_NIBBLE, MOST_CHOSEN = 15, 255


def sum_lines(lines: Bytes, chosen: Span[int], sums: Bytes) -> None:
    """`sums` gets a byte for each low nibble of a line, then one for each high nibble: its sum over the chosen lines.

    Every nibble is 0 or 1. A sum above 127 wraps round, so read it with `& 255`.
    """
    for at in range(2 * LINE):
        total = sum(lines[LINE * line + at % LINE] >> 4 * (at // LINE) & 1 for line in chosen)
        sums[at] = (total ^ 128) - 128


type_callable(sum_lines)(lambda context: lambda lines, chosen, sums: types.none)


@lower_builtin(sum_lines, ItemsType, ItemsType, ItemsType)
def _sum_lines(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    parts = (data_and_size(context, builder, kind, value) for kind, value in zip(sig.args, args, strict=True))
    (lines, _), (chosen, count), (sums, _) = parts
    vector = ir.VectorType(ir.IntType(8), LINE)
    lines, sums = (builder.bitcast(pointer, vector.as_pointer()) for pointer in (lines, sums))
    low, high, both = (cgutils.alloca_once_value(builder, vector(0)) for _ in range(3))

    def add(total: Any, value: Any) -> None:
        builder.store(builder.add(builder.load(total), value), total)

    with cgutils.for_range_slice(builder, WORD(0), count, WORD(MOST_IN_NIBBLE)) as (start, _):
        end = builder.add(start, WORD(MOST_IN_NIBBLE))
        end = builder.select(builder.icmp_signed("<", end, count), end, count)
        builder.store(vector(0), both)
        with cgutils.for_range(builder, end, start) as loop:
            line = builder.sext(builder.load(builder.gep(chosen, [loop.index])), WORD)
            add(both, builder.load(builder.gep(lines, [line]), align=1))
        add(low, builder.and_(builder.load(both), vector(15)))
        add(high, builder.lshr(builder.load(both), vector(4)))
    for place, total in enumerate((low, high)):
        builder.store(builder.load(total), builder.gep(sums, [WORD(place)]), align=1)
    return context.get_dummy_value()
