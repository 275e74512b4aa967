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
NUMERIC_KINDS = "biuf"  # of NumPy's types: bool, signed, unsigned, float

Definitions = dict[str, str]  # the statement that defines each name, in the order in which they must run


def text_of(thing: Any, name: str) -> str:
    """Return the text of a file that defines a function or class under this name.

    That goes as far as Python has kept the sources. Comments in the text say what is missing.
    """
    definitions: Definitions = {}
    function = users_function(thing)
    if source := _lambda_source(function):
        _define_what_it_reads(function, source, definitions)
        definitions[name] = f"{name} = {source}"
    else:
        _define(name, thing, definitions)
    lines = list(definitions.values())
    if function:
        for attribute, value in vars(function).items():  # such as a keep rule's `columns`
            if text := _literal(value):
                lines.append(f"{name}.{attribute} = {text}")
    return "\n".join(lines)


def _lambda_source(function: FunctionType | None) -> str | None:
    """Return the text of a lambda. Return None for any other function, or if the text is lost."""
    if not function or function.__name__ != "<lambda>":
        return None
    definition = definition_of(function.__code__)
    return ast.unparse(definition) if definition else None


def _define_what_it_reads(value: Any, source: str, definitions: Definitions) -> None:
    """Add a definition of each outer name that the source of this function or class uses."""
    scope = _scope(value)
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Name) and node.id in scope:
            _define(node.id, scope[node.id], definitions)


def _define(name: str, value: Any, definitions: Definitions) -> None:
    """Add a statement that gives the name this value, after all that the statement needs."""
    if name in definitions:
        return
    value = users_function(value) or value
    if isinstance(value, ModuleType):
        definitions[name] = _imported_as(name, f"import {value.__name__}", value)
    elif callable(value) and hasattr(value, "__name__") and not is_users(value):
        definitions[name] = _imported_as(name, f"from {_home_of(value)} import {value.__name__}", value)
    elif source := _source(value):
        _define_by_source(name, value, source, definitions)
    elif text := _array_literal(value):
        definitions.setdefault("numpy", "import numpy")
        definitions[name] = f"{name} = {text}"
    elif text := _literal(value):
        definitions[name] = f"{name} = {text}"
    else:
        definitions[name] = f"# {name} is a {type(value).__name__} whose text is not known."


def _imported_as(name: str, statement: str, value: Any) -> str:
    """Return the import statement, with `as NAME` if the value is called otherwise."""
    return statement if value.__name__ == name else f"{statement} as {name}"


def _home_of(value: Any) -> str:
    """Return the module from which to import a library's function or class."""
    module = getattr(value, "__module__", None) or "numpy"  # whose ufuncs name none
    return "solver" if module.startswith("solver.") else module


def _define_by_source(name: str, value: Any, source: str, definitions: Definitions) -> None:
    definitions[name] = ""  # so that code which uses itself is defined only once
    _define_what_it_reads(value, source, definitions)
    del definitions[name]  # so that it comes after what it reads
    definitions[name] = f"\n{source}"
    if value.__name__ != name:
        definitions[name] += f"\n{name} = {value.__name__}"


def _literal(value: Any) -> str | None:
    """Return a Python literal that equals the value, or None if there is no short one."""
    with suppress(Exception):  # any object may come here, with any `__repr__` and `__eq__`
        text = repr(value)
        if len(text) <= LONGEST_VALUE and ast.literal_eval(text) == value:
            return text
    return None


def _array_literal(value: Any) -> str | None:
    """Return an expression for a NumPy array or scalar of numbers. Return None for any other value, or a long one."""
    if not isinstance(value, np.ndarray | np.generic) or value.dtype.kind not in NUMERIC_KINDS:
        return None
    items = _literal(value.tolist())
    if not items:
        return None
    return f"numpy.array({items}, {value.dtype.name!r})[()]"  # `[()]` makes a scalar of an array without dimensions


def _underlying(value: Any) -> Any:
    """Return the function of a bound method, or the one under a decorator."""
    return inspect.unwrap(getattr(value, "__func__", value))


def _source(value: Any) -> str | None:
    """Return the `def` or `class` statement that made the value, or None if it cannot be found."""
    if not callable(value):
        return None
    value = _underlying(value)
    if isinstance(value, FunctionType) and not definition_of(value.__code__):
        return None  # its file says something else by now
    try:
        source = textwrap.dedent("".join(_source_lines(value)))
        (definition,) = ast.parse(source).body
    except (OSError, TypeError, SyntaxError, ValueError, IndexError):
        return None
    return source if getattr(definition, "name", None) == value.__name__ else None


def _source_lines(value: Any) -> list[str]:
    # `inspect` cannot find a class in a notebook's cell, so a heuristic notes where it was defined.
    if place := vars(value).get("_place"):
        file, first_line = place
        return inspect.getblock(linecache.getlines(file)[first_line - 1 :])
    lines, _ = inspect.getsourcelines(value)
    return lines


def _scope(value: Any) -> dict[str, Any]:
    """Return the outer names that a function or a class can see, with their values."""
    value = _underlying(value)
    scope: dict[str, Any] = {}
    if function := users_function(value):
        functions = [function]
    else:
        scope |= vars(sys.modules.get(value.__module__, sys))
        scope |= {base.__name__: base for base in getattr(value, "__bases__", ())}
        functions = [method for method in map(users_function, vars(value).values()) if method]
    inner_names = set(getattr(value, "__annotations__", ()))
    read_names = set()
    for function in functions:
        scope |= function.__globals__ | enclosed(function)
        inner_names.update(function.__code__.co_varnames)
        read_names |= {read.path[0] for read in reads_of(function)}
    # A notebook may have globals with the names of fields and local variables.
    unrelated = inner_names - read_names
    return {name: item for name, item in scope.items() if name not in unrelated}
