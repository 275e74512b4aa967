"""Users' Python functions, from a file or an object, in a form that can travel to a worker and name a job."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from solver.errors import OptionError, unknown


@dataclass(frozen=True)
class UserFunction:
    name: str
    file: str
    source: str  # the whole file; or for an object, its own lines where they can be found
    digest: str
    function: Callable[[Any], Any] = field(compare=False)
    from_file: bool

    @property
    def spec(self) -> str:
        return f"{self.file}:{self.name}"

    @property
    def place(self) -> str:
        code = getattr(inspect.unwrap(self.function), "__code__", None)
        return f"{code.co_filename}, line {code.co_firstlineno}" if code else self.file

    def blame(self, error: BaseException) -> str:
        return _blame(error, self.file)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker has neither the user's file nor their module."""
        if self.from_file:
            return _from_source, (self.name, self.file, self.source)
        return _unpickled, (self.name, self.file, self.source, self.digest, _by_value(self.function))


def user_function(given: "str | Callable[[Any], Any] | UserFunction") -> UserFunction:
    """From FILE:NAME or a callable. It must take one argument."""
    if isinstance(given, UserFunction):
        return given
    found = _from_object(given) if callable(given) else _from_spec(str(given))
    try:
        with suppress(ValueError):  # some built-ins have no signature
            inspect.signature(found.function).bind(None)
    except TypeError:
        raise OptionError(f"{found.spec} must be a function of one argument.") from None
    return found


def _from_spec(spec: str) -> UserFunction:
    file, _, name = spec.strip().rpartition(":")
    if not file or not name.isidentifier():
        raise OptionError(f"Name a function as FILE:NAME, such as mine.py:span, not {spec!r}.")
    try:
        source = decode_source(Path(file).expanduser().read_bytes())
    except OSError as error:
        raise OptionError(f"{file}: cannot read it: {error.strerror}.") from None
    except (SyntaxError, ValueError):
        raise OptionError(f"{file}: Python cannot read it as source code. Save it as UTF-8.") from None
    return _from_source(name, file, source)


def _from_source(name: str, file: str, source: str) -> UserFunction:
    digest = hashlib.sha256(source.encode()).hexdigest()
    module = ModuleType(f"gluetrack_user_{digest[:16]}")
    module.__file__ = file
    sys.modules[module.__name__] = module  # dataclasses and pickle look for it there
    try:
        exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise OptionError(f"Cannot load {_blame(error, file)}") from error
    if not callable(function := getattr(module, name, None)):
        defined = [key for key, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__]
        raise unknown(f"function of {file}:", name, defined, "" if defined else "The file defines none")
    return UserFunction(name, file, source, digest, function, True)


def _from_object(function: Callable[[Any], Any]) -> UserFunction:
    inner: Any = inspect.unwrap(getattr(function, "func", function))
    name = getattr(inner, "__name__", type(inner).__name__)
    file = inner.__code__.co_filename if hasattr(inner, "__code__") else "<object>"
    try:
        source = inspect.getsource(inner)
    except (OSError, TypeError):
        source = name
    try:
        content = _by_value(function)  # covers the globals and the closure too
    except Exception:  # What cannot be pickled still serves a run in this process.
        content = source.encode()
    return UserFunction(name, file, source, hashlib.sha256(content).hexdigest(), function, False)


def _by_value(function: Callable[[Any], Any]) -> bytes:
    import cloudpickle

    module = inspect.getmodule(getattr(function, "func", function))
    own = module and "site-packages" not in getattr(module, "__file__", "site-packages")
    if not own or module.__name__ in cloudpickle.list_registry_pickle_by_value():  # type: ignore[union-attr]
        return cloudpickle.dumps(function)
    cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(function)
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def _unpickled(name: str, file: str, source: str, digest: str, content: bytes) -> UserFunction:
    import pickle

    return UserFunction(name, file, source, digest, pickle.loads(content), False)


def _blame(error: BaseException, file: str) -> str:
    """The last line of the user's file on the way to an error, and the error."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    text = str(error)
    if isinstance(error, SyntaxError) and error.lineno and not lines:
        lines, text = [error.lineno], error.msg
    return f"{file}{f', line {lines[-1]}' if lines else ''}: {type(error).__name__}: {text[:300]}"
