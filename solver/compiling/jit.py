"""The decorators that compile code.

A `kernel` is compiled where compiled code calls it; called from Python it is the plain function, which a debugger can
step through. An `entry` is compiled on its own and cached on disk. Python and compiled code can both call it.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import numba

from solver.compiling import lowering
from solver.compiling.entries import Entry
from solver.compiling.kernels import KERNEL, make_callable_from_kernels

F = TypeVar("F", bound=Callable[..., Any])

lowering.share_methods({**KERNEL, "forceinline": True})
_optional: dict[Any, Callable[[Any], Any]] = {}  # each with its condition


def kernel(function: F) -> F:
    make_callable_from_kernels(function, KERNEL | {"forceinline": False})
    return function


def inline(function: F) -> F:
    """A kernel that is compiled into its caller, as a plain one never is."""
    make_callable_from_kernels(function, KERNEL | {"forceinline": True})
    return function


def entry(function: F) -> F:
    """Compile a function on its own, for the types in its annotations: structs, vectors, numbers or enums."""
    return _entry(function, on_demand=False)


def on_demand(function: F) -> F:
    """An entry that is not compiled along with its callers. `prepare` it before compiled code calls it."""
    return _entry(function, on_demand=True)


def optional(is_needed: Callable[[Any], Any]) -> Callable[[F], F]:
    """An entry that only some searches call. It is compiled for a solver whose state meets the condition."""

    def decorate(function: F) -> F:
        compiled = on_demand(function)
        _optional[compiled] = is_needed
        return compiled

    return decorate


def _entry(function: Any, on_demand: bool) -> Any:
    return Entry(function, on_demand) if is_compiling() else function


def prepare(entries: Iterable[Any]) -> None:
    """Load or compile entries now, so that no timing includes it."""
    if is_compiling():
        for function in entries:
            function.load()


def prepare_optional(state: Any) -> None:
    prepare(function for function, is_needed in _optional.items() if is_needed(state))


def is_compiling() -> bool:
    """False under NUMBA_DISABLE_JIT=1."""
    return not numba.config.DISABLE_JIT


def is_checking() -> bool:
    """True under NUMBA_BOUNDSCHECK=1."""
    return bool(numba.config.BOUNDSCHECK)
