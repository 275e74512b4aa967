"""A hash of a Python object and of all that it reaches: the same in any process and in any folder.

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
from tracker.user_code.syntax import definition_of, hashed, spelled

SURROUNDINGS = (logging.Logger, IOBase, type(os.environ))  # they differ between machines, so only their type counts


def fingerprint(value: Any, folder: Path, texts: Mapping[str, str] | None = None, known: Collection[str] = ()) -> str:
    """Paths into `folder` count from there, so that it can be moved.

    `texts` stand in for the files of those names. Code in the `known` files is hashed by its name alone.
    """
    try:
        return hashed(_Walk(value, folder, texts or {}, known).describe(value))
    except RecursionError:  # nested too deeply to be compared, so it is equal to no other object
        return hashed(f"{os.getpid()} {id(value)}")


class _Walk:
    def __init__(self, root: Any, folder: Path, texts: Mapping[str, str], known: Collection[str]) -> None:
        self.folder, self.texts, self.known = folder, texts, known
        self.seen: dict[int, tuple[Any, str]] = {}  # it holds each object, so that no other gets its id
        # The package of a function that the user gave counts as theirs, even if it is installed.
        self.package = _package_of(root) if isinstance(root, FunctionType | type) and not known else ""

    def describe(self, value: Any) -> str:
        if value is None or type(value) in (bool, int, float, complex):
            return hex(value) if type(value) is int else repr(value)
        if type(value) is str or isinstance(value, PurePath):
            return ascii(self._from_folder(str(value)))
        if id(value) not in self.seen:
            self.seen[id(value)] = value, "itself"
            self.seen[id(value)] = value, hashed(",".join(map(self.describe, self._parts(value))))
        return self.seen[id(value)][1]

    def _from_folder(self, text: str) -> str:
        home = str(self.folder)
        return "<folder>" + text.removeprefix(home) if f"{text}{os.sep}".startswith(home + os.sep) else text

    def _is_users(self, thing: Any) -> bool:
        return is_users(thing) or _package_of(thing) in (self.package, "")

    def _parts(self, value: Any) -> list[Any]:
        """What the value consists of, as values that can be described in their turn."""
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
        return ["module", name, {key: item for key, item in sorted(vars(module).items()) if not _is_special(key)}]

    def _parts_of_function(self, function: FunctionType) -> list[Any]:
        values = [function.__defaults__, function.__kwdefaults__, vars(function), enclosed(function)]
        file = function.__code__.co_filename
        if not self._is_users(function):
            is_closure = "<locals>" in function.__code__.co_qualname
            return [function.__module__, function.__qualname__, *(values if is_closure else ())]
        if file in self.known:
            return [function.__qualname__, *values]
        definition = definition_of(function.__code__, self.texts.get(file))
        code = spelled(definition) if definition else repr(bytecode(function))
        reads = {}
        for read in reads_of(function):
            is_of_library = isinstance(read.root, ModuleType) and not self._is_users(read.root)
            reads[read.path] = read.root if is_of_library else read.value
        return [code, *values[:3], dict(sorted(reads.items())), *_imported_by(function, self.folder)]

    def _parts_of_class(self, kind: type) -> list[Any]:
        if not self._is_users(kind):
            return [kind.__module__, kind.__qualname__]
        members = {}
        for name, item in sorted(vars(kind).items()):
            if isinstance(item, FunctionType) or not (_is_special(name) or name == "_place"):
                members[name] = item
        annotations = inspect.get_annotations(kind) if issubclass(kind, Heuristic) else {}  # they declare its fields
        fields = {name: getattr(item, "__name__", str(item)) for name, item in annotations.items()}
        return [kind.__name__, kind.__bases__, fields, members]


def _parts_of_array(array: np.ndarray) -> list[Any]:
    if array.dtype.names:  # the gaps between its fields hold whatever the memory held
        return [array.dtype.names, *(array[name] for name in array.dtype.names)]
    return [array.dtype.str, array.shape, array.tolist() if array.dtype.hasobject else array.tobytes()]


def _parts_of_object(value: Any) -> list[Any]:
    """What pickle would save of it. Of what cannot be pickled, its attributes."""
    try:
        reduce = copyreg.dispatch_table.get(type(value))
        parts = reduce(value) if reduce else value.__reduce_ex__(4)
    except Exception:  # any object may come here
        return [type(value), getattr(value, "__dict__", None)]
    if isinstance(parts, str):
        return [type(value), parts]
    return [list(part) if isinstance(part, Iterator) else part for part in parts]


def _imported_by(function: FunctionType, folder: Path) -> Iterator[ModuleType]:
    """The user's modules that it imports as it runs. Python may hold another version of them than their files do."""
    steps = (step for code in codes(function.__code__) for step in dis.get_instructions(code))
    for name in sorted({step.argval for step in steps if step.opname == "IMPORT_NAME"}):
        if name in find_modules(f"import {name}", folder):
            with suppress(Exception):  # the run will meet the error too, and report it
                yield import_module(name)


def _package_of(thing: Any) -> str:
    home = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None) or ""
    return home.partition(".")[0]


def _is_special(name: str) -> bool:
    return name.startswith("__") and name.endswith("__")
