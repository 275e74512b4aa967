"""A hash of a Python object and of all that it refers to: the same in any process and in any folder.

A pickle will not do. It holds the paths of files, which in a notebook hold the kernel's process id, and it lists a set
in another order in each process.
"""

import copyreg
import dis
import hashlib
import inspect
import logging
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from importlib import import_module
from io import IOBase
from pathlib import Path, PurePath
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from solver.compiling.inspection import bytecode, codes, enclosed, is_users, reads_of
from solver.plugins.heuristic import Heuristic
from tracker.user_code.modules import find_modules
from tracker.user_code.syntax import definition_of, short_hash, syntax_text

SURROUNDINGS = (logging.Logger, IOBase, type(os.environ))  # they differ between machines, so only their type counts
PICKLE_PROTOCOL = 4


def fingerprint(value: Any, folder: Path, texts: Mapping[str, str] | None = None, known: Collection[str] = ()) -> str:
    """Return the hash of a value. Paths into `folder` count from there, so that the folder can be moved.

    `texts` stand in for the files of those names. Code in the `known` files is hashed by its name alone.
    """
    try:
        return short_hash(_Walk(value, folder, texts or {}, known).describe(value))
    except RecursionError:  # nested too deeply to be compared, so it is equal to no other object
        return short_hash(f"{os.getpid()} {id(value)}")


class _Walk:
    """One walk over an object. It takes each value apart, down to numbers and strings, and hashes the parts.

    The user's functions, classes and modules are taken apart too. A library's count by their names.
    """

    def __init__(self, root: Any, folder: Path, texts: Mapping[str, str], known: Collection[str]) -> None:
        self.folder = folder
        self.texts = texts
        self.known = known
        self.descriptions: dict[int, str] = {}  # by the values' ids
        self.held: list[Any] = []  # each value that was described, so that no other gets its id
        # The package of a function that the user gave counts as theirs, even if it is installed.
        self.package = _package_of(root) if isinstance(root, FunctionType | type) and not known else ""

    def describe(self, value: Any) -> str:
        """Return a short text that changes with anything in the value."""
        if type(value) is int:
            return hex(value)  # Python refuses to write a very long int in decimal
        if value is None or type(value) in (bool, float, complex):
            return repr(value)
        if type(value) is str or isinstance(value, PurePath):
            return ascii(self._relative_to_folder(str(value)))
        if id(value) not in self.descriptions:
            self.held.append(value)
            self.descriptions[id(value)] = "itself"  # for a value that leads back to itself
            parts = map(self.describe, self._parts(value))
            self.descriptions[id(value)] = short_hash(",".join(parts))
        return self.descriptions[id(value)]

    def _relative_to_folder(self, text: str) -> str:
        """Return the text with `<folder>` in the folder's place, if it is the path of that or of something in it."""
        folder = str(self.folder)
        if text == folder or text.startswith(folder + os.sep):
            return "<folder>" + text.removeprefix(folder)
        return text

    def _is_users(self, thing: Any) -> bool:
        return is_users(thing) or _package_of(thing) in (self.package, "")

    def _parts(self, value: Any) -> list[Any]:
        """Return what the value consists of, as values that can be described in their turn."""
        kind = type(value)
        if kind in (list, tuple):
            return [kind.__name__, *value]
        if kind is dict:
            return ["dict", *value, *value.values()]
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(self.describe, value))]
        if kind in (bytes, bytearray):
            return ["bytes", hashlib.sha256(value).hexdigest()]
        if kind is np.ndarray:
            return _parts_of_array(value)
        if isinstance(value, ModuleType):
            return self._parts_of_module(value)
        if isinstance(value, FunctionType):
            return self._parts_of_function(value)
        if isinstance(value, type):
            return self._parts_of_class(value)
        if isinstance(value, property):
            return ["property", value.fget]
        if isinstance(value, SURROUNDINGS):
            return [kind.__name__]
        if not self._is_users(kind) and hasattr(value, "__wrapped__"):  # a library's decorator
            return [kind.__name__, value.__wrapped__]
        return _parts_of_object(value)

    def _parts_of_module(self, module: ModuleType) -> list[Any]:
        name = module.__name__.rpartition(".")[2]
        if not self._is_users(module) or getattr(module, "__file__", None) in self.known:
            return ["module", name]
        members = {key: item for key, item in sorted(vars(module).items()) if not _is_special(key)}
        return ["module", name, members]

    def _parts_of_function(self, function: FunctionType) -> list[Any]:
        own_values = [function.__defaults__, function.__kwdefaults__, vars(function)]
        closure = enclosed(function)
        file = function.__code__.co_filename
        if not self._is_users(function):
            names = [function.__module__, function.__qualname__]
            if "<locals>" in function.__code__.co_qualname:  # it was made by a call, so its name does not say all
                return [*names, *own_values, closure]
            return names
        if file in self.known:
            return [function.__qualname__, *own_values, closure]
        definition = definition_of(function.__code__, self.texts.get(file))
        code = syntax_text(definition) if definition else repr(bytecode(function))
        return [code, *own_values, self._values_read_by(function), *_imported_by(function, self.folder)]

    def _values_read_by(self, function: FunctionType) -> dict[tuple[str, ...], Any]:
        """Return the globals and enclosed values that it reads. A library's module stands for all that is in it."""
        values = {}
        for read in reads_of(function):
            is_of_library = isinstance(read.root, ModuleType) and not self._is_users(read.root)
            values[read.path] = read.root if is_of_library else read.value
        return dict(sorted(values.items()))

    def _parts_of_class(self, kind: type) -> list[Any]:
        if not self._is_users(kind):
            return [kind.__module__, kind.__qualname__]
        members = {}
        for name, item in sorted(vars(kind).items()):
            is_bookkeeping = _is_special(name) or name == "_place"  # Python's own, or where a heuristic was defined
            if isinstance(item, FunctionType) or not is_bookkeeping:
                members[name] = item
        annotations = inspect.get_annotations(kind) if issubclass(kind, Heuristic) else {}  # they declare its fields
        fields = {name: getattr(item, "__name__", str(item)) for name, item in annotations.items()}
        return [kind.__name__, kind.__bases__, fields, members]


def _parts_of_array(array: np.ndarray) -> list[Any]:
    if array.dtype.names:  # the gaps between its fields hold whatever the memory held
        return [array.dtype.names, *(array[name] for name in array.dtype.names)]
    items = array.tolist() if array.dtype.hasobject else array.tobytes()
    return [array.dtype.str, array.shape, items]


def _parts_of_object(value: Any) -> list[Any]:
    """Return what pickle would save of an object, or its attributes if it cannot be pickled."""
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(PICKLE_PROTOCOL)
    except Exception:  # any object may come here
        return [type(value), getattr(value, "__dict__", None)]
    if isinstance(parts, str):  # the name of a global
        return [type(value), parts]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _imported_by(function: FunctionType, folder: Path) -> Iterator[ModuleType]:
    """Yield the user's modules that the function imports as it runs.

    The modules count, and not their files, since Python may hold another version of them than the files do.
    """
    names = set()
    for code in codes(function.__code__):
        names |= {step.argval for step in dis.get_instructions(code) if step.opname == "IMPORT_NAME"}
    for name in sorted(names):
        if name in find_modules(f"import {name}", folder):
            with suppress(Exception):  # the run will meet the error too, and report it
                yield import_module(name)


def _package_of(thing: Any) -> str:
    """Return the top package of a module, a function or a class, or "" if it names none."""
    home = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None)
    return (home or "").partition(".")[0]


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")
