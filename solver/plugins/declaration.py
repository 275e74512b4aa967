"""Reads a heuristic's class: its fields and its methods. Mistakes that show there are reported here."""

import inspect
import linecache
import re
from collections.abc import Mapping
from contextlib import suppress
from difflib import get_close_matches
from numbers import Real
from types import FunctionType
from typing import Any

import numpy as np

from solver.compiling.dependencies import Dependencies, digest_of, renew_helpers
from solver.compiling.inspection import CallGraph, described, users_function, users_packages
from solver.compiling.overloads import foreign_overloads
from solver.compiling.structs import struct_of
from solver.compiling.users.proxies import Proxy, slot
from solver.errors import OptionError, unknown
from solver.options import OPTIONS, YES_OR_NO, Value, parse
from solver.plugins.callbacks import CALLBACKS
from solver.plugins.fields import Integers, PerVariable, Reals, Table, assign, contents
from solver.plugins.heuristic import Heuristic

KINDS: dict[str, type] = {kind.__name__: kind for kind in (int, float, bool, PerVariable, Integers, Reals, Table)}
METHODS = ("start", *CALLBACKS)
SOURCES_OF_CHANCE = ("random", "numpy.random", "secrets", "time", "datetime")
Scalar = int | float | bool


def mistake(file: str, line: int, text: str) -> OptionError:
    """The error for a line of the user's code, which it shows if it can."""
    linecache.checkcache(file)
    shown = linecache.getline(file, line).strip()[:110]
    lines = [f"{file}, line {line}: {text}{'' if text.endswith('?') else '.'}", shown and f"    {shown}"]
    return OptionError("\n".join(filter(None, lines)))


def mistake_in(function: FunctionType, text: str) -> OptionError:
    return mistake(function.__code__.co_filename, function.__code__.co_firstlineno, text)


def number(kind: type, name: str, value: Any) -> Scalar:
    """A value as a field of this kind holds it. Nothing is rounded."""
    if isinstance(value, Real | np.bool_):
        if value != value:
            raise ValueError(f"{name} cannot hold NaN")
        if kind is float or (-(2**63) <= value < 2**63 and kind(value) == value):  # type: ignore[operator]
            return kind(value)
    raise TypeError(f"{name} is declared as {kind.__name__}, so it cannot hold {value!r:.40}")


def _default(kind: type, name: str, given: Any) -> Any:
    """A field's default, in a form that can be assigned on any formula."""
    if not issubclass(kind, Proxy):
        return number(kind, name, 0 if given is None else given)
    if kind is PerVariable:
        if not isinstance(given, Real | None):
            raise TypeError(f"the default of {name} must be one number. Let start fill in others")
        return number(float, name, given or 0)
    assign(trial := kind(kind.struct()), () if given is None else given, 0)
    return contents(trial)


def _normal(name: str) -> str:
    return name.strip().replace("-", "_")


def made_from(graph: CallGraph) -> tuple[str, Dependencies]:
    """A digest of all of the user's that goes into the compiled methods, and what was met on the way."""
    dependencies = Dependencies(foreign_overloads())
    return dependencies.copies(graph), dependencies


class Declaration:
    """What a subclass of `Heuristic` declares, as it stands now."""

    def __init__(self, kind: Any) -> None:
        if isinstance(kind, Heuristic):
            raise OptionError(f"Give the class {type(kind).__name__} itself as the heuristic, not an instance of it.")
        if not (isinstance(kind, type) and issubclass(kind, Heuristic)):
            name = getattr(kind, "__name__", f"{kind!r:.40}")
            raise OptionError(
                f"{name} is no heuristic. Write `from solver import Heuristic` and `class {name}(Heuristic)`."
            )
        self.kind, self.name = kind, kind.__name__
        self.classes = [base for base in reversed(kind.__mro__) if base not in Heuristic.__mro__]
        users_packages.update(base.__module__.partition(".")[0] for base in self.classes)
        self.members = {name: item for base in self.classes for name, item in vars(base).items()}
        self.fields: dict[str, type] = {}
        self.defaults: dict[str, Any] = {}
        self._read_fields()
        self.callbacks = [name for name in CALLBACKS if name in self.members]
        self.has_start = "start" in self.members
        self._check_methods()
        self.whole_graph = CallGraph(self.members, [name for name in METHODS if name in self.members])
        self._check_all_are_called()
        self.files = {function.__code__.co_filename for function in self.whole_graph.reads}
        self.graph = CallGraph(self.members, self.callbacks)  # what is compiled
        self._check_repeatable()
        self.constants_digest = self.graph.constants_digest()
        self.reads_digest, dependencies = made_from(self.graph)
        dependencies.check()
        renew_helpers(self.graph)
        kinds = {slot(name): kind.struct if issubclass(kind, Proxy) else kind for name, kind in self.fields.items()}
        # Numba knows a struct by its name and the names of its fields, so the name must tell their kinds.
        self.struct = struct_of(f"Memory_{digest_of(*kinds.values())}", __name__, kinds)

    @property
    def numbers(self) -> dict[str, Scalar]:
        """The fields that a setting can change, with their defaults."""
        return {name: self.defaults[name] for name, kind in self.fields.items() if not issubclass(kind, Proxy)}

    @property
    def fields_digest(self) -> str:
        return described([(name, kind.__name__, self.defaults[name]) for name, kind in self.fields.items()])

    def constants_now(self) -> str:
        """A digest that changes with any value that the methods would read, if the class were read again."""
        return made_from(CallGraph(self.members, self.callbacks))[0]

    def split(self, settings: Mapping[str, Value]) -> tuple[dict[str, Value], dict[str, Scalar]]:
        """Settings of the solver's options, and those of this heuristic's fields."""
        options, numbers = {}, {}
        for given, value in settings.items():
            name = _normal(given)
            if self.takes(name, value):
                numbers[name] = self._setting(name, value)
            elif name in OPTIONS:
                options[given] = value
            else:
                hint = f"{self.name} has {', '.join(self.numbers) or 'no numbers'}; `track options` lists the solver's"
                raise unknown("option or field", name, [*self.numbers, *OPTIONS], hint)
        return options, numbers

    def takes(self, name: str, value: Value) -> bool:
        """Whether a setting is for a field. Where an option has the same name, the value must tell them apart."""
        name = _normal(name)
        if name not in self.fields or name not in OPTIONS:
            return name in self.fields
        try:
            self._setting(name, value)
        except OptionError:
            return False
        try:
            parse(name, value)
        except OptionError:
            return True
        raise OptionError(f"{name} is both an option of the solver and a field of {self.name}. Rename the field.")

    def _setting(self, name: str, value: Value) -> Scalar:
        kind, text = self.fields[name], str(value).strip().lower()
        if issubclass(kind, Proxy):
            raise OptionError(f"The field {name} of {self.name} is no single number, so only start can fill it.")
        with suppress(KeyError, TypeError, ValueError, OverflowError):
            if kind is bool:
                return YES_OR_NO[text]
            return number(kind, name, int(text) if text.lstrip("+-").isdigit() else float(text))
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}[kind]
        raise OptionError(f"The field {name} of {self.name} cannot be {value!r}. It takes {wanted}.")

    def _read_fields(self) -> None:
        for base in self.classes:
            for name, annotation in inspect.get_annotations(base).items():
                # Under `from __future__ import annotations` it is text.
                written = annotation if isinstance(annotation, str) else getattr(annotation, "__name__", "")
                written = written.partition("[")[0].rpartition(".")[2]
                if written in ("ClassVar", "Final"):
                    continue
                if written not in KINDS:
                    raise self._mistake_at(name, f"a field is one of {', '.join(KINDS)}, but {name} is not")
                if hasattr(Heuristic, name) or users_function(self.members.get(name)):
                    raise self._mistake_at(name, f"{name} is the name of a method, so it cannot be a field")
                self.fields[name] = KINDS[written]
        for name, kind in self.fields.items():
            try:
                self.defaults[name] = _default(kind, name, self.members.pop(name, None))
            except (TypeError, ValueError, OverflowError) as error:
                raise self._mistake_at(name, str(error)) from None
        for name, item in self.members.items():
            if isinstance(item, type) and item in KINDS.values():
                raise self._mistake_at(name, f"a field is declared with a colon, as in `{name}: {item.__name__}`")

    def _check_methods(self) -> None:
        if "__init__" in self.members:
            raise self._mistake_at("__init__", "a heuristic has no __init__. Declare fields, and fill them in start")
        for name in (name for name in METHODS if name in self.members):
            wanted = list(inspect.signature(getattr(Heuristic, name)).parameters)
            text = f"this must be a plain method, `def {name}({', '.join(wanted)})`"
            if not isinstance(function := self.members[name], FunctionType):
                raise self._mistake_at(name, text)
            try:
                inspect.signature(function).bind(*wanted)
            except TypeError:
                raise mistake_in(function, text) from None
            if inspect.isgeneratorfunction(function) or inspect.iscoroutinefunction(function):
                raise mistake_in(function, f"{text}, without yield or async")

    def _check_all_are_called(self) -> None:
        """A misspelt method would never be called, and the race would be between two copies of the preset."""
        for name, item in self.members.items():
            if not (function := users_function(item)) or name in self.whole_graph.members or name.startswith("_"):
                continue
            if nearest := get_close_matches(name, METHODS, n=1):
                raise mistake_in(function, f"nothing calls {name}. Did you mean {nearest[0]!r}?")
            if name in vars(self.kind):  # a base class may offer more than is used
                hint = f"The solver calls {', '.join(METHODS)}. To keep it unused, name it _{name}"
                raise mistake_in(function, f"nothing calls {name}. {hint}")

    def _check_repeatable(self) -> None:
        for function, reads in self.graph.reads.items():
            for read in reads:
                owner = getattr(read.value, "__self__", None)  # `random.random` is a method of a hidden generator
                homes = [getattr(read.root, "__name__", ""), getattr(read.value, "__module__", "")]
                homes += [type(read.root).__module__, type(owner).__module__]
                if any(f"{home}.".startswith(f"{source}.") for home in homes for source in SOURCES_OF_CHANCE):
                    text = f"with {'.'.join(read.path)} the search could not be repeated. Use search.random()"
                    raise mistake(function.__code__.co_filename, read.line, f"{text} or search.conflicts")

    def _mistake_at(self, name: str, text: str) -> OptionError:
        """At the line that defines a member, or else at that of the class. Python keeps no line for a field."""
        for base in reversed(self.classes):
            file, first = vars(base).get("_place", ("", 0))
            linecache.checkcache(file)
            for line, source in enumerate(linecache.getlines(file)[first:], first + 1):
                if re.match(rf"\s+(def )?{name}\s*[:=(]", source):
                    return mistake(file, line, text)
        return mistake(*self.kind._place, text)
