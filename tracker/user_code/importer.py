"""Lets a user's code import its modules from the text that travels with the job.

They can be imported only while that code runs. So two folders may each have a `helpers.py`, and a worker never takes
one job's for another's.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from tracker.user_code.modules import Module

_lock = threading.RLock()


class Importer(MetaPathFinder, Loader):
    """Serves modules from their text, under their own names and as parts of the user's module, `package`."""

    def __init__(self, modules: dict[str, Module], package: str) -> None:
        self.modules = modules
        self.package = package
        self.loaded: dict[str, ModuleType] = {}  # the modules that have run, by their own names
        # While we serve, these are the others' modules of the same names as ours. At other times they are ours.
        self._set_aside: dict[str, ModuleType] = {}
        self._entered = 0  # calls of `serving` that have not ended

    def new_package(self, file: str) -> ModuleType:
        """Return an empty module for the user's file. It takes the place of an earlier load, and of its parts."""
        import cloudpickle

        for name in list(sys.modules):
            if name.startswith(f"{self.package}."):
                del sys.modules[name]
        module = ModuleType(self.package)
        module.__file__ = file
        module.__package__ = self.package
        module.__path__ = []
        sys.modules[self.package] = module  # dataclasses and pickle look for it there
        cloudpickle.register_pickle_by_value(module)  # joblib keeps its workers, which may be older than this module
        return module

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        module = self.modules.get(self._own_name(name))
        if not module:
            return None
        spec = ModuleSpec(name, self, origin=module.file)
        spec.has_location = True
        if module.is_package:
            spec.submodule_search_locations = [str(Path(module.file).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if found := self.modules.get(self._own_name(module.__name__)):
            exec(compile(found.source, found.file, "exec", dont_inherit=True), vars(module))
            self.loaded[self._own_name(module.__name__)] = module

    def _own_name(self, name: str) -> str:
        return name.removeprefix(f"{self.package}.")

    @contextmanager
    def serving(self) -> Iterator[None]:
        """Within this, an import of one of our modules' names gets our module."""
        with _lock:
            self._entered += 1
            if self._entered == 1 and self.modules:
                self._swap_modules()
                sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            with _lock:
                self._entered -= 1
                if self._entered == 0 and self.modules:
                    sys.meta_path.remove(self)
                    self._swap_modules()

    def _swap_modules(self) -> None:
        """Exchange the modules that are set aside with those of our names in `sys.modules`."""
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self.modules]
        leaving = {}
        for name in names:
            leaving[name] = sys.modules.pop(name)
        sys.modules.update(self._set_aside)
        self._set_aside = leaving
