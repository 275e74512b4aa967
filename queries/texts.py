"""Users' text for people to read. Names, labels and families may hold any character."""

import re

# A terminal would obey the controls, XML forbids most of them, and the marks of direction reorder the text around them.
UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """On one line, with each such character written as in a Python string."""
    return UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def printable_lines(text: object) -> str:
    """For a text that has lines of its own, such as a traceback or a page."""
    return "\n".join(map(printable, str(text).split("\n")))


def literal(text: str) -> str:
    """The text as a constant in SQL."""
    return "'" + text.replace("'", "''") + "'"
