"""`~` in a path. A shell expands it only at the start of an unquoted word, so not in `--db=~/x`, and Python never."""

import os
from collections.abc import Callable
from functools import wraps
from inspect import signature
from itertools import zip_longest
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def expanded(path: str) -> str:
    """With the home folder for a leading `~` or `~user`, unless a file really has this name."""
    if not path.startswith("~") or os.path.lexists(path):
        return path
    return os.path.expanduser(path)  # noqa: PTH111 (pathlib's raises for an unknown user)


def expanding_home(*names: str) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """For a public function or a command: expands each `Path` that it is given, and text in the named arguments."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        @wraps(function)
        def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            by_place = zip_longest(list(signature(function).parameters)[: len(arguments)], arguments)
            placed: Any = [_argument(value, name in names) for name, value in by_place]
            named: Any = {name: _argument(value, name in names) for name, value in keywords.items()}
            return function(*placed, **named)

        return call

    return decorate


def _argument(value: Any, text_is_a_path: bool) -> Any:
    if type(value) in (list, tuple):
        return type(value)(_path(item, text_is_a_path) for item in value)
    return _path(value, text_is_a_path)


def _path(value: Any, text_is_a_path: bool) -> Any:
    if isinstance(value, Path):
        return Path(expanded(str(value)))
    if isinstance(value, str) and text_is_a_path:
        return expanded(value)
    return value
