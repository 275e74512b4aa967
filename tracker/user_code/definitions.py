"""The text of a function or class that came as an object, as from a notebook: its definition, and those it needs."""

import ast
import inspect
import linecache
import sys
import textwrap
from contextlib import suppress
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from solver.compiling.inspection import enclosed, is_users, reads_of, users_function
from tracker.user_code.syntax import definition_of

LONGEST_VALUE = 100_000  # characters


def text_of(thing: Any, name: str) -> str:
    """A file that defines it under this name, as far as Python has kept its sources. Comments say what is missing."""
    parts: dict[str, str] = {}
    function = users_function(thing)
    if function and function.__name__ == "<lambda>" and (definition := definition_of(function.__code__)):
        source = ast.unparse(definition)
        _define_what_it_reads(function, source, parts)
        parts[name] = f"{name} = {source}"
    else:
        _define(name, thing, parts)
    attributes = {key: _literal(item) for key, item in vars(function).items()} if function else {}
    lines = [f"{name}.{key} = {text}" for key, text in attributes.items() if text]
    return "\n".join([*parts.values(), *lines])


def _define_what_it_reads(value: Any, source: str, parts: dict[str, str]) -> None:
    scope = _scope(value)
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Name) and node.id in scope:
            _define(node.id, scope[node.id], parts)


def _define(name: str, value: Any, parts: dict[str, str]) -> None:
    if name in parts:
        return
    value = users_function(value) or value
    if isinstance(value, ModuleType):
        parts[name] = f"import {value.__name__}" + ("" if value.__name__ == name else f" as {name}")
    elif callable(value) and hasattr(value, "__name__") and not is_users(value):
        module = getattr(value, "__module__", None) or "numpy"
        home = "solver" if module.startswith("solver.") else module
        parts[name] = f"from {home} import {value.__name__}" + ("" if value.__name__ == name else f" as {name}")
    elif callable(value) and (source := _source(value)):
        parts[name] = ""
        _define_what_it_reads(value, source, parts)
        del parts[name]  # so that it comes after them
        parts[name] = f"\n{source}" + ("" if value.__name__ == name else f"\n{name} = {value.__name__}")
    elif (
        isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf" and (text := _literal(value.tolist()))
    ):
        parts.setdefault("numpy", "import numpy")
        parts[name] = f"{name} = numpy.array({text}, {value.dtype.name!r})[()]"
    elif text := _literal(value):
        parts[name] = f"{name} = {text}"
    else:
        parts[name] = f"# {name} is a {type(value).__name__} whose text is not known."


def _literal(value: Any) -> str | None:
    with suppress(Exception):  # any object may come here, with any `__repr__` and `__eq__`
        if len(text := repr(value)) <= LONGEST_VALUE and ast.literal_eval(text) == value:
            return text
    return None


def _behind(value: Any) -> Any:
    """The function of a bound method, or under a decorator."""
    return inspect.unwrap(getattr(value, "__func__", value))


def _source(value: Any) -> str | None:
    value = _behind(value)
    if isinstance(value, FunctionType) and not definition_of(value.__code__):
        return None  # its file says something else by now
    try:
        if place := vars(value).get("_place"):  # `inspect` cannot find a class in a notebook's cell
            lines = inspect.getblock(linecache.getlines(place[0])[place[1] - 1 :])
        else:
            lines = inspect.getsourcelines(value)[0]
        (definition,) = ast.parse(source := textwrap.dedent("".join(lines))).body
    except (OSError, TypeError, SyntaxError, ValueError, IndexError):
        return None
    return source if getattr(definition, "name", None) == value.__name__ else None


def _scope(value: Any) -> dict[str, Any]:
    """The names that a function or a class can see."""
    value = _behind(value)
    if function := users_function(value):
        scope, functions = {}, [function]
    else:
        scope = dict(vars(sys.modules.get(value.__module__, sys)))
        scope |= {base.__name__: base for base in getattr(value, "__bases__", ())}
        functions = [found for item in vars(value).values() if (found := users_function(item))]
    local = set()
    for function in functions:
        scope |= function.__globals__ | enclosed(function)
        local |= set(function.__code__.co_varnames)
    read = {read.path[0] for function in functions for read in reads_of(function)}
    # A notebook may have globals with the names of fields and local variables.
    unrelated = (local | set(getattr(value, "__annotations__", ()))) - read
    return {name: item for name, item in scope.items() if name not in unrelated}
