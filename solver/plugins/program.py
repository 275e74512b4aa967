"""Compiles a heuristic's methods, each into its callback. The code is cached by all that it was made from."""

import hashlib
import inspect
import logging
from functools import cache, partial
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from solver.compiling.cache import single_use_digest
from solver.compiling.dependencies import Dependencies, digest_of
from solver.compiling.inspection import CallGraph, is_users, users_function
from solver.compiling.jit import is_compiling
from solver.compiling.kernels import is_kernel
from solver.compiling.lowering import numba_type
from solver.compiling.users.complaints import UncompilableError
from solver.compiling.users.functions import Compiled, guarded_copies
from solver.compiling.users.proxies import Proxy, ProxyType, Shape, shape_of
from solver.errors import OptionError
from solver.plugins.callbacks import CALLBACKS, QUESTIONS
from solver.plugins.declaration import KINDS, Declaration, made_from, mistake
from solver.plugins.views import Clause, Search
from solver.sources import solver_sources

log = logging.getLogger(__name__)


class Program(NamedTuple):
    callbacks: dict[str, Compiled]
    graph: CallGraph  # what they were made from


_loaded: dict[str, Program] = {}  # by digest. A process cannot unload code.
_programs: WeakKeyDictionary[Declaration, Program] = WeakKeyDictionary()


def program_digest(declaration: Declaration) -> str:
    fields = [(name, kind.__name__) for name, kind in declaration.fields.items()]
    facts = fields, declaration.constants_digest, declaration.graph.code_digest()
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]


def compiled_callbacks(declaration: Declaration) -> dict[str, int]:
    """The address of the callback to each method that the heuristic has."""
    if not is_compiling():
        return {}
    if declaration not in _programs:
        digest = _cache_digest(declaration)
        if digest not in _loaded:
            _loaded[digest] = Program(_load_or_compile(declaration, digest), declaration.graph)
        _programs[declaration] = _loaded[digest]
    return {name: callback.address for name, callback in _programs[declaration].callbacks.items()}


def _cache_digest(declaration: Declaration) -> str:
    """The digest under which a heuristic's code is cached. This also prepares Numba to compile that very code."""
    reads_digest, users = made_from(declaration.graph)
    if reads_digest != declaration.reads_digest:
        raise OptionError(f"The globals that {declaration.name} reads have other values than when the job was made.")
    solvers_digest, solvers = _solvers_part()
    solvers.check()
    solvers.renew()
    users.renew()
    users.unknown += solvers.unknown
    # Unlike the copies, these keep their names, under which another process may have cached other code.
    users.unknown += [helper.__name__ for helper in users.helpers if is_users(helper) or not is_kernel(helper)]
    sources = [source.digest for source in solver_sources().values()]
    facts = reads_digest, declaration.graph.lines(), list(declaration.fields.items()), solvers_digest, sources
    digest = users.cache_digest(declaration.name, digest_of(facts))
    if digest in _loaded and made_from(_loaded[digest].graph)[0] != reads_digest:
        return single_use_digest()  # That code may know an array by its address, and the array has changed.
    return digest


def _solvers_part() -> tuple[str, Dependencies]:
    """A digest of the solver's own code that the methods hold, such as `search.bump`."""
    dependencies = Dependencies([])
    proxies = [kind for kind in (Search, Clause, *KINDS.values()) if issubclass(kind, Proxy)]
    functions: list[Any] = [*CALLBACKS.values(), *(function for kind in proxies for function in _methods_of(kind))]
    digest = digest_of(
        [dependencies.function(function) for function in functions],
        [dependencies.describe(kind.struct) for kind in proxies],
    )
    dependencies.fixed[Proxy] = "the solver's part of a heuristic", digest
    return digest, dependencies


def _methods_of(kind: type[Proxy]) -> list[Any]:
    members = [item for base in kind.__mro__ for name, item in vars(base).items() if not name.startswith("__")]
    methods = [inspect.unwrap(item) for item in members if inspect.isfunction(item)]
    return methods + [item.fget for item in members if isinstance(item, property)]


def _load_or_compile(declaration: Declaration, digest: str) -> dict[str, Compiled]:
    @cache
    def shape() -> Shape:
        log.info("Compiling %s.", declaration.name)
        return _shape(declaration, digest)

    def types(callback: str) -> tuple[Any, ...]:
        frozen = callback == "polarity"
        return ProxyType(shape(), frozen), ProxyType(shape_of(Search), frozen), numba_type(int)

    try:
        return {name: Compiled(CALLBACKS[name], digest, partial(types, name)) for name in declaration.callbacks}
    except UncompilableError as error:
        raise mistake(error.file, error.line, error.text.replace(f"_{digest}", "")) from None


def _shape(declaration: Declaration, digest: str) -> Shape:
    compiled, members = guarded_copies(declaration.graph, digest), declaration.graph.members
    functions = {name: compiled(item) for name, item in members.items() if users_function(item)}
    properties = {name: functions.pop(name) for name, item in members.items() if isinstance(item, property)}
    return Shape(
        f"{declaration.name}_{digest}",
        declaration.name,
        declaration.struct,
        methods=functions,
        properties=properties,
        static=frozenset(name for name, item in members.items() if isinstance(item, staticmethod)),
        constants={name: item for name, item in members.items() if not users_function(item)},
        fields=declaration.fields,
        answering=frozenset(QUESTIONS),
    )
