"""A user's function or class, from a file or an object, in a form that can travel to a worker and name a job."""

import hashlib
import inspect
import json
import pickle
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, fields
from functools import cached_property
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from solver.errors import OptionError, UserCodeError, unknown
from solver.stopping import Stopped, take_results
from tracker.user_code.neighbours import Importer, Module, find_neighbours, is_library
from tracker.user_code.printing import printing_to_stderr


@dataclass(frozen=True)
class UserCode:
    name: str
    file: str
    source: str  # the whole file; or for an object, its own lines where they can be found
    digest: str  # covers the neighbours too
    folder: Path = field(compare=False)
    neighbours: dict[str, Module] = field(compare=False, repr=False)
    given: Any = field(default=None, compare=False, repr=False)  # the object, if it came as one
    pickled: bytes | None = field(default=None, compare=False, repr=False)  # that object, once it has travelled

    @property
    def spec(self) -> str:
        return f"{self.file}:{self.name}"

    @property
    def place(self) -> str:
        code = getattr(inspect.unwrap(self.load()), "__code__", None)
        return f"{code.co_filename}, line {code.co_firstlineno}" if code else self.file

    def load(self) -> Any:
        """The function or class. Each process runs its file once, when it is first needed."""
        return self._loaded

    @contextmanager
    def running(self) -> Iterator[None]:
        """Around any call of it: it can import its neighbours, and it prints to standard error."""
        with self._importer.serving(), printing_to_stderr():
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

    def _is_own(self, file: str) -> bool:
        return file == self.file or (Path(file).is_relative_to(self.folder) and not is_library(file))

    @cached_property
    def _importer(self) -> Importer:
        """An object that has not travelled imports as it always did."""
        return Importer(self.neighbours if self.given is None else {}, f"gluetrack_user_{self.digest[:16]}")

    @cached_property
    def _loaded(self) -> Any:
        if self.given is not None:
            return self.given
        module = ModuleType(self._importer.package)
        module.__file__, module.__package__, module.__path__ = self.file, module.__name__, []
        sys.modules[module.__name__] = module  # dataclasses and pickle look for it there
        try:
            with self.running():
                if self.pickled:
                    return pickle.loads(self.pickled)
                exec(compile(self.source, self.file, "exec", dont_inherit=True), vars(module))
        except (Exception, SystemExit) as error:
            raise OptionError(f"Cannot load {self.blame(error)}") from error
        if not callable(found := getattr(module, self.name, None)):
            defined = [key for key, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__]
            kind = "class" if self.name[0].isupper() else "function"
            raise unknown(f"{kind} of {self.file}:", self.name, defined, "" if defined else "The file defines none")
        return found

    def __getstate__(self) -> dict[str, Any]:
        """A worker has neither the user's files nor their modules."""
        state = {spec.name: getattr(self, spec.name) for spec in fields(self)}
        return state if self.given is None else state | {"given": None, "pickled": _by_value(self.given, self.folder)}


def user_code(given: str | Callable[..., Any] | UserCode) -> UserCode:
    """From FILE:NAME, a function or a class."""
    if isinstance(given, UserCode):
        return given
    found = _from_object(given) if callable(given) else _from_spec(str(given))
    found.load()
    return found


def user_function(given: str | Callable[[Any], Any] | UserCode) -> UserCode:
    """As `user_code`, for what must take one argument."""
    found = user_code(given)
    function = found.load()
    try:
        with suppress(ValueError):  # some built-ins have no signature
            inspect.signature(function).bind(None)
    except TypeError:
        raise OptionError(f"{found.spec} must be a function of one argument.") from None
    return found


def _from_spec(spec: str) -> UserCode:
    file, _, name = spec.strip().rpartition(":")
    if not file or not name.isidentifier():
        raise OptionError(f"Name a function as FILE:NAME, such as mine.py:span, not {spec!r}.")
    path = Path(file).expanduser()
    try:
        source = decode_source(path.read_bytes())
    except OSError as error:
        raise OptionError(f"{file}: cannot read it: {error.strerror}.") from None
    except (SyntaxError, ValueError):
        raise OptionError(f"{file}: Python cannot read it as source code. Save it as UTF-8.") from None
    folder = path.resolve().parent
    neighbours = find_neighbours(source, folder)
    return UserCode(name, file, source, _digest(source.encode(), neighbours), folder, neighbours)


def from_text(name: str, file: str, source: str, neighbours: dict[str, Module]) -> UserCode:
    """From text that was stored. `file` is only what messages call it."""
    return UserCode(name, file, source, _digest(source.encode(), neighbours), Path.cwd(), neighbours)


def _from_object(given: Callable[..., Any]) -> UserCode:
    inner: Any = inspect.unwrap(getattr(given, "func", given))
    name = getattr(inner, "__name__", type(inner).__name__)
    home = getattr(inspect.getmodule(inner), "__file__", None)
    file = inner.__code__.co_filename if hasattr(inner, "__code__") else home or "<object>"
    folder = Path(home).resolve().parent if home else Path.cwd()  # a notebook imports from the working folder
    try:
        source = inspect.getsource(inner)
    except (OSError, TypeError):
        source = name
    try:
        content = _by_value(given, folder)  # covers the globals and the closure too
    except Exception:  # What cannot be pickled still serves a run in this process.
        content = source.encode()
    neighbours = find_neighbours(source, folder)  # those that it imports as it runs
    return UserCode(name, file, source, _digest(content, neighbours), folder, neighbours, given)


def _digest(content: bytes, neighbours: dict[str, Module]) -> str:
    sources = {name: module.source for name, module in neighbours.items()}
    return hashlib.sha256(content + (json.dumps(sources).encode() if sources else b"")).hexdigest()


def _by_value(given: Callable[..., Any], folder: Path) -> bytes:
    """Pickled with all that it uses of its own module and, if they allow it, of the modules beside that."""
    module = inspect.getmodule(getattr(given, "func", given))
    own = [module] if module and "site-packages" not in getattr(module, "__file__", "site-packages") else []
    modules = [other for name, other in list(sys.modules.items()) if _lies_in(folder, name, other)]
    with suppress(Exception):
        return _pickled(given, [*own, *modules])
    return _pickled(given, own)


def _lies_in(folder: Path, name: str, module: Any) -> bool:
    file = type(module) is ModuleType and module.__name__ == name and vars(module).get("__file__")
    return isinstance(file, str) and file.startswith(str(folder)) and file.endswith(".py") and not is_library(file)


def _pickled(given: Any, by_value: list[ModuleType]) -> bytes:
    import cloudpickle

    with ExitStack() as stack:
        for module in by_value:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(given)
