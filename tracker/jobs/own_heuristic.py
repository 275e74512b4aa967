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

STORED = re.compile(r"run:([0-9]{1,10})")  # how the command line names the heuristic of a stored run


class Started(NamedTuple):
    """A call of the heuristic's `start`."""

    formula: str  # its hash
    numbers: "dict[str, Scalar]"  # the fields as `start` found them
    start_result: "StartResult"


@dataclass
class OwnHeuristic:
    """A user's heuristic as a job holds it. Unlike the class itself, it can be sent to a worker and stored."""

    spec: str  # as the flag takes it
    name: str
    digest: str  # of its code, and of the values that the code reads
    code: UserCode = field(compare=False, repr=False)
    constants_digest: str = field(compare=False, repr=False)  # of those values alone
    settings: "dict[str, Scalar]" = field(default_factory=dict)  # of a stored run, unless the job has others
    started: Started | None = field(default=None, compare=False, repr=False)  # the last call of its `start`

    @cached_property
    def declaration(self) -> "Declaration":
        """The fields and methods of the class. They are read anew in each process that the heuristic travels to."""
        declaration = _declaration_of(self.code.load())
        if declaration.constants_digest != self.constants_digest:
            raise OptionError(f"The globals that {self.name} reads have other values than when the job was made.")
        return declaration

    def __getstate__(self) -> dict[str, Any]:
        """Leave the declaration out of a pickle."""
        return {spec.name: getattr(self, spec.name) for spec in fields(self)}

    def __copy__(self) -> "OwnHeuristic":
        """Keep the declaration in a copy, which `__getstate__` would drop."""
        twin = object.__new__(OwnHeuristic)
        vars(twin).update(vars(self))
        return twin

    @property
    def start_hash(self) -> str | None:
        """The digest of what `start` filled, or None if it has not been called."""
        return self.started.start_result.digest if self.started else None

    def compile(self) -> None:
        """Compile the methods, or load them from the cache. A mistake in them is an `OptionError`."""
        from solver.plugins.program import compiled_callbacks

        compiled_callbacks(self.declaration)

    def started_on(self, formula: "Formula", numbers: "Mapping[str, Scalar]") -> "OwnHeuristic":
        """Return the heuristic with what `start` fills. That is not called again for the same formula and numbers."""
        if not self.declaration.has_start:
            return self
        if self.started and self.started.formula == formula.hash and self.started.numbers == numbers:
            return self
        from solver.plugins.plugin import start_result_of

        with self.code.running():
            start_result = start_result_of(self.declaration, numbers, formula)
        heed_signal()  # Ctrl-C may have cut short a search that `start` made
        result = copy(self)
        result.started = Started(formula.hash, dict(numbers), start_result)
        return result

    def plugin(self, formula: "Formula", numbers: "Mapping[str, Scalar]", plain_python: bool) -> "Plugin":
        """Return the heuristic as one solver of this formula takes it."""
        from solver.plugins.plugin import Plugin

        started = self.started_on(formula, numbers).started
        start_result = started.start_result if started else None
        return Plugin(self.declaration, numbers, formula.variables, start_result, plain_python, self.code.running)

    def row(self) -> dict[str, Any]:
        """Return the heuristic's columns of `runs`."""
        modules = {name: module._asdict() for name, module in self.code.modules.items()}
        modules_json = json.dumps(modules, ensure_ascii=False) if modules else None
        charged_effort = self.started.start_result.charged if self.started else None
        return {
            "heuristic": self.code.source_with_header,
            "heuristic_modules": modules_json,
            "heuristic_hash": self.digest,
            "start_hash": self.start_hash,
            "charged_effort": charged_effort,
        }

    def field_rows(self, numbers: "Mapping[str, Scalar]") -> Iterator[tuple[str, dict[str, Any]]]:
        """Yield the table `heuristic_fields`, if it has rows: the numbers as they were set, and what `start` filled."""
        filled = self.started.start_result.fields if self.started else {}
        if not numbers and not filled:
            return
        numbers_json = [json.dumps(value) for value in numbers.values()]
        columns = {
            "name": np.array([*numbers, *filled]),
            "value": np.array([*numbers_json, *filled.values()]),
            "filled": np.repeat([False, True], [len(numbers), len(filled)]),
        }
        yield "heuristic_fields", columns


GivenHeuristic = str | Path | type | OwnHeuristic | None


def own_heuristic(given: GivenHeuristic) -> OwnHeuristic | None:
    """Load a heuristic from a class or from FILE:CLASS. Return None for the preset alone."""
    if given is None or isinstance(given, OwnHeuristic):
        return given
    if isinstance(given, str | Path):
        return _heuristic_of_spec(str(given))
    declaration = _declaration_of(given)  # first, since it says why this is no heuristic
    code = user_code(given)
    return _new_heuristic(declaration, code, code.spec, None)


def _heuristic_of_spec(spec: str) -> OwnHeuristic | None:
    text, name = split_name(spec)
    if text == PRESET:
        return None
    if stored := STORED.fullmatch(text):
        raise OptionError(f"From Python, {text} is tracker.stored_heuristic({stored[1]}, db).")
    file, _, class_name = text.rpartition(":")
    if not file or not class_name.isidentifier():
        raise OptionError(f"Name a heuristic as FILE:CLASS, such as bumping.py:GlueBumping, or preset; not {text!r}.")
    return heuristic_of_code(user_code(text), spec, name)


def heuristic_of_code(code: UserCode, spec: str, name: str | None) -> OwnHeuristic:
    """Return the heuristic that this code defines. Without a `name`, it goes by that of its class."""
    return _new_heuristic(_declaration_of(code.load()), code, spec, name)


def _new_heuristic(declaration: "Declaration", code: UserCode, spec: str, name: str | None) -> OwnHeuristic:
    if code.fingerprint:
        digest = code.fingerprint
    else:
        # This is the digest of format 3, unless the file computes values. So older runs are of the same solver.
        text = text_digest(code.source.encode(), code.modules)
        digest = heuristic_digest([text, code.name, *code.values.values()], declaration)
    heuristic = OwnHeuristic(spec, name or code.name, digest, code, declaration.constants_digest)
    heuristic.declaration = declaration
    return heuristic


def heuristic_digest(code_facts: list[str], declaration: "Declaration") -> str:
    """Return a hash of these facts of a heuristic's code, of the values that it reads, and of its fields."""
    facts = [*code_facts, declaration.constants_digest, declaration.fields_digest]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:16]


def _declaration_of(heuristic_class: Any) -> "Declaration":
    """Read and check the class, with the values that its globals have now."""
    from solver.plugins.declaration import Declaration
    from tracker.jobs.frozen_arrays import freeze_arrays

    declaration = Declaration(heuristic_class)
    freeze_arrays(declaration)
    return declaration
