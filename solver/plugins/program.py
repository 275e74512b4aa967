"""Compiles a heuristic's methods, each behind its door. The code is cached by all that it was made from."""

import hashlib
import logging
from functools import cache, partial
from typing import Any

from solver.compiling.apart import Compiled, guarded_copies
from solver.compiling.complaints import UncompilableError
from solver.compiling.facades import FacadeType, Shape, shape_of
from solver.compiling.jit import is_compiling
from solver.compiling.lowering import numba_type
from solver.compiling.reach import users_function
from solver.plugins.declaration import Declaration, mistake
from solver.plugins.doors import DOORS, QUESTIONS
from solver.plugins.views import Search
from solver.sources import solver_sources

log = logging.getLogger(__name__)

_loaded: dict[str, dict[str, Compiled]] = {}  # by digest. A process cannot unload code.


def program_digest(declaration: Declaration) -> str:
    fields = [(name, kind.__name__) for name, kind in declaration.fields.items()]
    facts = fields, declaration.constants_digest, declaration.reach.code_digest()
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]


def compiled_doors(declaration: Declaration) -> dict[str, int]:
    """The address of the door to each method that the heuristic has."""
    if not is_compiling():
        return {}
    # The methods hold parts of the solver's own code, such as `search.bump`.
    facts = program_digest(declaration), declaration.reach.lines(), [one.digest for one in solver_sources().values()]
    digest = hashlib.sha256(repr(facts).encode()).hexdigest()[:24]

    @cache
    def shape() -> Shape:
        log.info("Compiling %s.", declaration.name)
        return _shape(declaration, digest)

    def types(door: str) -> tuple[Any, ...]:
        frozen = door == "polarity"
        return FacadeType(shape(), frozen), FacadeType(shape_of(Search), frozen), numba_type(int)

    if digest not in _loaded:
        try:
            _loaded[digest] = {name: Compiled(DOORS[name], digest, partial(types, name)) for name in declaration.doors}
        except UncompilableError as error:
            raise mistake(error.file, error.line, error.text.replace(f"_{digest}", "")) from None
    return {name: door.address for name, door in _loaded[digest].items()}


def _shape(declaration: Declaration, digest: str) -> Shape:
    compiled, members = guarded_copies(declaration.reach, digest), declaration.reach.members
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
