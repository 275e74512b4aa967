"""The errors of a database or a query. Each message names the cause, and what to do about it."""

from collections.abc import Iterable
from difflib import get_close_matches


class DatabaseError(Exception):
    """The database cannot be used, or a query on it failed.

    The file may be missing or held by another program, a run may not exist, or no chosen run may have measured what a
    query needs. The message names the cause.

    Example:
        >>> try:
        ...     queries.query("runs", "missing.duckdb")
        ... except queries.DatabaseError as error:
        ...     print(error)
        There is no database at missing.duckdb. ...
    """


class NoRowsError(DatabaseError):
    """A query needs something that none of the chosen runs measured."""


class NoValueError(NoRowsError):
    """A sentence was to quote a figure for which the runs hold too little data."""


class NotADatabaseError(DatabaseError):
    """A file that was named as the database is something else."""

    def __init__(self, path: object) -> None:
        super().__init__(path)
        self.problem = f"{path} is not a gluetrack database."

    def __str__(self) -> str:
        return f"{self.problem} Name another file with --db."


class BusyError(DatabaseError):
    """Another program, thread or connection held the database for too long. `holder` names it, to begin a sentence."""

    def __init__(self, path: object, holder: str, *, by_other_program: bool = False) -> None:
        super().__init__(path, holder)
        self.path = path
        self.holder = holder
        self.by_other_program = by_other_program

    def __str__(self) -> str:
        return f"{self.holder} holds {self.path}. Close it there, then try again."


class UsageError(ValueError):
    """A parameter or its value is not valid.

    It is a `ValueError`. Where a name is misspelt, the message suggests the nearest one.

    Example:
        >>> try:
        ...     queries.export("out.csv", table="clause")
        ... except queries.UsageError as error:
        ...     print(error)
        There is no table 'clause'. Did you mean 'clauses'?
    """


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    """Return a sentence that offers the known name nearest to a wrong one.

    If none is near, return `otherwise`, or by default a sentence that lists them all.
    """
    names = list(known)
    if nearest := get_close_matches(name, names, n=1):
        return f"Did you mean {nearest[0]!r}?"
    if otherwise:
        return otherwise
    listed = ", ".join(names) or "(there are none)"
    return f"Choose from: {listed}."
