"""Expands `~` in paths to the home folder.

A shell does so only at the start of an unquoted word, so not in `--db=~/x`, and Python never does.
"""

import os
from collections.abc import Callable
from functools import wraps
from inspect import signature
from itertools import zip_longest
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


def expanded(path: str) -> str:
    """Return the path with the home folder for a leading `~` or `~user`, unless a file really has this name."""
    if not path.startswith("~") or os.path.lexists(path):
        return path
    return os.path.expanduser(path)  # noqa: PTH111 (pathlib's raises for an unknown user)


def expanding_home(*path_parameters: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make a public function or a command expand `~` in each `Path` it is given, and in the named parameters' text."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> T:
            positional_names = list(signature(function).parameters)[: len(arguments)]
            positional = zip_longest(positional_names, arguments)
            new_arguments: Any = [_expand_argument(value, name in path_parameters) for name, value in positional]
            new_keywords: Any = {
                name: _expand_argument(value, name in path_parameters) for name, value in keywords.items()
            }
            return function(*new_arguments, **new_keywords)

        return call

    return decorate


def _expand_argument(value: Any, text_is_a_path: bool) -> Any:
    """Expand one argument, or each item of a plain list or tuple."""
    container = type(value)
    if container in (list, tuple):
        return container(_expand_item(item, text_is_a_path) for item in value)
    return _expand_item(value, text_is_a_path)


def _expand_item(value: Any, text_is_a_path: bool) -> Any:
    if isinstance(value, Path):
        return Path(expanded(str(value)))
    if isinstance(value, str) and text_is_a_path:
        return expanded(value)
    return value
