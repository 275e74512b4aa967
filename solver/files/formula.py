"""A formula in conjunctive normal form."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.errors import InputError
from solver.files.names.comments import names_in
from solver.files.names.mappings import Names, VariableGroups
from solver.values import is_whole

MAX_VARIABLES = 2**27 - 1
MAX_LITERALS = 600_000_000  # the 0 that ends a clause counts as one
# Python iterates over these too, but what it gets are characters, bytes or keys.
NO_LISTS = str | bytes | bytearray | memoryview | Mapping


def _literal(item: Any, name: str) -> int:
    if not is_whole(item) or item == 0:
        raise InputError(f"{name}: {item!r:.40} is not a literal, which is a whole number other than 0.")
    return int(item)


def _listed(items: Any) -> Iterable[Any]:
    if isinstance(items, NO_LISTS) or hasattr(items, "read"):
        raise TypeError(f"found {items!r:.40}. To read DIMACS, give `read_dimacs` a path or an open file")
    return items


def _comments_of(clauses: Any) -> bytes:
    """The comment lines that a file would have: CNFgen's names, or the comments of python-sat's `CNF`."""
    if hasattr(clauses, "all_variable_labels"):
        labels = enumerate(clauses.all_variable_labels(default_label_format=""), 1)
        lines = [f"c varname {variable} {label}" for variable, label in labels if label]
    else:
        lines = getattr(clauses, "comments", [])
    return "".join(f"{str(line).strip()}\n" for line in lines).encode(errors="replace")


@dataclass(frozen=True, eq=False)
class Formula:
    """A formula in conjunctive normal form. It is checked when it is made, and cannot be changed afterwards.

    Get one from `read_dimacs` or `Formula.from_clauses`. A loop over it gives each clause as a list of literals.

    Attributes:
        variables: The number of variables.
        literals: All clauses in one array, as in DIMACS: each clause ends with 0.
        name: What messages and stored runs call the formula.
        warnings: What was odd about its file.
        comments: The file's comment lines, which may name the variables.
        given_names: Names of variables that a user gave, in place of those in the comments.
        names_file: The file that gave those names.

    Example:
        >>> formula = solver.Formula.from_clauses([[1, -2], [2, 3]])
        >>> formula.variables, formula.clauses, list(formula)
        (3, 2, [[1, -2], [2, 3]])
    """

    variables: int
    literals: NDArray[np.int32]
    name: str = "formula"
    warnings: tuple[str, ...] = ()
    comments: bytes = field(default=b"", repr=False)
    given_names: Names | None = field(default=None, repr=False)
    names_file: str | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        literals = self.literals
        if not isinstance(literals, np.ndarray) or literals.ndim != 1 or np.ma.is_masked(literals):
            raise InputError(f"{self.name}: literals are one flat NumPy array. Formula.from_clauses takes lists.")
        if literals.dtype.kind not in "iu":
            raise InputError(f"{self.name}: literals are whole numbers, not {literals.dtype}.")
        # Kernels check no bounds, so nothing gets past here that they could trip over.
        largest = max(int(literals.max(initial=0)), -int(literals.min(initial=0)))
        if not (is_whole(self.variables) and largest <= self.variables <= MAX_VARIABLES):
            raise InputError(f"{self.name}: the number of variables must be from {largest:,} to {MAX_VARIABLES:,}.")
        if len(literals) > MAX_LITERALS or literals[-1:].any():
            raise InputError(f"{self.name}: needs at most {MAX_LITERALS:,} literals, and a 0 after the last.")
        # An array that the caller can still write to is copied, or the hash could name other clauses than are solved.
        literals = np.array(literals, np.int32, copy=literals.flags.writeable or None)
        literals.flags.writeable = False
        object.__setattr__(self, "literals", literals)
        object.__setattr__(self, "variables", int(self.variables))

    @classmethod
    def from_clauses(cls, clauses: Iterable[Iterable[int]], variables: int = 0, name: str = "formula") -> "Formula":
        """Make a formula from clauses that are in memory.

        Args:
            clauses: Lists of literals, python-sat's `CNF` or a CNFgen formula. The last two bring their own number of
                variables, and the variables' names.
            variables: The least number of variables, for a formula in which the last ones do not occur.
            name: What messages and stored runs call the formula.

        Returns:
            The formula.

        Raises:
            InputError: A literal is 0 or no whole number, or the formula is no plain CNF.

        Example:
            >>> solver.Formula.from_clauses([[1, -2]], variables=5, name="tiny").variables
            5
        """
        if hasattr(clauses, "soft") or getattr(clauses, "atmosts", None):
            raise InputError(f"{name}: holds soft clauses or cardinality constraints; only plain CNF is read.")
        declared = getattr(clauses, "number_of_variables", lambda: getattr(clauses, "nv", 0))()
        numbers: list[int] = []
        try:
            for clause in _listed(clauses):
                numbers += [*(_literal(item, name) for item in _listed(clause)), 0]
        except TypeError as error:
            raise InputError(f"{name}: clauses are lists of literals, such as [[1, -2], [2]]; {error}.") from error
        largest = max(map(abs, numbers), default=0)
        if largest > MAX_VARIABLES:
            raise InputError(f"{name}: variable {largest} is above the limit of {MAX_VARIABLES:,}.")
        return cls(max(variables, declared, largest), np.array(numbers, np.int32), name, (), _comments_of(clauses))

    @cached_property
    def names(self) -> Names:
        """The name of each variable that has one, by its number: `formula.names.get(7)`."""
        if self.given_names is not None:
            return self.given_names
        return names_in(self.comments, self.variables)

    @cached_property
    def groups(self) -> Mapping[int, str]:
        """The group of every variable, by its number. Those without a name are in `(unnamed)`."""
        return VariableGroups(self.names, self.variables)

    @cached_property
    def clauses(self) -> int:
        """The number of clauses."""
        return len(self.literals) - int(np.count_nonzero(self.literals))

    @cached_property
    def used_variables(self) -> int:
        """The number of variables that occur in a clause, whatever the header declares."""
        occurs = np.zeros(self.variables + 1, bool)
        for start in range(0, len(self.literals), 2**20):
            occurs[np.abs(self.literals[start : start + 2**20])] = True
        return int(np.count_nonzero(occurs[1:]))

    @cached_property
    def hash(self) -> str:
        """A hash of the clauses, in their order. A file's comments, spacing and compression do not change it."""
        digest = hashlib.sha256(f"{self.variables} ".encode())
        digest.update(np.ascontiguousarray(self.literals, "<i4").data)
        return digest.hexdigest()[:32]

    def __iter__(self) -> Iterator[list[int]]:
        start = 0
        for end in np.flatnonzero(self.literals == 0).tolist():
            yield self.literals[start:end].tolist()
            start = end + 1

    def is_satisfied_by(self, model: NDArray[np.int32]) -> bool:
        """Check a model against every clause.

        Args:
            model: v or -v for each variable in turn.

        Returns:
            Whether each clause has a true literal.
        """
        true = np.zeros(2 * self.variables + 1, bool)
        true[model] = True  # negative literals index from the end
        starts = np.concatenate(([0], np.flatnonzero(self.literals == 0) + 1))[:-1]
        return not len(starts) or bool(np.logical_or.reduceat(true[self.literals], starts).all())

    def shuffled(self, seed: int) -> tuple["Formula", NDArray[np.int32]]:
        """Permute the variables, the clauses, and the literals in each clause.

        Args:
            seed: Chooses the permutations. It gives the same ones on every machine.

        Returns:
            The new formula, whose variables have no names; and the old number of each of its variables in turn.
        """
        random = np.random.RandomState(seed)  # unlike the newer generators, its stream is frozen
        names = (random.permutation(self.variables) + 1).astype(np.int32)
        renamed = np.zeros(self.variables + 1, np.int32)
        renamed[names] = np.arange(1, self.variables + 1)
        ends = self.literals == 0
        clause_place = random.permutation(self.clauses)[np.cumsum(ends) - ends]
        literal_place = np.where(ends, 2**31, random.randint(0, 2**31, len(ends), dtype=np.int64))
        literals = self.literals[np.argsort(clause_place << 32 | literal_place, kind="stable")]
        return Formula(self.variables, np.sign(literals) * renamed[np.abs(literals)], self.name, self.warnings), names
