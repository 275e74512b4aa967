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
from tracker.user_code.importer import Importer
from tracker.user_code.modules import Module, is_library
from tracker.user_code.pickling import pickle_by_value
from tracker.user_code.printing import printing_to_stderr
from tracker.user_code.spawning import importable_by_children
from tracker.user_code.syntax import names_in_functions

LONGEST_PICKLE = 200_000  # bytes; every run stores a copy
LAMBDA_NAME = "function"  # the name under which the stored text of a lambda defines it
LONGEST_ERROR = 300  # characters of an error of the user's that a message quotes


@dataclass(unsafe_hash=True)
class UserCode:
    """A user's function or class, with all the text that it needs. `loading.py` makes one.

    It is of one of two kinds. Either it was read from a file, and is known by its text; or it came as an object, as
    in a notebook, and is known by its fingerprint.
    """

    name: str
    file: str
    source: str = field(repr=False)  # the whole file; or for an object, its definition and those that it needs
    folder: Path = field(compare=False)
    modules: dict[str, Module] = field(compare=False, repr=False)  # the user's modules that the source imports
    fingerprint: str | None = None  # of an object, whose source need not say all that it does
    # If a file computes globals as it loads: their fingerprints, and the names of those that differ at each load.
    values: dict[str, str] = field(default_factory=dict, hash=False, repr=False)
    unsteady: tuple[str, ...] = field(default=(), compare=False, repr=False)
    given: Any = field(default=None, compare=False, repr=False)  # the object itself
    pickled: bytes | None = field(default=None, compare=False, repr=False)  # once it has travelled, or was stored

    @property
    def spec(self) -> str:
        """FILE:NAME, as a flag takes it."""
        return f"{self.file}:{self.name}"

    @cached_property
    def digest(self) -> str:
        """A hash that changes with the code, its modules and the values that it reads, but not with where they lie."""
        if self.fingerprint:
            return self.fingerprint
        sources = [(name, module.source) for name, module in self.modules.items()]
        return code_digest(self.name, self.source, *sources, *self.values.items())

    @property
    def texts(self) -> dict[str, str]:
        """The source of the file and of each module, by the names of their files."""
        return {self.file: self.source} | {module.file: module.source for module in self.modules.values()}

    @property
    def source_with_header(self) -> str:
        """The source after one line that names the file and the function or class, as `runs` stores it."""
        return f"# {Path(self.file).name}:{self.name}\n{self.source}"

    @property
    def place(self) -> str:
        """The file and, if it is known, the line at which the function is defined."""
        code = getattr(inspect.unwrap(self.load()), "__code__", None)
        return f"{code.co_filename}, line {code.co_firstlineno}" if code else self.file

    @cached_property
    def short_pickle(self) -> bytes | None:
        """The pickle of the function or class, or None if that is long or cannot be made.

        Code without one still serves a run in this process.
        """
        with suppress(Exception):
            pickled = self.pickled or pickle_by_value(self.load())
            if len(pickled) <= LONGEST_PICKLE:
                return pickled
        return None

    def load(self) -> Any:
        """Return the function or class. A process runs its file when it is first needed."""
        return self._loaded

    @contextmanager
    def running(self) -> Iterator[None]:
        """Surround a call of the code, so that it can import its modules, and prints to standard error."""
        own_file = Module(self._full_path, self.source)
        with self._importer.serving(), importable_by_children(self._importer, own_file), printing_to_stderr():
            yield

    def call_on_each(self, arguments: Iterable[Any], take: Callable[[Any], object]) -> None:
        """During a search, call the function on each argument, and hand each result to `take`.

        An error of the function becomes a `UserCodeError`. A limit or a signal that stops it becomes a `Stopped`.
        """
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
        """Return the error in words, after the last line in each of the user's files on the way to it."""
        last_lines = {frame.filename: frame.lineno for frame in traceback.extract_tb(error.__traceback__)}
        text = str(error)
        if isinstance(error, SyntaxError) and error.filename and self._is_users_file(error.filename):
            last_lines[error.filename] = error.lineno
            text = error.msg
        places = [f"{file}, line {line}" for file, line in last_lines.items() if self._is_users_file(file)]
        where = ": ".join(places) or self.file
        return f"{where}: {type(error).__name__}: {text[:LONGEST_ERROR]}"

    def values_now(self) -> dict[str, str]:
        """Return the fingerprint of each global that a function may read, in the file and the modules that it ran."""
        from tracker.user_code.fingerprint import fingerprint

        names = {self.name}
        for text in self.texts.values():
            names |= names_in_functions(text)
        modules = {"": self._module}  # by what their globals' names begin with
        modules |= {f"{name}.": module for name, module in self._importer.loaded.items()}
        values = {}
        for prefix, module in modules.items():
            for name in sorted(names & vars(module).keys()):
                values[prefix + name] = fingerprint(vars(module)[name], self.folder, known=self.texts)
        return values

    @property
    def _full_path(self) -> str:
        return str(self.folder / Path(self.file).name)

    def _is_users_file(self, file: str) -> bool:
        return file in self.texts or (Path(file).is_relative_to(self.folder) and not is_library(file))

    @cached_property
    def _importer(self) -> Importer:
        """What serves the code's modules. An object that has not travelled imports as it always did."""
        package = f"gluetrack_user_{code_digest(self.name, self.source)}"
        return Importer(self.modules if self.given is None else {}, package)

    @cached_property
    def _module(self) -> ModuleType:
        """The module that the source makes when it is run."""
        module = self._importer.new_package(self._full_path)
        with self._loading():
            exec(compile(self.source, self.file, "exec", dont_inherit=True), vars(module))
        return module

    @cached_property
    def _loaded(self) -> Any:
        """The function or class. An object comes from its pickle; a file's code only if its text fails."""
        if self.given is not None:
            return self.given
        if self.pickled and self.fingerprint:
            return self._unpickled(self.pickled)
        try:
            return self._from_text()
        except OptionError:
            if not self.pickled:
                raise
        return self._unpickled(self.pickled)

    def _unpickled(self, pickled: bytes) -> Any:
        with self._loading():
            return pickle.loads(pickled)

    def _from_text(self) -> Any:
        found = getattr(self._module, name_in_text(self.name), None)
        if not callable(found):
            raise self._not_defined()
        self._check_values()
        return found

    def _not_defined(self) -> OptionError:
        """Return the error for a file that lacks the name. It lists what the file does define."""
        module = self._module
        defined = [name for name, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__]
        kind = "class" if self.name[0].isupper() else "function"
        hint = "" if defined else "The file defines none"
        return unknown(f"{kind} of {self.file}:", self.name, defined, hint)

    def _check_values(self) -> None:
        """Refuse globals that differ from the job's. A worker runs the file anew, and what it reads may change."""
        if not self.values:
            return
        now = self.values_now()
        if changed := [name for name, value in self.values.items() if now.get(name) != value]:
            raise OptionError(
                f"{self.file}: {', '.join(changed)} has another value here than when the job was made. "
                "Did a file that it reads change?"
            )

    @contextmanager
    def _loading(self) -> Iterator[None]:
        """Surround the loading of the code, so that any error of it becomes an `OptionError`."""
        try:
            with self.running():
                yield
        except (Exception, SystemExit) as error:
            raise OptionError(f"Cannot load {self.blame(error)}") from error

    def __getstate__(self) -> dict[str, Any]:
        """Return what travels to a worker, which lacks the user's files.

        An object goes as a pickle. A file that computes values sends one too, in case its text gives others there.
        """
        state = {spec.name: getattr(self, spec.name) for spec in fields(self)}
        if self.given is not None:
            state["given"] = None
            state["pickled"] = pickle_by_value(self.given)
        elif self.values:
            state["pickled"] = self.short_pickle
        return state


def name_in_text(name: str) -> str:
    """Return the name under which its source defines a function or class. A lambda has none of its own."""
    return name if name.isidentifier() else LAMBDA_NAME


def text_digest(content: bytes, modules: dict[str, Module]) -> str:
    """Return the hash that format 3 made of some code and of the sources of its modules."""
    if modules:
        sources = {name: module.source for name, module in modules.items()}
        content += json.dumps(sources).encode()
    return hashlib.sha256(content).hexdigest()
