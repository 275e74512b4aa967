"""Pickles a user's object for a process that lacks the user's files."""

import inspect
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from tracker.user_code.modules import is_library


def pickle_by_value(given: Any, folder: Path | None = None) -> bytes:
    """Pickle an object with all that it uses of its own module, and of the user's other modules if they allow it.

    With a `folder`, only the other modules in that folder count.
    """
    own_module = _own_module(given)
    own_modules = [own_module] if own_module else []
    other_modules = _users_modules_in(str(folder or ""))
    with suppress(Exception):
        return _pickled(given, [*own_modules, *other_modules])
    return _pickled(given, own_modules)


def _own_module(given: Any) -> ModuleType | None:
    """Return the module that defines the object, or the function of a `partial`, if that is a file of the user's."""
    module = inspect.getmodule(getattr(given, "func", given))
    file = getattr(module, "__file__", None)
    return module if file and not is_library(file) else None


def _users_modules_in(folder: str) -> list[ModuleType]:
    """Return the imported modules that are Python files of the user's, and whose paths begin with `folder`."""
    modules = []
    for name, module in list(sys.modules.items()):
        if type(module) is not ModuleType or module.__name__ != name:  # a stand-in, or a second name
            continue
        file = vars(module).get("__file__")
        if isinstance(file, str) and file.startswith(folder) and file.endswith(".py") and not is_library(file):
            modules.append(module)
    return modules


def _pickled(given: Any, modules: list[ModuleType]) -> bytes:
    """Pickle an object. What it uses of these modules goes into the pickle, and not just the names."""
    import cloudpickle

    with ExitStack() as stack:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(given)
