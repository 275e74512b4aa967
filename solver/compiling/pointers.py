"""Calls a function that was compiled on its own, by its address, and keeps its exception for later.

The call follows Numba's convention: the function returns a status, and writes its result and its exception through
two pointers. Like those of `bits.py`, each operation is written as plain Python and as the instructions of kernels.
"""

import ctypes
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.callconv import excinfo_ptr_t
from numba.extending import lower_builtin, type_callable

from solver.compiling.jit import entry
from solver.compiling.lowering import WORD, StructType
from solver.compiling.structs import Struct

_word = ctypes.c_int64
# Python functions of this type can be called in the same way. The last three parameters are the arguments.
Callback = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.POINTER(_word), ctypes.c_void_p, _word, _word, _word)
OK, RAISED = 0, 1


class Raised(Struct):
    """How a call failed."""

    status: int  # OK as long as none has
    exception: int  # the address of Numba's record of it


def call_at(address: int, first: int, second: Struct, third: int, raised: Raised) -> int:
    """The function's result. If it fails, `raised` says how, and the result is 0."""
    result = _word(0)
    raised.status = Callback(address)(ctypes.byref(result), None, first, second.address, third)
    return result.value


def _raise(raised: Raised) -> None:
    raise NotImplementedError("only compiled code leaves an exception behind")


@entry
def raise_again(raised: Raised) -> None:
    """Raise, in Python, what a compiled function raised under `call_at`."""
    _raise(raised)


type_callable(call_at)(lambda context: lambda address, first, second, third, raised: types.int64)
type_callable(_raise)(lambda context: lambda raised: types.none)


@lower_builtin(call_at, types.int64, types.int64, StructType, types.Integer, StructType)
def _call_at(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    address, *arguments, raised = args
    kinds, convention = (types.int64, sig.args[2], types.int64), context.call_conv
    function = builder.inttoptr(address, convention.get_function_type(types.int64, kinds).as_pointer())
    status, result = convention.call_function(builder, function, types.int64, kinds, arguments)
    with cgutils.if_unlikely(builder, status.is_error):
        words = builder.sext(status.code, WORD), builder.ptrtoint(status.excinfoptr, WORD)
        for name, word in zip(Raised.fields, words, strict=True):
            context.get_setattr(name, types.none(sig.args[-1], types.int64))(builder, (raised, word))
    return builder.select(status.is_error, WORD(0), result)


@lower_builtin(_raise, StructType)
def _return_status(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind, convention = sig.args[0], context.call_conv
    code, record = (context.get_getattr(kind, name)(context, builder, kind, args[0], name) for name in Raised.fields)
    code = builder.trunc(code, cgutils.int32_t)
    status = convention._get_return_status(builder, code, builder.inttoptr(record, excinfo_ptr_t))
    with builder.if_then(status.is_error):
        convention.return_status_propagate(builder, status)
    return context.get_dummy_value()
