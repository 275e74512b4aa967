"""Lets a process that users' code starts, and that is no fork, import the functions that are sent to it.

Such a process is a new Python, which has never heard of the user's module. Of its parent it gets `sys.path`, pickled.
So while the code runs, `sys.path` has an entry that names no folder, and whose unpickling installs the importer.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from typing import Any

from tracker.user_code.importer import Importer
from tracker.user_code.modules import Module

NO_FOLDER = "<gluetrack>"


class _ChildImporter(Importer):
    """The importer in a child process. Besides the modules, it serves the user's own file, as their package."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = super().find_spec(name, path, target)
        if spec and name == self.package:
            spec.submodule_search_locations = []
        return spec


class _PathEntry(str):
    """An entry of `sys.path` that installs a `_ChildImporter` where it is unpickled."""

    modules: dict[str, Module]
    package: str

    def __reduce__(self) -> tuple[Any, ...]:
        return _install, (self.modules, self.package)


def _install(modules: dict[str, Module], package: str) -> str:
    """Install the importer, and return what the child's `sys.path` holds in the entry's place."""
    sys.meta_path.insert(0, _ChildImporter(modules, package))
    return NO_FOLDER


@contextmanager
def importable_by_children(importer: Importer, own_file: Module) -> Iterator[None]:
    """Within this, a new process can import the user's file and the importer's modules."""
    entry = _PathEntry(f"{NO_FOLDER}{importer.package}")
    entry.modules = importer.modules | {importer.package: own_file}
    entry.package = importer.package
    sys.path.append(entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # the code may have replaced the list
            sys.path.remove(entry)
