"""What goes wrong with a database or a query. Each message names the cause and the mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class DatabaseError(Exception):
    """The database cannot be used, or a query on it failed."""


class NoRowsError(DatabaseError):
    """None of the chosen runs measured what a query needs."""


class NoValueError(NoRowsError):
    """A sentence was to quote a figure for which the runs hold too little data."""


class BusyError(DatabaseError):
    """Another program held the database for too long."""

    OURSELVES = "A DuckDB connection of this program"

    def __init__(self, path: object, holder: str) -> None:
        super().__init__(path, holder)
        self.path, self.holder = path, holder

    def __str__(self) -> str:
        return f"{self.holder} holds {self.path}. Close it there, then try again."


class UsageError(ValueError):
    """A parameter or its value is not valid."""


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    names = list(known)
    if nearest := get_close_matches(name, names, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return otherwise or f"Choose from: {', '.join(names) or '(there are none)'}."
