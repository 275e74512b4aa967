"""Entries: the functions that are compiled and cached on their own, each with the kernels that it calls.

Compiled code calls another entry through a cell that holds its address. So an edit recompiles only the entries that
hold the edited code, and an entry that a run never needs is never compiled.
"""

import ctypes
import inspect
import logging
import threading
from collections.abc import Callable
from functools import cache, cached_property, update_wrapper
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import signature
from numba.extending import lower_builtin, models, register_model

from solver.compiling.cache import load_or_compile
from solver.compiling.dependencies import Dependencies, digest_of
from solver.compiling.inspection import OUR_PACKAGES, package_of
from solver.compiling.kernels import ENTRY
from solver.compiling.lowering import numba_type
from solver.compiling.overloads import foreign_overloads

log = logging.getLogger(__name__)

_loading = threading.RLock()
_cells: list[ctypes.c_void_p] = []  # Compiled code holds their addresses, and a process cannot unload code.


class Entry:
    """An entry is loaded along with any that calls it, unless it is loaded `on_demand`."""

    def __init__(self, function: FunctionType, on_demand: bool = False) -> None:
        update_wrapper(self, function, updated=())
        self.py_func, self.on_demand = function, on_demand
        self.name = f"{function.__module__}.{function.__qualname__}"
        self._compiled: Callable[..., Any] | None = None
        self._cell = ctypes.c_void_p()
        _cells.append(self._cell)
        self._take_name()

    def __call__(self, *arguments: Any) -> Any:
        return (self._compiled or self.load())(*arguments)

    def load(self) -> Callable[..., Any]:
        with _loading:
            if not self._compiled:
                digest, dependencies = made_from(self)
                dependencies.check()
                digest = dependencies.cache_digest(self.name, digest)
                for callee in dependencies.callees:
                    callee._take_name()
                result = load_or_compile(
                    f"{self.py_func.__name__}-{digest}", lambda: self._compile(digest, dependencies)
                )
                for callee in dependencies.callees:
                    if not callee.on_demand:
                        callee.load()
                self._cell.value = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
                dispatcher: Any = numba.njit(self.py_func)  # checks the types of Python's arguments
                dispatcher.add_overload(result)
                dispatcher.disable_compile()
                self._compiled = dispatcher
            return self._compiled

    def _take_name(self) -> None:
        """Code that is loaded from now on finds this entry under its name. After a reload, two have one name."""
        llvm.add_symbol(self.name, ctypes.addressof(self._cell))

    def _compile(self, digest: str, dependencies: Dependencies) -> Any:
        _announce()
        dependencies.renew()
        function = self.py_func
        copy = FunctionType(function.__code__, function.__globals__, None, function.__defaults__, function.__closure__)
        copy.__qualname__ = f"{function.__name__}_{digest}"  # the linker knows functions by name
        dispatcher = numba.njit(**ENTRY)(copy)
        dispatcher.compile(self.signature)
        return dispatcher.overloads[self.signature.args]

    @cached_property
    def kinds(self) -> list[Any]:
        """The annotations of the result and of each parameter."""
        declared = inspect.signature(self.py_func)
        return [declared.return_annotation, *(parameter.annotation for parameter in declared.parameters.values())]

    @cached_property
    def signature(self) -> Any:
        return signature(*map(numba_type, self.kinds))

    @cached_property
    def _numba_type_(self) -> "EntryType":
        return EntryType(self)


@cache
def _announce() -> None:
    log.info("Compiling. Each part of the solver needs this once per machine, for some seconds.")


class EntryDependencies(Dependencies):
    """The dependencies of an entry. Of another entry that it calls, its code holds only the name and the types."""

    def __init__(self, entry: Entry) -> None:
        self.callees: list[Entry] = []
        packages = {*OUR_PACKAGES, package_of(entry.py_func)}  # what others teach Numba is not meant for kernels
        super().__init__([overload for overload in foreign_overloads() if package_of(overload.function) in packages])

    def facts(self, value: Any) -> Any:
        if not isinstance(value, Entry):
            return super().facts(value)
        self.callees.append(value)
        return value.name, self.describe(value.kinds)


def made_from(entry: Entry) -> tuple[str, EntryDependencies]:
    """A digest of all that goes into an entry's code, and what was met on the way."""
    dependencies = EntryDependencies(entry)
    digest = digest_of(entry.name, dependencies.describe(entry.kinds), dependencies.function(entry.py_func))
    return digest, dependencies


class EntryType(types.Callable, types.Dummy):
    """An entry as compiled code sees it. A call passes it as a method's receiver, so that `_call` learns its name."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        super().__init__(f"Entry[{entry.name}]")

    @property
    def key(self) -> Entry:
        return self.entry

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        declared = self.entry.signature
        if kws or len(args) != len(declared.args) or not all(map(context.can_convert, args, declared.args)):
            return None
        return declared.replace(recvr=self)

    def get_call_signatures(self) -> tuple[list[Any], bool]:
        return [self.entry.signature], False

    def get_impl_key(self, sig: Any) -> type:
        return Entry


register_model(EntryType)(models.OpaqueModel)


@lower_builtin(Entry, EntryType, types.VarArg(types.Any))
def _call(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    entry, convention = sig.args[0].entry, context.call_conv
    result, kinds = sig.return_type, sig.args[1:]
    pointer = convention.get_function_type(result, kinds).as_pointer()
    cell = builder.module.globals.get(entry.name) or ir.GlobalVariable(builder.module, pointer, entry.name)
    function = builder.load(cell)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, function)):
        message = f"{entry.name} was called, but is not compiled: the condition of its @optional is too narrow"
        convention.return_user_exc(builder, AssertionError, (message,))
    status, value = convention.call_function(builder, function, result, kinds, args[1:])
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return value
