"""Marks plain functions as kernels, so that Numba compiles them when it compiles a caller."""

from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
from numba import types
from numba.extending import typeof_impl

from solver.compiling import shortcuts

if shortcuts.ARE_ON:
    from solver.compiling.shortcuts.pipeline import EntryCompiler, KernelCompiler, ignore_constants
else:
    from numba.core.compiler import Compiler

    EntryCompiler = KernelCompiler = Compiler  # type: ignore[misc]

# Kernels allocate nothing themselves, so they need none of Numba's reference counting.
_COMMON: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
KERNEL = {**_COMMON, "no_cpython_wrapper": True, "pipeline_class": KernelCompiler}
ENTRY = {**_COMMON, "nogil": True, "pipeline_class": EntryCompiler}


def make_callable_from_kernels(function: Callable[..., Any], settings: dict[str, Any]) -> None:
    """Give compiled callers a version that is compiled with these settings. Python keeps the function itself."""
    if not numba.config.DISABLE_JIT:
        vars(function)["_kernel_settings"] = settings


def is_kernel(value: Any) -> bool:
    return isinstance(value, FunctionType) and "_kernel_settings" in vars(value)


_usual_typeof = typeof_impl.dispatch(FunctionType)


@typeof_impl.register(FunctionType)
def _typeof_function(function: FunctionType, context: Any) -> Any:
    """A kernel's dispatcher is made only when a caller is compiled, so that a start from the cache makes none."""
    if is_kernel(function) and "_dispatcher" not in vars(function):
        dispatcher = numba.njit(**vars(function)["_kernel_settings"])(function)
        if shortcuts.ARE_ON:
            ignore_constants(dispatcher)
        vars(function).update(_dispatcher=dispatcher, _numba_type_=types.Dispatcher(dispatcher))
    return _usual_typeof(function, context)
