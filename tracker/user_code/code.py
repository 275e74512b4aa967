"""A user's function or class, in a form that can name a job, travel to a worker, be stored, and be called."""

import hashlib
import inspect
import json
import pickle
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

from queries.solvers import code_digest
from solver.errors import OptionError, UserCodeError, unknown
from solver.process.stopping import Stopped, take_results
from tracker.user_code.modules import Importer, Module, is_library
from tracker.user_code.pickling import by_value
from tracker.user_code.printing import printing_to_stderr
from tracker.user_code.spawning import importable_by_children
from tracker.user_code.syntax import names_in_functions

LONGEST_PICKLE = 200_000  # bytes; every run stores a copy
NAMELESS = "function"  # what the text of a lambda calls it


@dataclass(unsafe_hash=True)
class UserCode:
    """`loading.py` makes one. It is read from a file or, as in a notebook, it came as an object."""

    name: str
    file: str
    source: str = field(repr=False)  # the whole file; or for an object, its definition and those that it needs
    folder: Path = field(compare=False)
    modules: dict[str, Module] = field(compare=False, repr=False)  # those of the user's that the source imports
    fingerprint: str | None = None  # of an object, whose source need not say all that it does
    # Of a file's globals, if it computes any as it loads: their fingerprints, and those that differ at each load.
    values: dict[str, str] = field(default_factory=dict, hash=False, repr=False)
    unsteady: tuple[str, ...] = field(default=(), compare=False, repr=False)
    given: Any = field(default=None, compare=False, repr=False)  # the object itself
    pickled: bytes | None = field(default=None, compare=False, repr=False)  # once it has travelled, or was stored

    @property
    def spec(self) -> str:
        return f"{self.file}:{self.name}"

    @cached_property
    def digest(self) -> str:
        """It changes with the code, its modules and the values that it reads, but not with where these lie."""
        if self.fingerprint:
            return self.fingerprint
        sources = [(name, module.source) for name, module in self.modules.items()]
        return code_digest(self.name, self.source, *sources, *self.values.items())

    @property
    def texts(self) -> dict[str, str]:
        """By the names of their files."""
        return {self.file: self.source} | dict(self.modules.values())

    @property
    def place(self) -> str:
        code = getattr(inspect.unwrap(self.load()), "__code__", None)
        return f"{code.co_filename}, line {code.co_firstlineno}" if code else self.file

    @cached_property
    def short_pickle(self) -> bytes | None:
        """None if it is long, or cannot be pickled: it then still serves a run in this process."""
        with suppress(Exception):
            pickled = self.pickled or by_value(self.load())
            return pickled if len(pickled) <= LONGEST_PICKLE else None
        return None

    def load(self) -> Any:
        """The function or class. A process runs its file when it is first needed."""
        return self._loaded

    @contextmanager
    def running(self) -> Iterator[None]:
        """Around any call of it: it can import its modules, and it prints to standard error."""
        own = Module(str(self.folder / Path(self.file).name), self.source)
        with self._importer.serving(), importable_by_children(self._importer, own), printing_to_stderr():
            yield

    def call_on_each(self, arguments: Iterable[Any], take: Callable[[Any], object]) -> None:
        """During a search. Its errors become a `UserCodeError`, and limits and signals a `Stopped`."""
        function = self.load()

        def results() -> Iterator[Any]:
            try:
                yield from map(function, arguments)
            except (Exception, SystemExit) as error:
                raise UserCodeError(self.blame(error)) from error

        try:
            with self.running():
                take_results(results(), take)
        except Stopped:
            raise Stopped(f"{self.name} ({self.place}) was still running, and was stopped") from None

    def blame(self, error: BaseException) -> str:
        """The error, after the last line of each of the user's files on the way to it."""
        places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
        text = str(error)
        if isinstance(error, SyntaxError) and error.filename and self._is_own(error.filename):
            places, text = [*places, (error.filename, error.lineno)], error.msg
        lines = [f"{file}, line {line}" for file, line in dict(places).items() if self._is_own(file)]
        return f"{': '.join(lines) or self.file}: {type(error).__name__}: {text[:300]}"

    def values_now(self) -> dict[str, str]:
        """The fingerprint of each global that a function may read, in the file and in the modules that it has run."""
        from tracker.user_code.fingerprint import fingerprint

        names = {self.name}.union(*map(names_in_functions, self.texts.values()))
        values = {}
        for label, module in [("", self._module), *self._importer.loaded.items()]:
            for name in sorted(names & vars(module).keys()):
                values[f"{label}.{name}".lstrip(".")] = fingerprint(vars(module)[name], self.folder, known=self.texts)
        return values

    def _is_own(self, file: str) -> bool:
        return file in self.texts or (Path(file).is_relative_to(self.folder) and not is_library(file))

    @cached_property
    def _importer(self) -> Importer:
        """An object that has not travelled imports as it always did."""
        package = f"gluetrack_user_{code_digest(self.name, self.source)}"
        return Importer(self.modules if self.given is None else {}, package)

    @cached_property
    def _module(self) -> ModuleType:
        module = self._importer.new_package(str(self.folder / Path(self.file).name))
        with self._loading():
            exec(compile(self.source, self.file, "exec", dont_inherit=True), vars(module))
        return module

    @cached_property
    def _loaded(self) -> Any:
        if self.given is not None:
            return self.given
        if not (self.pickled and self.fingerprint):
            try:
                return self._from_text()
            except OptionError:
                if not self.pickled:
                    raise
        with self._loading():
            return pickle.loads(self.pickled)

    def _from_text(self) -> Any:
        module = self._module
        if not callable(found := getattr(module, self.name if self.name.isidentifier() else NAMELESS, None)):
            defined = [key for key, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__]
            kind = "class" if self.name[0].isupper() else "function"
            raise unknown(f"{kind} of {self.file}:", self.name, defined, "" if defined else "The file defines none")
        self._check_values()
        return found

    def _check_values(self) -> None:
        """A worker runs the file anew, and what the file reads may have changed since the job was made."""
        now = self.values_now() if self.values else {}
        if changed := [name for name, value in self.values.items() if now.get(name) != value]:
            raise OptionError(
                f"{self.file}: {', '.join(changed)} has another value here than when the job was made. "
                "Did a file that it reads change?"
            )

    @contextmanager
    def _loading(self) -> Iterator[None]:
        try:
            with self.running():
                yield
        except (Exception, SystemExit) as error:
            raise OptionError(f"Cannot load {self.blame(error)}") from error

    def __getstate__(self) -> dict[str, Any]:
        """A worker lacks the user's files. It gets a file's pickle too, in case its text gives other values there."""
        state = {spec.name: getattr(self, spec.name) for spec in fields(self)}
        if self.given is not None:
            state |= {"given": None, "pickled": by_value(self.given)}
        elif self.values:
            state["pickled"] = self.short_pickle
        return state


def text_digest(content: bytes, modules: dict[str, Module]) -> str:
    sources = {name: module.source for name, module in modules.items()}
    return hashlib.sha256(content + (json.dumps(sources).encode() if sources else b"")).hexdigest()
