"""Finds the code that others have registered with Numba, as by `overload`. No function that uses it names it."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple

import numba
from numba.core.imputils import builtin_registry as lowering_registry
from numba.core.typing.templates import builtin_registry as typing_registry

from solver.compiling.cache import is_versioned
from solver.compiling.inspection import package_of

NUMBA_FOLDER = str(Path(numba.__file__).parent)
SYNTAX = "an overloaded operator or attribute"  # the target of all those, since any code may use them


class Overload(NamedTuple):
    target: Any  # the function whose calls it compiles
    function: FunctionType
    has_own_cache: bool = False


def foreign_overloads() -> list[Overload]:
    """All but those of Numba and of this folder."""
    return _foreign(len(typing_registry.globals), len(lowering_registry.functions))


@lru_cache(maxsize=1)
def _foreign(*sizes: int) -> list[Overload]:
    """The registries only grow, so their sizes tell when to look again."""
    found: list[Overload] = []
    for overload in _registered():
        if isinstance(overload.function, FunctionType) and _is_foreign(overload.function):
            is_operator = package_of(overload.target) == "_operator"
            is_attribute = overload.target is overload.function and overload.function in _attribute_functions()
            found.append(overload._replace(target=SYNTAX) if is_operator or is_attribute else overload)
    return found


def _is_foreign(function: FunctionType) -> bool:
    if module := function.__globals__.get("__name__"):
        return not is_versioned(module)
    return not function.__code__.co_filename.startswith(NUMBA_FOLDER)  # Numba makes some with `exec`


def _registered() -> Iterator[Overload]:
    for target, kind in typing_registry.globals:
        for template in getattr(kind, "templates", ()):
            if function := getattr(template, "_overload_func", None):
                is_jitable = getattr(function, "__qualname__", "").startswith("register_jitable.")
                yield Overload(target, target if is_jitable else function, bool(template._jit_options.get("cache")))
    for function, target, _ in lowering_registry.functions:
        yield Overload(target, function)


def _attribute_functions() -> list[Any]:
    return [getattr(template, "_overload_func", None) for template in typing_registry.attributes]
