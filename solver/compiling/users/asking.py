"""Lets users' compiled code ask Python for the result of an operation on numbers, or for its exception."""

import ctypes
import operator
import struct
import threading
from collections.abc import Sequence
from contextlib import suppress
from enum import IntEnum
from itertools import product
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir as code
from numba import types
from numba.core import cgutils

from solver.compiling.lowering import ADDRESS, WORD
from solver.compiling.users.kinds import (
    KINDS,
    PYTHONS,
    Either,
    Number,
    bounds,
    class_of,
    kind_of,
    kinds_of,
    numpy_class,
    packed,
    unpacked,
)
from solver.compiling.users.operations import OPERATIONS

FUNCTIONS = tuple(OPERATIONS)  # compiled code names each by its place here
TOO_LARGE = (
    "is too large for a compiled int, which has 64 bits. Use floats, as in 2.0 ** n, or end a hash with a constant "
    "mask, as in (a * b) & 0xFFFFFFFF, or use --plain-python"
)
_thread = threading.local()


class Reply(IntEnum):
    RAISED = 0
    REFUSED = 1
    GIVEN = 2


class InexactError(ArithmeticError):
    """Compiled code cannot give Python's result. No `except` catches this, since Python would not have raised it."""


class PendingError(Exception):
    """Compiled code can raise only constants. Raising this one raises the error of the thread's last question."""

    def __new__(cls) -> Any:
        return _thread.error


def forget_errors() -> None:
    _thread.error = None


def ask_python(
    context: Any, builder: Any, function: Any, operands: Sequence[Number], from_numpy: Sequence[bool], result: Any
) -> Any:
    """Emits the question. The answer is a value of the type `result`."""
    words = []
    for operand, is_from_numpy in zip(operands, from_numpy, strict=True):
        words += [*cgutils.unpack_tuple(builder, packed(context, builder, operand)), WORD(int(is_from_numpy))]
    buffer = cgutils.alloca_once_value(builder, cgutils.pack_array(builder, words))
    allowed = sum(1 << KINDS.index(kind) for kind in kinds_of(result))
    arguments = [WORD(FUNCTIONS.index(function)), WORD(allowed), WORD(len(operands)), builder.bitcast(buffer, ADDRESS)]
    signature = code.FunctionType(WORD, [WORD, WORD, WORD, ADDRESS])
    ask = cgutils.get_or_insert_function(builder.module, signature, "gluetrack_compute")
    ask.attributes.add("cold")
    answer = builder.call(ask, arguments)
    _leave_if(context, builder, builder.icmp_signed("==", answer, WORD(int(Reply.REFUSED))))
    with cgutils.if_unlikely(builder, builder.icmp_signed("==", answer, WORD(int(Reply.RAISED)))):
        context.call_conv.return_user_exc(builder, PendingError)
    pair = builder.load(builder.bitcast(buffer, code.LiteralStructType([WORD, WORD]).as_pointer()))
    return pair if isinstance(result, Either) else unpacked(context, builder, pair, result)


def pass_on_refusal(context: Any, builder: Any) -> None:
    """Emits the start of an `except` clause."""
    ask = cgutils.get_or_insert_function(builder.module, code.FunctionType(WORD, []), "gluetrack_has_refused")
    _leave_if(context, builder, builder.icmp_signed("!=", builder.call(ask, []), WORD(0)))


def _leave_if(context: Any, builder: Any, condition: Any) -> None:
    """Leaves the function with the pending error, even from within `try`."""
    with cgutils.if_unlikely(builder, condition):
        outside_try = code.IRBuilder(builder.block)
        context.call_conv.return_user_exc(outside_try, PendingError)


@ctypes.CFUNCTYPE(ctypes.c_int64)
def _has_refused() -> bool:
    return isinstance(_thread.error, InexactError)


@ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.c_int64, ctypes.POINTER(ctypes.c_int64))
def _compute(function: int, allowed: int, count: int, words: Any) -> int:
    """Each operand has three words: its tag, its bits, and whether NumPy made it. The result replaces the first two."""
    try:
        readings = [_readings(*words[3 * place : 3 * place + 3]) for place in range(count)]
        kinds = [kind for tag, kind in enumerate(KINDS) if allowed >> tag & 1]
        words[0], words[1] = _tag_and_bits(_result(FUNCTIONS[function], readings), kinds)
    except BaseException as error:  # none can cross compiled code
        _thread.error = error
        return Reply.REFUSED if isinstance(error, InexactError) else Reply.RAISED
    return Reply.GIVEN


llvm.add_symbol("gluetrack_compute", ctypes.cast(_compute, ctypes.c_void_p).value)
llvm.add_symbol("gluetrack_has_refused", ctypes.cast(_has_refused, ctypes.c_void_p).value)


def _readings(tag: int, bits: int, from_numpy: int) -> list[Any]:
    """What the operand can be in plain Python, the likeliest first. Numba has one type for `int` and `np.int64`."""
    kind = KINDS[tag]
    value = struct.unpack("d", struct.pack("q", bits))[0] if isinstance(kind, types.Float) else bits
    if kind == types.uint64:  # Numba's type for a constant from 2**63 on, too
        value %= 2**64
        return [np.uint64(value)] if from_numpy else [value, np.uint64(value)]
    if kind in PYTHONS and from_numpy:
        return [class_of(kind)(value), numpy_class(kind)(value)]
    return [class_of(kind)(value)]


def _result(function: Any, readings: list[list[Any]]) -> Any:
    likeliest, *others = product(*readings)
    if function is operator.lshift and any(isinstance(operand, np.generic) for operand in likeliest):
        others.append(tuple(map(_plain, likeliest)))  # NumPy loses bits here without a warning
    if _is_vast(function, tuple(map(_plain, likeliest))):
        raise InexactError(f"{_shown(function, likeliest)} {TOO_LARGE}")
    if not others and not any(isinstance(operand, np.generic) for operand in likeliest):
        return function(*likeliest)
    try:
        with np.errstate(all="raise", under="ignore"):
            result = function(*likeliest)
    except FloatingPointError as error:  # NumPy would only warn, and go on
        raise InexactError(f"{_shown(function, likeliest)}: {error}. Convert with int(...) or float(...)") from None
    for operands in others:
        other = result
        with np.errstate(all="ignore"), suppress(ArithmeticError, TypeError, ValueError):
            other = function(*operands)
        if _plain(other) != _plain(result) and not (other != other and result != result):
            both = f"{_shown(function, likeliest)} is {result}, but {_shown(function, operands)} is {other}"
            raise InexactError(f"{both}. Convert NumPy's numbers with int(...), float(...) or bool(...)")
    return result


def _is_vast(function: Any, operands: tuple[Any, ...]) -> bool:
    """Whether Python might run out of time or memory, for a result that could not be used."""
    if len(operands) != 2 or not all(isinstance(operand, int) for operand in operands):
        return False
    if function is operator.lshift:
        return operands[0] != 0 and operands[1] > 64
    return function in (operator.pow, pow) and abs(operands[0]) > 1 and operands[1] > 64


def _tag_and_bits(result: Any, kinds: list[Any]) -> tuple[int, int]:
    own, value = kind_of(result), _plain(result)
    if isinstance(own, types.Float) and (floats := [kind for kind in kinds if isinstance(kind, types.Float)]):
        return KINDS.index(own if own in floats else floats[0]), struct.unpack("q", struct.pack("d", value))[0]
    if own is None:
        raise InexactError(f"the result is {value}, and compiled code has only real numbers")
    wholes = [kind for kind in ([own] if own in kinds else kinds) if not isinstance(kind, types.Float)]
    for kind in wholes:
        least, greatest = bounds(kind)
        if least <= value <= greatest and value == int(value):
            return KINDS.index(kind), ctypes.c_int64(int(value)).value
    if isinstance(value, int) and not -(2**63) <= value < 2**63:
        raise InexactError(f"the result {TOO_LARGE}")
    text = f"{value} must be of the type {class_of(kinds[0]).__name__} here, in compiled code"
    raise InexactError(f"{text}. A list of floats must start with floats, as in [0.0] * n, and a power with 2.0")


def _plain(number: Any) -> Any:
    return number.item() if isinstance(number, np.generic) else number


def _shown(function: Any, operands: tuple[Any, ...]) -> str:
    return f"{function.__name__.rstrip('_')}({', '.join(map(repr, operands))})"
