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
from tracker.user_code.code import NAMELESS, UserCode
from tracker.user_code.modules import find_modules
from tracker.user_code.syntax import computes_as_it_loads

_before_its_calls: dict[str, str] = {}  # under the fingerprint that an object's calls left it with, the one that it had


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
    if (modules := find_modules(source, folder)) != code.modules:  # it has added to sys.path
        code = replace(code, modules=modules)
    return with_values(code)


def with_values(code: UserCode) -> UserCode:
    """With those that its file computes as it loads, say from a file of weights: they steer a search as its text does.

    The file is loaded twice, to leave out what is never the same, such as the time.
    """
    code.load()
    if not any(map(computes_as_it_loads, code.texts.values())):
        return code
    again = replace(code)
    first, second = code.values_now(), again.values_now()
    again.load()
    again.values = {name: value for name, value in second.items() if first.get(name) == value}
    again.unsteady = tuple(name for name in second if name not in again.values)
    return again


def unwrapped(given: Any) -> Any:
    """The function behind a decorator or a `partial`."""
    return inspect.unwrap(getattr(given, "func", given))


def _from_object(given: Callable[..., Any]) -> UserCode:
    from tracker.user_code.definitions import text_of

    inner = unwrapped(given)
    name = getattr(inner, "__name__", type(inner).__name__)
    home = getattr(inspect.getmodule(inner), "__file__", None)
    file = inner.__code__.co_filename if hasattr(inner, "__code__") else home or "<object>"
    folder = Path(home).resolve().parent if home else Path.cwd()  # a notebook imports from the working folder
    defined = inner if hasattr(inner, "__name__") else type(inner)
    source = text_of(defined, name if name.isidentifier() else NAMELESS)
    return UserCode(name, file, source, folder, find_modules(source, folder), _fingerprint(given, folder), given=given)


def is_outdated(code: UserCode) -> bool:
    """Whether it came as an object that has changed since, as when a notebook sets one of its globals anew."""
    return code.given is not None and _fingerprint(code.given, code.folder) != code.fingerprint


@contextmanager
def own_changes_ignored(codes: Iterable[UserCode]) -> Iterator[None]:
    """Around calls of them. What an object then does to itself, as when it fills a cache, makes it no other code."""
    try:
        yield
    finally:
        for code in codes:
            if code.fingerprint and is_outdated(code):
                _before_its_calls[_fingerprint(code.given, code.folder)] = code.fingerprint


def _fingerprint(given: Any, folder: Path) -> str:
    from tracker.user_code.fingerprint import fingerprint

    now = fingerprint(given, folder)
    return _before_its_calls.get(now, now)
