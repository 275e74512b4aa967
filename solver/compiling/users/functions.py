"""Compiles users' functions apart from the solver, and keeps the result on disk."""

import warnings
from collections.abc import Callable
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
from numba.core.errors import NumbaWarning
from numba.core.registry import cpu_target

from solver.compiling.cache import load_or_compile
from solver.compiling.inspection import CallGraph, enclosed, is_users, users_function
from solver.compiling.users.guards import GUARDED
from solver.compiling.users.proxies import ALLOCATING


def guarded_copies(graph: CallGraph, digest: str) -> Callable[[Any], Any]:
    """Gives what compiled code is to use in place of a value: for a function of the user's, a compiled copy.

    The copies call each other. The user's own functions and globals stay as they are.
    """
    copies = {}
    for number, function in enumerate(graph.reads):
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, {"__name__": __name__}, None, function.__defaults__, cells)
        copy.__kwdefaults__ = function.__kwdefaults__
        # The linker knows functions by name, and another process may have cached other code under the plain one.
        copy.__qualname__ = f"{function.__name__}_{digest}_{number}"
        vars(copy)["number"] = number
        copies[function] = numba.njit(**GUARDED)(copy)

    def compiled(value: Any) -> Any:
        return copies[function] if (function := users_function(value)) else value

    for function, reads in graph.reads.items():
        scope = ModuleType("scope")
        for read in reads:
            if not is_users(read.root):
                setattr(scope, read.path[0], read.root)
                continue
            # Numba looks into modules but not into classes, so each of the user's gets a module as its stand-in.
            holder = scope
            for name in read.path[:-1]:
                holder = vars(holder).setdefault(name, ModuleType(name))
            vars(holder).setdefault(read.path[-1], compiled(read.value))
        copy, values = copies[function].py_func, enclosed(function) | vars(scope)
        copy.__globals__.update(vars(scope), __name__=__name__)
        for name, cell in zip(function.__code__.co_freevars, copy.__closure__ or (), strict=True):
            cell.cell_contents = values.get(name)
    return compiled


class Compiled:
    """A function that can be called by its address, for as long as this object lives."""

    def __init__(self, function: Callable[..., Any], digest: str, make_types: Callable[[], tuple[Any, ...]]) -> None:
        """The digest must cover all that the types stand for. They are made only if the cache lacks the code."""
        cpu_target.target_context.refresh()
        self.result = load_or_compile(f"{function.__name__}-{digest}", lambda: _compile(function, digest, make_types()))
        self.address: int = self.result.library.get_pointer_to_function(self.result.fndesc.llvm_func_name)


def _compile(function: Any, digest: str, types: tuple[Any, ...]) -> Any:
    copy = FunctionType(function.__code__, function.__globals__)
    copy.__qualname__ = f"{function.__name__}_{digest}"
    settings = {name: value for name, value in ALLOCATING.items() if name not in ("pipeline_class", "forceinline")}
    dispatcher = numba.njit(**settings)(copy)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NumbaWarning)
        dispatcher.compile(types)
    result = dispatcher.overloads[types]
    # Printing and raising need the environments of the functions that were only linked in.
    for environment in result._find_referenced_environments():
        result.codegen.set_env(environment.env_name, environment)
    return result._replace(metadata={"dispatcher": dispatcher, "types": types})
