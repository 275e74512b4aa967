"""Finds all that a user's functions use: their helpers, and the constants that compiling freezes into them."""

import dis
import hashlib
import inspect
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from numbers import Number
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

OUR_PACKAGES = {"solver", "tracker", "queries", "analysis"}
LIBRARIES = {*sys.stdlib_module_names, "numpy", "numba", *OUR_PACKAGES}
users_packages: set[str] = set()  # Any other package that is installed counts as a library too.
ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")  # in the text of an object


class Read(NamedTuple):
    """A function's use of a value from outside it, such as `LIMIT` or `helpers.luby`."""

    path: tuple[str, ...]
    root: Any  # the value of the first name
    value: Any
    line: int


def package_of(thing: Any) -> str:
    """The top-level package that a function, a class or a module belongs to."""
    home = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None) or "builtins"
    return home.partition(".")[0]


def is_users(thing: Any) -> bool:
    """Whether a function, a class or a module is the user's own, and not a library's."""
    package = package_of(thing)
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    is_installed = "site-packages" in file or "dist-packages" in file
    return package not in LIBRARIES and (package in users_packages or not is_installed)


def users_function(value: Any) -> FunctionType | None:
    """The function that this value is or wraps, if it is the user's. One under `@numba.njit` counts as plain."""
    if isinstance(value, property):
        value = value.fget
    elif isinstance(value, staticmethod):
        value = value.__func__
    elif type(value).__module__.startswith("numba"):
        value = getattr(value, "py_func", None)
    return value if isinstance(value, FunctionType) and is_users(value) else None


def codes(code: CodeType) -> Iterator[CodeType]:
    """Yield a code object and all those inside it, such as a comprehension's."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes(constant)


def bytecode(function: FunctionType) -> list[tuple[Any, ...]]:
    """All of it that says what the function does, and nothing of where it stands."""
    return [
        (code.co_code, code.co_names, code.co_varnames, code.co_exceptiontable, described(code.co_consts))
        for code in codes(function.__code__)
    ]


def names_in(function: FunctionType) -> set[str]:
    return {name for code in codes(function.__code__) for name in code.co_names}


def enclosed(function: FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it has no value yet
            values[name] = cell.cell_contents
    return values


def reads_of(function: FunctionType) -> list[Read]:
    scopes = {"LOAD_GLOBAL": function.__globals__, "LOAD_DEREF": enclosed(function)}
    reads: list[Read] = []
    for code in codes(function.__code__):
        is_open = False  # the last instruction loaded `reads[-1]`
        for step in dis.get_instructions(code):
            name, line = step.argval, (step.positions and step.positions.lineno) or code.co_firstlineno
            if step.opname in scopes and name in scopes[step.opname]:
                value = scopes[step.opname][name]
                reads.append(Read((name,), value, value, line))
                is_open = True
            elif is_open and step.opname in ("LOAD_ATTR", "LOAD_METHOD") and _holds(reads[-1].value, name):
                last = reads[-1]
                reads[-1] = last._replace(path=(*last.path, name), value=getattr(last.value, name))
            elif step.opname != "EXTENDED_ARG":
                is_open = False
    return reads


def _holds(value: Any, name: str) -> bool:
    is_namespace = isinstance(value, ModuleType) or (isinstance(value, type) and not issubclass(value, Enum))
    return is_namespace and hasattr(value, name)


class CallGraph:
    """The functions of the user's that some members of a class call, at any depth, and the values that each reads."""

    def __init__(self, members: dict[str, Any], roots: list[str]) -> None:
        self.members = {name: members[name] for name in roots}
        self.reads: dict[FunctionType, list[Read]] = {}  # its order gives the functions their numbers
        waiting = list(self.members.values())
        for value in waiting:
            if (function := users_function(value)) and function not in self.reads:
                self.reads[function] = reads_of(function)
                named = {name: members[name] for name in sorted(names_in(function) & members.keys())}
                self.members |= named
                waiting += [*named.values(), *(read.value for read in self.reads[function])]

    def constants_digest(self) -> str:
        """Hash the values that the functions read, which their text need not show. Every process gets the same hash."""
        values = [(name, described(value)) for name, value in self.members.items()]
        for function, reads in self.reads.items():
            values += sorted({(".".join(read.path), described(read.value)) for read in reads})
            values.append(("defaults", described((function.__defaults__, function.__kwdefaults__))))
        return hashlib.sha256(repr(values).encode()).hexdigest()

    def code_digest(self) -> str:
        """Hash the functions' bytecode, wherever they stand. The hash differs between versions of Python."""
        parts = [part for function in self.reads for part in bytecode(function)]
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def lines(self) -> list[list[int]]:
        """Where the functions' instructions stand, counted from each function's first line."""
        return [
            [(line or 0) - function.__code__.co_firstlineno for line, *_ in code.co_positions() if line]
            for function in self.reads
            for code in codes(function.__code__)
        ]


def digest_of_items(array: Any) -> str:
    if array.dtype.names:  # the bytes between its fields hold anything
        clean = np.zeros(array.shape, array.dtype)
        for name in array.dtype.names:
            clean[name] = array[name]
        array = clean
    return hashlib.sha256(array.tobytes()).hexdigest()


def described(value: Any) -> str:
    """A text that changes with the value, and holds no address."""
    if value is None or isinstance(value, str | bytes | range):
        return repr(value)
    if isinstance(value, Number | np.generic):
        return ADDRESS.sub("", repr(value))
    if isinstance(value, np.ndarray) and value.dtype.type in (np.longdouble, np.clongdouble):
        return described(value.tolist())  # some of its bytes hold anything
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return f"{value.dtype} {value.shape} {digest_of_items(value)}"
    if isinstance(value, tuple | list):
        return f"{type(value).__name__}{getattr(value, '_fields', '')}({', '.join(map(described, value))})"
    if isinstance(value, set | frozenset):
        return described(sorted(map(described, value)))
    if isinstance(value, dict):
        return described(list(value.items()))
    if isinstance(value, Enum):
        return described((value.name, value.value))
    if inspect.isclass(value) and issubclass(value, Enum):
        return described(list(value))
    if function := users_function(value):
        return f"{type(value).__name__} {function.__qualname__}"
    if isinstance(value, ModuleType) or callable(value):
        home = "" if is_users(value) else getattr(value, "__module__", "")  # a user's module has many names
        home = "pathlib" if home == "pathlib._local" else home  # as only Python 3.13 calls it
        name = getattr(value, "__name__", type(value).__name__).rpartition(".")[2]
        return f"{home}.{name}{getattr(value, '_fields', '')}"
    return type(value).__name__
