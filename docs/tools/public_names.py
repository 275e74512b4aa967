"""A Sphinx extension that puts the docstring of every public name on the page reference/functions.md.

A comment on that page marks the place for each package. Unlike a directive, it does not show in a clone.
"""

import ast
import inspect
import re
from importlib import import_module
from textwrap import indent

from sphinx.application import Sphinx
from sphinx.ext.napoleon.docstring import GoogleDocstring
from sphinx.pycode import ModuleAnalyzer

from docs.tools import PROJECT

PACKAGES = ("tracker", "queries", "analysis", "solver")
PLACE_OF_A_PACKAGE = re.compile(r"<!-- The site shows the public names of (?P<package>\w+) here\. -->")


def public_names(package: str) -> dict[str, object]:
    """Return what the package exports, by name."""
    module = import_module(package)
    return {name: getattr(module, name) for name in module.__all__}


def is_ours(kind: type) -> bool:
    """Return whether one of our packages defines this class."""
    package, _, _ = kind.__module__.partition(".")
    return package in PACKAGES


def comment_of_constant(package: str, name: str) -> str:
    """Return the `#:` comment above a public constant, or an empty text if it has none."""
    comments = ModuleAnalyzer.for_module(_defining_module(package, name)).find_attr_docs()
    return "\n".join(comments.get(("", name), [])).strip()


def _defining_module(package: str, name: str) -> str:
    """Return the module from which the package's `__init__.pyi` imports the name. A constant does not know that."""
    stub = ast.parse((PROJECT / package / "__init__.pyi").read_text("utf-8"))
    for statement in stub.body:
        if isinstance(statement, ast.ImportFrom) and name in [alias.name for alias in statement.names]:
            return f"{package}.{statement.module}"
    raise LookupError(f"{package}/__init__.pyi does not import {name}")


def _directives(package: str) -> str:
    """Return a block that documents the package's functions, then its classes, and then its constants."""
    functions = []
    classes = []
    constants = []
    for name, value in public_names(package).items():
        if inspect.isclass(value):
            classes.append(_class_directive(name, value))
        elif callable(value):
            functions.append(f".. autofunction:: {name}")
        else:
            constants.append(_constant_directive(package, name))
    directives = "\n\n".join([f".. module:: {package}", *functions, *classes, *constants])
    return f"```{{eval-rst}}\n{directives}\n```"


def _class_directive(name: str, kind: type) -> str:
    # Members that are inherited from our own classes are shown, and those from `str` or `Exception` are not.
    foreign_bases = [base.__name__ for base in kind.__mro__ if not is_ours(base)]
    return f".. autoclass:: {name}\n   :members:\n   :inherited-members: {', '.join(foreign_bases)}"


def _constant_directive(package: str, name: str) -> str:
    # `autodata` would name it after the module that defines it, which is not public.
    description = str(GoogleDocstring(comment_of_constant(package, name)))
    return f".. data:: {name}\n\n{indent(description, '   ')}"


def add_public_names(app: Sphinx, docname: str, source: list[str]) -> None:
    source[0] = PLACE_OF_A_PACKAGE.sub(lambda place: _directives(place["package"]), source[0])


def is_left_out(app: Sphinx, kind: str, name: str, member: object, skip: bool, options: object) -> bool:
    """Leave out, too, an attribute that holds a class, as `Search.struct` does. Autodoc takes it for documented."""
    return skip or inspect.isclass(member)


def without_factories(
    app: Sphinx, kind: str, name: str, value: object, options: object, parameters: str | None, result: str | None
) -> tuple[str, str | None] | None:
    """Return the signature with `...` for a dataclass's default `<factory>`, which Sphinx cannot parse."""
    if not parameters:
        return None
    return parameters.replace("<factory>", "..."), result


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_public_names)
    app.connect("autodoc-skip-member", is_left_out)
    app.connect("autodoc-process-signature", without_factories)
