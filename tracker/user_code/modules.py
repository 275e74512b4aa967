"""The user's own modules that a file imports. Their text is read once, and travels with the job.

They can be imported only while that user's code runs. So two folders may each have a `helpers.py`, and a worker never
takes one job's for another's.
"""

import ast
import sys
import textwrap
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import decode_source, find_spec, resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from solver.compiling.inspection import OUR_PACKAGES
from tracker.user_code.syntax import parsed

_lock = threading.RLock()


class Module(NamedTuple):
    file: str
    source: str

    @property
    def is_package(self) -> bool:
        return Path(self.file).name == "__init__.py"


def is_library(file: str | Path) -> bool:
    path, root = Path(file), Path(__file__).parents[2]
    homes = [Path(ast.__file__).parent, *(root / name for name in OUR_PACKAGES)]
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or any(map(path.is_relative_to, homes))


def find_modules(source: str, folder: Path, elsewhere: bool = True) -> dict[str, Module]:
    """By dotted name: the user's modules that the source imports, at any place in it and at any remove.

    They lie in this folder or, with `elsewhere`, wherever else Python finds them outside its installed libraries.
    """
    found: dict[str, Module] = {}
    wanted = [] if is_library(folder) else list(_imports(textwrap.dedent(source), ""))
    for name in wanted:
        parts = name.split(".")
        if name in found or parts[0] in (*sys.stdlib_module_names, *OUR_PACKAGES):
            continue
        root, module = folder, _read(folder.joinpath(*parts))
        if not module and elsewhere and (other := _root_of(parts[0])):
            root, module = other, _read(other.joinpath(*parts))
        if module:
            found[name] = module
            wanted += _imports(module.source, name if module.is_package else name.rpartition(".")[0])
            for depth in range(1, len(parts)):  # a package needs no __init__.py
                if not _read(path := root.joinpath(*parts[:depth])):
                    found[".".join(parts[:depth])] = Module(str(path / "__init__.py"), "")
    return dict(sorted(found.items()))


def _root_of(package: str) -> Path | None:
    """The folder from which Python would import this, unless it is a library. Compiled code marks a library too."""
    try:
        spec = find_spec(package)
    except (ImportError, ValueError):
        return None
    places = list(spec.submodule_search_locations or filter(None, [spec.origin])) if spec else []
    if not places or is_library(place := Path(places[0])):
        return None
    if any(file.name.endswith(tuple(EXTENSION_SUFFIXES)) for file in place.rglob("*")):
        return None
    return place.parent


def _read(path: Path) -> Module | None:
    for file in (path / "__init__.py", path.with_name(f"{path.name}.py")):
        with suppress(OSError, SyntaxError, ValueError):
            return Module(str(file), decode_source(file.read_bytes()))
    return None


def _imports(source: str, package: str) -> Iterator[str]:
    """Each name that may be a module, after the packages that hold it."""
    for node in ast.walk(parsed(source)):
        names: list[str] = []
        match node:
            case ast.Import():
                names = [alias.name for alias in node.names]
            case ast.ImportFrom():
                with suppress(ImportError):
                    # The user's folder stands in as the package "_", so that `from . import helpers` works.
                    base = resolve_name("." * node.level + (node.module or ""), f"_.{package}".rstrip("."))
                    names = [f"{base}.{alias.name}".removeprefix("_.") for alias in node.names]
            case ast.Call(args=[ast.Constant(value=str(name)), *_]):
                names = [name] if ast.unparse(node.func).endswith(("import_module", "__import__")) else []
        for parts in (name.split(".") for name in names):
            yield from (".".join(parts[: last + 1]) for last, part in enumerate(parts) if part.isidentifier())


class Importer(MetaPathFinder, Loader):
    """Serves modules from their text, under their own names and as parts of the user's module, `package`."""

    def __init__(self, modules: dict[str, Module], package: str) -> None:
        self.modules, self.package = modules, package
        self._aside: dict[str, ModuleType] = {}  # ours while others' are in `sys.modules`, and theirs while ours are
        self._users = 0
        self.loaded: dict[str, ModuleType] = {}  # those that have run, by their own names

    def new_package(self, file: str) -> ModuleType:
        """An empty module for the user's file. It takes the place of an earlier load, and of that one's parts."""
        import cloudpickle

        for name in [name for name in list(sys.modules) if name.startswith(f"{self.package}.")]:
            del sys.modules[name]
        module = sys.modules[self.package] = ModuleType(self.package)  # dataclasses and pickle look for it there
        module.__file__, module.__package__, module.__path__ = file, self.package, []
        cloudpickle.register_pickle_by_value(module)  # joblib keeps its workers, which may be older than this module
        return module

    def _module(self, name: str) -> Module | None:
        return self.modules.get(name.removeprefix(f"{self.package}."))

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if not (module := self._module(name)):
            return None
        spec = ModuleSpec(name, self, origin=module.file)
        spec.has_location = True
        spec.submodule_search_locations = [str(Path(module.file).parent)] if module.is_package else None
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if found := self._module(module.__name__):
            exec(compile(found.source, found.file, "exec", dont_inherit=True), vars(module))
            self.loaded[module.__name__.removeprefix(f"{self.package}.")] = module

    @contextmanager
    def serving(self) -> Iterator[None]:
        with _lock:
            self._users += 1
            if self._users == 1 and self.modules:
                self._swap()
                sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            with _lock:
                self._users -= 1
                if self._users == 0 and self.modules:
                    sys.meta_path.remove(self)
                    self._swap()

    def _swap(self) -> None:
        names = [name for name in list(sys.modules) if name.partition(".")[0] in self.modules]
        leaving = {name: sys.modules.pop(name) for name in names}
        sys.modules.update(self._aside)
        self._aside = leaving
