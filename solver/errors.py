"""What the solver raises on bad input. Each message names the cause and the mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """A file cannot be read or written, or does not hold what it should."""


class UserCodeError(InputError):
    """A user's keep rule, feature or heuristic failed during the search."""


class OptionError(ValueError):
    """An option, a preset or a combination of them is not valid."""


def unknown(kind: str, name: str, known: Iterable[str], hint: str = "") -> OptionError:
    """The error for a name that is not among the known ones, with the nearest of them."""
    names = list(known)
    if nearest := get_close_matches(name, names, n=1):
        return OptionError(f"Unknown {kind} {name!r}. Did you mean {nearest[0]!r}?")
    return OptionError(f"Unknown {kind} {name!r}. {hint or 'Choose from: ' + ', '.join(names)}.")
