"""Pickles a user's object for a process that lacks the user's files."""

import inspect
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

from tracker.user_code.modules import is_library


def by_value(given: Any, folder: Path | None = None) -> bytes:
    """With all that it uses of its own module and, if they allow it, of the user's others, or of those in `folder`."""
    module = inspect.getmodule(getattr(given, "func", given))
    file = getattr(module, "__file__", None)
    own = [module] if module and file and not is_library(file) else []
    modules = [other for name, other in list(sys.modules.items()) if _lies_in(str(folder or ""), name, other)]
    with suppress(Exception):
        return _pickled(given, [*own, *modules])
    return _pickled(given, own)


def _lies_in(folder: str, name: str, module: Any) -> bool:
    file = type(module) is ModuleType and module.__name__ == name and vars(module).get("__file__")
    return isinstance(file, str) and file.startswith(folder) and file.endswith(".py") and not is_library(file)


def _pickled(given: Any, modules: list[ModuleType]) -> bytes:
    import cloudpickle

    with ExitStack() as stack:
        for module in modules:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(given)
