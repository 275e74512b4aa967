"""Makes text fit for people to read, and for SQL. Users' names, labels and families may hold any character."""

import re

# A terminal would obey the controls, XML forbids most of them, and the marks of direction reorder the text around them.
UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """Return the text on one line, with each unprintable character written as in a Python string."""
    return UNPRINTABLE.sub(_escape_sequence, str(text))


def _escape_sequence(character: re.Match[str]) -> str:
    return ascii(character[0]).strip("'")


def printable_lines(text: object) -> str:
    """Escape the unprintable characters of a text that has lines of its own, such as a traceback, and keep those."""
    lines = str(text).split("\n")
    return "\n".join(map(printable, lines))


def plural(noun: str, count: float) -> str:
    """Return the noun as it stands after this count: "run" after 1, and else "runs"."""
    return noun if count == 1 else f"{noun}s"


def literal(text: str) -> str:
    """Return the text as a string constant of SQL."""
    return "'" + text.replace("'", "''") + "'"
