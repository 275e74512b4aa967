"""What --heuristic takes: a class of the user's, with all that names it, lets it travel, and is stored of it."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from solver.errors import OptionError
from solver.process.signals import heed_signal
from tracker.rules.keep_rule import PRESET, split_name
from tracker.user_code import UserCode, user_code
from tracker.user_code.code import text_digest

if TYPE_CHECKING:
    from solver.files.formula import Formula
    from solver.plugins.declaration import Declaration, Scalar
    from solver.plugins.instance import StartResult
    from solver.plugins.plugin import Plugin

STORED = re.compile(r"run:([0-9]{1,10})")


class Started(NamedTuple):
    """A call of the heuristic's `start`."""

    formula: str  # its hash
    numbers: "dict[str, Scalar]"  # the fields as it found them
    start_result: "StartResult"


@dataclass
class OwnHeuristic:
    spec: str  # as the flag takes it
    name: str
    digest: str  # of its code, and of the values that the code reads
    code: UserCode = field(compare=False, repr=False)
    constants_digest: str = field(compare=False, repr=False)
    settings: "dict[str, Scalar]" = field(default_factory=dict)  # of a stored run, unless the job has others
    started: Started | None = field(default=None, compare=False, repr=False)

    @cached_property
    def declaration(self) -> "Declaration":
        """Made anew in each process that it travels to."""
        declaration = _declaration_of(self.code)
        if declaration.constants_digest != self.constants_digest:
            raise OptionError(f"The globals that {self.name} reads have other values than when the job was made.")
        return declaration

    def __getstate__(self) -> dict[str, Any]:
        return {spec.name: getattr(self, spec.name) for spec in fields(self)}

    def __copy__(self) -> "OwnHeuristic":
        twin = object.__new__(OwnHeuristic)
        vars(twin).update(vars(self))
        return twin

    @property
    def start_hash(self) -> str | None:
        return self.started.start_result.digest if self.started else None

    def compile(self) -> None:
        from solver.plugins.program import compiled_callbacks

        compiled_callbacks(self.declaration)

    def started_on(self, formula: "Formula", numbers: "Mapping[str, Scalar]") -> "OwnHeuristic":
        """With what `start` fills. That is not called again for the same formula and numbers."""
        if not self.declaration.has_start or (self.started and self.started[:2] == (formula.hash, numbers)):
            return self
        from solver.plugins.plugin import start_result_of

        with self.code.running():
            start_result = start_result_of(self.declaration, numbers, formula)
        heed_signal()  # Ctrl-C may have cut short a search that it made
        result = copy(self)
        result.started = Started(formula.hash, dict(numbers), start_result)
        return result

    def plugin(self, formula: "Formula", numbers: "Mapping[str, Scalar]", plain: bool) -> "Plugin":
        from solver.plugins.plugin import Plugin

        started = self.started_on(formula, numbers).started
        start_result = started.start_result if started else None
        return Plugin(self.declaration, numbers, formula.variables, start_result, plain, self.code.running)

    def row(self) -> dict[str, Any]:
        """Its columns of `runs`."""
        modules = {name: module._asdict() for name, module in self.code.modules.items()}
        return {
            "heuristic": f"# {Path(self.code.file).name}:{self.code.name}\n{self.code.source}",
            "heuristic_modules": json.dumps(modules, ensure_ascii=False) if modules else None,
            "heuristic_hash": self.digest,
            "start_hash": self.start_hash,
            "charged_effort": self.started and self.started.start_result.charged,
        }

    def field_rows(self, numbers: "Mapping[str, Scalar]") -> Iterator[tuple[str, dict[str, Any]]]:
        """The rows of `heuristic_fields`."""
        filled = self.started.start_result.fields if self.started else {}
        given = [(name, json.dumps(value), False) for name, value in numbers.items()]
        if rows := given + [(name, text, True) for name, text in filled.items()]:
            columns = map(np.array, zip(*rows, strict=True))
            yield "heuristic_fields", dict(zip(("name", "value", "filled"), columns, strict=True))


GivenHeuristic = str | Path | type | OwnHeuristic | None


def own_heuristic(given: GivenHeuristic) -> OwnHeuristic | None:
    """None stands for the preset alone."""
    if given is None or isinstance(given, OwnHeuristic):
        return given
    if not isinstance(given, str | Path):
        return _of_class(given)
    text, name = split_name(spec := str(given))
    if text == PRESET:
        return None
    if STORED.fullmatch(text):
        raise OptionError(f"From Python, {text} is tracker.stored_heuristic({text.removeprefix('run:')}, db).")
    file, _, kind = text.rpartition(":")
    if not file or not kind.isidentifier():
        raise OptionError(f"Name a heuristic as FILE:CLASS, such as bumping.py:GlueBumping, or preset; not {text!r}.")
    return of_code(user_code(text), spec, name)


def _of_class(kind: Any) -> OwnHeuristic:
    from solver.plugins.declaration import Declaration

    declaration = Declaration(kind)  # first, since it says why this is no heuristic
    code = user_code(kind)
    return _made(declaration, code, code.spec, None)


def of_code(code: UserCode, spec: str, name: str | None) -> OwnHeuristic:
    return _made(_declaration_of(code), code, spec, name)


def _made(declaration: "Declaration", code: UserCode, spec: str, name: str | None) -> OwnHeuristic:
    if code.fingerprint:
        digest = code.fingerprint
    else:  # As format 3 has it, unless the file computes values. So older runs of it are of the same solver.
        text = text_digest(code.source.encode(), code.modules)
        digest = heuristic_digest([text, code.name, *code.values.values()], declaration)
    heuristic = OwnHeuristic(spec, name or code.name, digest, code, declaration.constants_digest)
    heuristic.declaration = declaration
    return heuristic


def heuristic_digest(code: list[str], declaration: "Declaration") -> str:
    facts = [*code, declaration.constants_digest, declaration.fields_digest]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def _declaration_of(code: UserCode) -> "Declaration":
    from solver.plugins.declaration import Declaration

    return Declaration(code.load())
