"""Names that a user gives: a table, another formula's comments, a mapping, or python-sat's `IDPool`."""

import io
import logging
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solver.errors import InputError
from solver.files.archives import File
from solver.files.dimacs import is_dimacs, read_dimacs
from solver.files.formula import Formula
from solver.files.names.listing import Listing
from solver.files.names.mappings import Names, unpacked
from solver.files.names.table import read_table
from solver.files.textfile import decoded, display_name, quoted, read_chunks
from solver.values import is_whole

log = logging.getLogger(__name__)

NameSource = Any  # a path, an open file, a mapping from variables to names, an `IDPool`, or `GivenNames`
STARTS_AS_DIMACS = re.compile(rb"\s*(c\W|p\s|[-\d\t ]+\n)")
HAS_COMMENT_OR_HEADER = re.compile(rb"^[ \t]*[cp]\s", re.MULTILINE)


@dataclass(frozen=True)
class GivenNames:
    """Names that have been read, but not yet fitted to a formula."""

    source: str  # for messages
    listing: Listing
    file: str | None = None
    is_pool: bool = False  # a pool also holds variables that no clause came to use
    of_formula: str | None = None  # the hash of the formula whose comments they were

    def check(self, instance: str, variables: int, instance_hash: str) -> None:
        """Refuses names that cannot be those of the formula with this file name, count of variables and hash."""
        lasts = self.listing.lasts
        if lasts.max() > variables:
            entry = int(np.argmax(lasts > variables))
            named = f"names variable {lasts[entry]} ({quoted(self.listing.names.at(entry).decode())})"
            cause = f"{self.source} {named}, but {instance} has only {variables:,} variables"
            if not self.is_pool or lasts.min() > variables:
                raise InputError(f"{cause}. Are these the names of another formula?")
            log.warning("%s. The names beyond those are left out.", cause)
        if self.of_formula not in (None, instance_hash):
            doubt = "Its names fit only if the two number their variables alike"
            log.warning("%s has other clauses than %s. %s.", self.source, instance, doubt)

    def resolved(self, variables: int) -> Names:
        return self.listing.only(self.listing.lasts <= variables).resolved()

    def put_on(self, formula: Formula) -> Formula:
        """The formula with these names in place of its own. They have been checked against it."""
        return replace(formula, comments=b"", given_names=self.resolved(formula.variables), names_file=self.file)


def with_names(formula: Formula, given: NameSource) -> Formula:
    """The formula with the names that a user gives, if any."""
    if not (names := read_names(given)):
        return formula
    names.check(formula.name, formula.variables, formula.hash)
    return names.put_on(formula)


def read_names(given: NameSource) -> GivenNames | None:
    if given is None or isinstance(given, GivenNames):
        return given
    names = _of_file(given) if is_dimacs(given) else _of_mapping(given)
    if not len(names.listing):
        raise InputError(f"{names.source} names no variable.")
    return names


def _of_file(path: File | bytes) -> GivenNames:
    path = io.BytesIO(path) if isinstance(path, bytes | bytearray | memoryview) else path
    source, content = display_name(path), b"".join(read_chunks(path))
    file = os.fspath(path) if isinstance(path, str | os.PathLike) else None
    if not (STARTS_AS_DIMACS.match(content) and HAS_COMMENT_OR_HEADER.search(content)):
        return GivenNames(source, read_table(source, decoded(content)), file)
    formula = read_dimacs(content, name=source)
    if not formula.names:
        raise InputError(f"{source}: its comments name no variable. Write them as `c var 12 NAME`, or give a table.")
    return GivenNames(source, _listed_again(formula.names), file, of_formula=formula.hash)


def _of_mapping(given: Any) -> GivenNames:
    if isinstance(given, Names):
        return GivenNames("The mapping of names", _listed_again(given))
    if hasattr(given, "id2obj"):
        without_negations = ((variable, name) for variable, name in given.id2obj.items() if variable > 0)
        return GivenNames("The IDPool", _listed(without_negations), is_pool=True)
    if not hasattr(given, "items"):
        raise InputError(f"Names are a file, an IDPool or a mapping such as {{1: 'x'}}, not {given!r:.40}.")
    return GivenNames("The mapping of names", _listed(given.items()))


def _listed(pairs: Iterable[tuple[Any, Any]]) -> Listing:
    """A name may be any object. None and an empty text are no names."""
    variables, names = [], []
    for variable, name in pairs:
        if not (is_whole(variable) and 0 < variable < 2**62):
            raise InputError(f"Names go by variable, as in {{1: 'x'}}, and {variable!r:.40} is no variable.")
        if name is not None and (text := str(name)):
            variables.append(variable)
            names.append(text)
    return Listing.of(variables, np.ones(len(names)), names)


def _listed_again(names: Names) -> Listing:
    return Listing.of(names.variables, np.ones(len(names)), unpacked(names.packed_names), unpacked(names.packed_groups))
