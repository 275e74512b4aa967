"""Finds the user's own modules that a file imports. Their text is read once, and travels with the job."""

import ast
import sys
import textwrap
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import decode_source, find_spec, resolve_name
from pathlib import Path
from typing import NamedTuple

from solver.compiling.inspection import OUR_PACKAGES
from tracker.user_code.syntax import parse_or_empty

INSTALL_FOLDERS = {"site-packages", "dist-packages"}
FOLDER_PACKAGE = "_"  # stands for the user's folder as a package, so that `from . import helpers` can be resolved


class Module(NamedTuple):
    """A module of the user's, as text."""

    file: str
    source: str

    @property
    def is_package(self) -> bool:
        return Path(self.file).name == "__init__.py"


def is_library(file: str | Path) -> bool:
    """Return whether a path lies in an installed package, in the standard library or in gluetrack."""
    path = Path(file)
    if INSTALL_FOLDERS.intersection(path.parts):
        return True
    standard_library = Path(ast.__file__).parent
    project = Path(__file__).parents[2]
    homes = [standard_library, *(project / name for name in OUR_PACKAGES)]
    return any(path.is_relative_to(home) for home in homes)


def find_modules(source: str, folder: Path, elsewhere: bool = True) -> dict[str, Module]:
    """Return, by dotted name, the user's modules that the source imports at any place, and those that they import.

    They lie in this folder or, with `elsewhere`, wherever else Python finds them outside its installed libraries.
    """
    if is_library(folder):
        return {}
    found: dict[str, Module] = {}
    wanted = list(_imported_names(textwrap.dedent(source), ""))
    for name in wanted:  # which grows on the way
        parts = name.split(".")
        if name in found or parts[0] in sys.stdlib_module_names or parts[0] in OUR_PACKAGES:
            continue
        root: Path | None = folder
        if elsewhere and not _read_module(folder, parts):
            root = _root_of(parts[0])
        if not root:
            continue
        if module := _read_module(root, parts):
            found[name] = module
            found |= _bare_packages(root, parts)
            package = name if module.is_package else name.rpartition(".")[0]
            wanted += _imported_names(module.source, package)
    return dict(sorted(found.items()))


def _bare_packages(root: Path, parts: list[str]) -> dict[str, Module]:
    """Return an empty module for each package on the way to a module that is only a folder, without `__init__.py`."""
    packages = {}
    for depth in range(1, len(parts)):
        package = parts[:depth]
        if not _read_module(root, package):
            packages[".".join(package)] = Module(str(root.joinpath(*package, "__init__.py")), "")
    return packages


def _root_of(package: str) -> Path | None:
    """Return the folder from which Python would import a package. Return None if it is missing, or is a library."""
    try:
        spec = find_spec(package)
    except (ImportError, ValueError):
        return None
    if not spec:
        return None
    if spec.submodule_search_locations:
        place = Path(next(iter(spec.submodule_search_locations)))
    elif spec.origin:
        place = Path(spec.origin)
    else:
        return None
    if is_library(place) or _holds_compiled_code(place):  # which marks a library too
        return None
    return place.parent


def _holds_compiled_code(folder: Path) -> bool:
    return any(file.name.endswith(tuple(EXTENSION_SUFFIXES)) for file in folder.rglob("*"))


def _read_module(root: Path, parts: list[str]) -> Module | None:
    """Return the package or the module under `root` whose dotted name has these parts, if there is one."""
    path = root.joinpath(*parts)
    for file in (path / "__init__.py", path.with_name(f"{path.name}.py")):
        with suppress(OSError, SyntaxError, ValueError):
            return Module(str(file), decode_source(file.read_bytes()))
    return None


def _imported_names(source: str, package: str) -> Iterator[str]:
    """Yield each dotted name that the source imports and that may be a module, after the packages that hold it."""
    for node in ast.walk(parse_or_empty(source)):
        for name in _names_imported_by(node, package):
            parts = name.split(".")
            for depth, part in enumerate(parts, 1):
                if part.isidentifier():
                    yield ".".join(parts[:depth])


def _names_imported_by(node: ast.AST, package: str) -> list[str]:
    """Return the dotted names in an import statement, or in a call that imports by a literal name."""
    match node:
        case ast.Import():
            return [alias.name for alias in node.names]
        case ast.ImportFrom():
            relative_name = "." * node.level + (node.module or "")
            anchor = f"{FOLDER_PACKAGE}.{package}" if package else FOLDER_PACKAGE
            with suppress(ImportError):  # it may lead out of the folder
                base = resolve_name(relative_name, anchor)
                return [f"{base}.{alias.name}".removeprefix(f"{FOLDER_PACKAGE}.") for alias in node.names]
        case ast.Call(args=[ast.Constant(value=str(name)), *_]):
            if ast.unparse(node.func).endswith(("import_module", "__import__")):
                return [name]
    return []
