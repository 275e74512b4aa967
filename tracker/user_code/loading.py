"""Makes a `UserCode` of FILE:NAME or of an object."""

import inspect
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from queries.home import expanded
from solver.errors import OptionError
from tracker.user_code.code import UserCode, name_in_text
from tracker.user_code.modules import find_modules
from tracker.user_code.syntax import computes_as_it_loads

# An object may change itself when it is called. Under the fingerprint that it was left with, this holds its first.
_fingerprints_before_calls: dict[str, str] = {}


def user_code(given: str | Callable[..., Any] | UserCode) -> UserCode:
    """Load FILE:NAME, a function or a class. If that fails, it is an `OptionError`."""
    if isinstance(given, UserCode):
        return given
    code = _from_object(given) if callable(given) else _from_spec(str(given))
    code.load()
    return code


def user_function(given: str | Callable[[Any], Any] | UserCode) -> UserCode:
    """Load FILE:NAME or a function, and check that it takes one argument."""
    code = user_code(given)
    function = code.load()
    try:
        with suppress(ValueError):  # some built-ins have no signature
            inspect.signature(function).bind(None)
    except TypeError:
        raise OptionError(f"{code.spec} must be a function of one argument.") from None
    return code


def _from_spec(spec: str) -> UserCode:
    file, _, name = spec.strip().rpartition(":")
    if not file or not name.isidentifier():
        raise OptionError(f"Name a function as FILE:NAME, such as mine.py:span, not {spec!r}.")
    path = Path(expanded(file))
    try:
        source = decode_source(path.read_bytes())
    except OSError as error:
        raise OptionError(f"{file}: cannot read it: {error.strerror}.") from None
    except (SyntaxError, ValueError):
        raise OptionError(f"{file}: Python cannot read it as source code. Save it as UTF-8.") from None
    folder = path.resolve().parent
    code = UserCode(name, file, source, folder, find_modules(source, folder))
    code.load()
    modules = find_modules(source, folder)  # again, since the file may have added to sys.path
    if modules != code.modules:
        code = replace(code, modules=modules)
    return with_values(code)


def with_values(code: UserCode) -> UserCode:
    """Return the code with the fingerprints of the values that its file computes as it loads.

    Such values, say from a file of weights, steer a search as the text does. The file is loaded twice, to leave out
    what is never the same, such as the time.
    """
    code.load()
    if not any(computes_as_it_loads(text) for text in code.texts.values()):
        return code
    first_values = code.values_now()
    again = replace(code)  # a copy that has not run its file
    second_values = again.values_now()
    again.load()
    again.values = {name: value for name, value in second_values.items() if first_values.get(name) == value}
    again.unsteady = tuple(name for name in second_values if name not in again.values)
    return again


def unwrapped(given: Any) -> Any:
    """Return the function behind a decorator or a `partial`."""
    return inspect.unwrap(getattr(given, "func", given))


def _from_object(given: Callable[..., Any]) -> UserCode:
    from tracker.user_code.definitions import text_of

    inner = unwrapped(given)
    defined = inner if hasattr(inner, "__name__") else type(inner)  # an object that can be called goes by its class
    name = defined.__name__
    module_file = getattr(inspect.getmodule(inner), "__file__", None)
    file = inner.__code__.co_filename if hasattr(inner, "__code__") else (module_file or "<object>")
    # A notebook has no file, and imports from the working folder.
    folder = Path(module_file).resolve().parent if module_file else Path.cwd()
    source = text_of(defined, name_in_text(name))
    modules = find_modules(source, folder)
    return UserCode(name, file, source, folder, modules, _fingerprint(given, folder), given=given)


def is_outdated(code: UserCode) -> bool:
    """Return whether the code came as an object that has changed since, as when a notebook sets a global anew."""
    return code.given is not None and _fingerprint(code.given, code.folder) != code.fingerprint


@contextmanager
def own_changes_ignored(codes: Iterable[UserCode]) -> Iterator[None]:
    """Surround calls of the codes. What an object does to itself meanwhile, say to a cache, makes it no other code."""
    try:
        yield
    finally:
        for code in codes:
            if code.fingerprint and is_outdated(code):
                _fingerprints_before_calls[_fingerprint(code.given, code.folder)] = code.fingerprint


def _fingerprint(given: Any, folder: Path) -> str:
    """Return the object's fingerprint, as it was before the object changed itself."""
    from tracker.user_code.fingerprint import fingerprint

    now = fingerprint(given, folder)
    return _fingerprints_before_calls.get(now, now)
