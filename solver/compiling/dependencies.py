"""Describes all that Numba reads when it compiles a function, so that the code can be cached under a digest of it.

A value is either of a kind that is known here, and is described in full, or it is noted as `unknown`. Code that
depends on an unknown value must not be cached.

Numba also keeps, within a process, what it has compiled of each helper. `renew` and `check` see to it that this is
what the digest describes.
"""

import builtins
import dis
import hashlib
import logging
import sys
from collections.abc import Iterable
from contextlib import suppress
from enum import Enum
from functools import cache, reduce
from types import CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numba import types
from numba.core.caching import FunctionCache, NullCache
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaError

from solver.compiling.cache import is_versioned, single_use_digest
from solver.compiling.inspection import (
    OUR_PACKAGES,
    CallGraph,
    codes,
    described,
    digest_of_items,
    enclosed,
    is_users,
    package_of,
    reads_of,
    users_function,
)
from solver.compiling.kernels import is_kernel
from solver.compiling.overloads import SYNTAX, Overload
from solver.compiling.structs import Struct, Vector
from solver.errors import OptionError

log = logging.getLogger(__name__)

PLAIN = {type(None), type(...), bool, int, float, complex, str, bytes, range, slice}
LOAD_GLOBAL = dis.opmap["LOAD_GLOBAL"]

_renewed: WeakKeyDictionary[Any, str] = WeakKeyDictionary()  # each helper's digest when it was last renewed
_checked: dict[Any, str] = {}  # the first digest of each thing that cannot be renewed


def digest_of(*facts: Any) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]


class Dependencies:
    """One walk over values, and over all that they lead to. It notes what it meets on the way."""

    def __init__(self, overloads: list[Overload]) -> None:
        self.overloads = overloads
        self.unknown: list[str] = []  # by their names
        self.helpers: dict[Any, str] = {}  # kernels and functions under `numba.njit`, with digests; callees come first
        self.fixed: dict[Any, tuple[str, str]] = {}  # what a process compiles only once, with a name and a digest
        self.self_caching: list[str] = []  # the names of those of them that Numba may load from its own cache
        self._texts: dict[int, tuple[Any, str]] = {}  # by id. Holding the value keeps its id from being used again.
        self._follow_overloads(SYNTAX, SYNTAX)

    def describe(self, value: Any) -> str:
        """A text that changes with anything in the value that compiled code could see."""
        if type(value) in PLAIN:
            return repr(value)
        if id(value) not in self._texts:
            self._texts[id(value)] = value, f"cycle {_name(value)}"  # for a value that leads back to itself
            self._texts[id(value)] = value, digest_of(self.facts(value))
        return self._texts[id(value)][1]

    def function(self, function: FunctionType) -> str:
        """Hash a function's code, and the values that it reads now."""
        return digest_of(self._code(function), [(name, self.describe(value)) for name, value in _read_now(function)])

    def copies(self, graph: CallGraph) -> str:
        """What `guarded_copies` compiles: a copy of each function of the user's, with the values that it had read."""
        numbers = {function: number for number, function in enumerate(graph.reads)}

        def copied(value: Any) -> Any:
            function = users_function(value)
            return (type(value).__name__, numbers[function]) if function in numbers else self.describe(value)

        facts: list[Any] = [(name, copied(value)) for name, value in graph.members.items()]
        for function, reads in graph.reads.items():
            facts.append(self._code(function))
            for read in reads:
                facts.append((read.path, copied(read.value)))
                if not is_users(read.root):  # it gets no stand-in, so Numba looks into it as it is now
                    facts.append(self.describe(reduce(getattr, read.path[1:], read.root)))
        return digest_of(facts)

    def cache_digest(self, name: str, digest: str) -> str:
        """The digest, if it accounts for all that the code of this name depends on."""
        if not self.unknown:
            return digest
        log.info("%s is not cached, since the cache cannot tell when %s changes.", name, self.unknown[0])
        return single_use_digest()

    def renew(self) -> None:
        """Make Numba forget what it has compiled of a helper, unless that was made from what is described here."""
        for helper, digest in self.helpers.items():
            if _renewed.get(helper) == digest:
                continue
            if is_kernel(helper):
                vars(helper).pop("_dispatcher", None)
                vars(helper).pop("_numba_type_", None)
            else:
                _compile_again(helper)
            _renewed[helper] = digest

    def check(self) -> None:
        """Refuse what Numba may hold in an older version, and cannot be made to forget."""
        if self.self_caching:
            cause = "Numba's own cache does not notice when the values that it reads change"
            raise OptionError(f"Remove cache=True from {self.self_caching[0]}: {cause}.")
        for key, (name, digest) in self.fixed.items():
            if _checked.setdefault(key, digest) != digest:
                raise OptionError(f"Numba may hold code for {name} from before a change. Restart Python.")

    def facts(self, value: Any) -> Any:
        """What `describe` takes the digest of."""
        if is_kernel(value):
            return self._helper(value, value, repr(vars(value)["_kernel_settings"]))
        if isinstance(value, Enum):
            return value.name, self.describe(type(value))
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            return type(value).__name__, str(value.dtype), value.shape, value.strides, digest_of_items(value)
        if isinstance(value, np.dtype | types.Type):
            return type(value).__name__, str(value)
        if isinstance(value, tuple | list):
            return self.describe(type(value)), [self.describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(self.describe(item) for item in value)
        if isinstance(value, dict):
            return [self.describe(item) for item in value.items()]
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, Dispatcher) and _is_editable(value):
            return self._helper(value, value.py_func, self.describe(_settings_of(value)))
        return self._opaque(value)

    def _module(self, module: ModuleType) -> Any:
        """One that is used as a whole, say as an argument. Any of its names may be read then."""
        if is_versioned(module.__name__):
            return module.__name__
        if not _is_editable(module) or "__getattr__" in vars(module):
            return self._opaque(module)
        members = sorted(vars(module).items())
        return [(name, self.describe(value)) for name, value in members if not name.startswith("__")]

    def _class(self, kind: Any) -> Any:
        if issubclass(kind, Enum):
            members = [(name, self.describe(member.value)) for name, member in kind.__members__.items()]
            return kind.__name__, issubclass(kind, int), members
        if issubclass(kind, tuple) and hasattr(kind, "_fields"):
            return kind.__name__, kind._fields, self.describe(kind.__new__.__defaults__)
        if issubclass(kind, Struct):
            digest, fixed = _layout(kind)
            self.fixed |= fixed
            return digest
        return self._opaque(kind)

    def _helper(self, helper: Any, function: FunctionType, settings: str) -> str:
        self.helpers[helper] = digest_of(self.function(function), settings)
        return self.helpers[helper]

    def _opaque(self, value: Any) -> Any:
        """Numba does not look into it, and can only use code that was registered for it. A library's is known."""
        name = _name(value)
        if self._follow_overloads(name, value):
            return name
        if home := _known_home(value):
            return home, name
        self.unknown.append(name)
        if package_of(type(value)) == "numba" and hasattr(value, "__wrapped__"):  # as under `numba.vectorize`
            self._fix(name, [Overload(value, value.__wrapped__, _has_own_cache(value))])
        return name

    def _follow_overloads(self, name: str, target: Any) -> bool:
        """Whether there are any. An overload may run any Python to choose its code, so it is unknown."""
        overloads = [overload for overload in self.overloads if overload.target is target]
        if overloads:
            self.unknown.append(name)
            self._fix(name, overloads)
        return bool(overloads)

    def _fix(self, name: str, overloads: list[Overload]) -> None:
        """Note what `check` needs to know of the overloads of one target."""
        texts = set()  # a file that is loaded again adds its overloads again
        for target, function, has_own_cache in overloads:
            if isinstance(function, FunctionType) and _is_editable(function):
                texts.add(self.function(function))
                self.fixed[target] = name, digest_of(sorted(texts))
                if has_own_cache and not all(_known_home(read.root) for read in reads_of(function)):
                    self.self_caching.append(name)

    def _code(self, function: FunctionType) -> Any:
        """All but the values of its globals and of its closure."""
        defaults = self.describe(function.__defaults__), self.describe(function.__kwdefaults__)
        names = [name for name in _globals_named(function.__code__) if name not in function.__globals__]
        built_in = [self.describe(vars(builtins).get(name)) for name in names]
        return _code_digest(function.__code__), defaults, built_in


def renew_helpers(graph: CallGraph) -> None:
    """Plain Python calls the user's own functions under `numba.njit`, where compiled code calls copies."""
    dependencies = Dependencies([])
    for value in [*graph.members.values(), *(read.value for reads in graph.reads.values() for read in reads)]:
        dependencies.describe(value)
    dependencies.renew()


@cache
def _layout(kind: Any) -> tuple[str, dict[Any, tuple[str, str]]]:
    """A struct's digest, and what `check` needs to know of it and of the structs in it."""
    inner = Dependencies([])
    fields = [(name, field.offset, inner.describe(field.kind)) for name, field in kind.fields.items()]
    names = kind.__module__, kind.__qualname__, *kind.fields  # Numba knows a struct by these alone
    digest = digest_of(names, kind.dtype if issubclass(kind, Vector) else None, fields)
    return digest, inner.fixed | {names: (kind.__name__, digest)}


def _read_now(function: FunctionType) -> Iterable[tuple[Any, Any]]:
    scope = function.__globals__
    values = {name: scope[name] for name in _globals_named(function.__code__) if name in scope} | enclosed(function)
    if any(isinstance(value, ModuleType) for value in values.values()):  # few functions need the slow way
        return [(read.path, read.value) for read in reads_of(function)]
    return values.items()


@cache
def _code_digest(outer: CodeType) -> str:
    """Hash all that says what a function does, and nothing of where it stands."""
    facts: list[Any] = []
    for code in codes(outer):
        facts += [code.co_code, described(code.co_consts), code.co_exceptiontable]
        facts += [code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars]
        facts += [code.co_argcount, code.co_kwonlyargcount, code.co_flags]
    return digest_of(facts)


@cache
def _globals_named(outer: CodeType) -> list[str]:
    """Read from the bytecode itself, since `dis` would slow down every start."""
    names: set[str] = set()
    for code in codes(outer):
        if len(code.co_names) > 128:  # an index no longer fits one instruction
            names.update(step.argval for step in dis.get_instructions(code) if step.opcode == LOAD_GLOBAL)
        else:
            steps = zip(code.co_code[::2], code.co_code[1::2], strict=True)
            names.update([code.co_names[argument >> 1] for opcode, argument in steps if opcode == LOAD_GLOBAL])
    return sorted(names)


def _name(value: Any) -> str:
    is_named = isinstance(value, ModuleType) or callable(value)
    name = getattr(value, "__name__", None) if is_named else None
    return str(name or type(value).__name__).rpartition(".")[2]


def _is_editable(thing: Any) -> bool:
    return is_users(thing) or package_of(thing) in OUR_PACKAGES


def _known_home(value: Any) -> str | None:
    """The module of a function or a class, if their names are all that the cache needs to know of it."""
    if isinstance(value, ModuleType):
        return value.__name__ if is_versioned(value.__name__) else None
    if not callable(value):
        return None
    home = "numpy" if isinstance(value, np.ufunc) else str(getattr(value, "__module__", ""))
    if getattr(sys.modules.get(home), _name(value), None) is not value:
        return None
    is_our_class = isinstance(value, type) and package_of(value) in OUR_PACKAGES  # such as an exception
    return home if is_versioned(home) or is_our_class else None


def _compile_again(dispatcher: Any) -> None:
    """Numba's `recompile` would lose the declared types of results."""
    declared = _declared_signatures(dispatcher)
    dispatcher._cache = NullCache()  # that of `cache=True` does not notice an edit in another file
    dispatcher._reset_overloads()
    dispatcher._can_compile = True
    with suppress(NumbaError):  # a call of the helper will fail then
        for signature in declared:
            dispatcher.compile(signature)
    dispatcher._can_compile = not declared


def _declared_signatures(dispatcher: Any) -> list[Any]:
    return [] if dispatcher._can_compile else [result.signature for result in dispatcher.overloads.values()]


def _settings_of(dispatcher: Any) -> tuple[Any, ...]:
    """The arguments of its `numba.njit`."""
    return dispatcher.targetoptions, dispatcher.locals, str(_declared_signatures(dispatcher))


def _has_own_cache(value: Any) -> bool:
    """Whether a function under `numba.vectorize` or `numba.cfunc` uses Numba's own cache."""
    caches = getattr(value, "_cache", None), getattr(getattr(value, "_dispatcher", None), "cache", None)
    return any(isinstance(one, FunctionCache) for one in caches)
