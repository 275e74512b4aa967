"""Turns users' texts and the names of runs into labels that fit a plot."""

import re
from collections.abc import Iterable

import pandas as pd

from queries.figures.choosing import formula_names
from queries.reader import Reader
from queries.texts import printable

EN_DASH = "\N{EN DASH}"
HASH_OR_ENDINGS = re.compile(r"(?<![^/])[0-9a-f]{32}-|(\.(cnf|dimacs|gz|xz|bz2|lzma|zst))+(?= |$)")


def clipped(text: object, width: int | None = 48) -> str:
    """Return a user's text on one line of at most `width` letters, or of any length if that is None."""
    line = printable(" ".join(str(text).split()))
    if width is None or len(line) <= width:
        return line
    # It is the middle that goes: names that begin alike differ at their end, as by a solver's mark.
    tail = width // 2
    head = width - tail - 1
    return f"{line[:head]}…{line[-tail:]}"


def shorten(text: object, width: int | None = 48) -> str:
    """Return a user's text `clipped`, and safe to draw: Matplotlib would read what lies between dollar signs as TeX."""
    return clipped(text, width).replace("$", r"\$")


def label(solver: object) -> str:
    """Return a solver's name for a legend or a panel's title."""
    text = shorten(solver, 40)
    if text.startswith("_"):  # Matplotlib would leave it out of the legend
        return " " + text
    return text


def panel_title(solver: object, panels: int) -> str:
    """Return the title of a solver's panel, if there are so many. A single panel needs none."""
    return label(solver) if panels > 1 else ""


def instance_name(file: object, width: int = 26) -> str:
    """Return a file's name without its endings, or the hash that the Global Benchmark Database puts in front."""
    return shorten(HASH_OR_ENDINGS.sub("", str(file)) or file, width)


def row_names(reader: Reader, keys: Iterable[str]) -> list[str]:
    """Return a name for each of these formulas or families. A formula without a family is a family of its own."""
    files = formula_names(reader)
    return [instance_name(files[key]) if key in files else shorten(key, 26) for key in keys]


def group_names(reader: Reader, column: str, values: Iterable[str]) -> list[str]:
    """Return a name for each of these values of a run's column. A bare seed or limit would not explain itself."""
    if column in ("family", "formula", "instance", "solver"):
        return row_names(reader, values)
    return [shorten(f"{column} {value or 'empty'}", 28) for value in values]


def longest_line(texts: Iterable[str]) -> int:
    """Return the number of letters in the longest line of any of the texts."""
    return max((len(line) for text in texts for line in text.splitlines()), default=0)


def intervals_note(rows: pd.DataFrame) -> str:
    """Return a sentence that names the units which the rows' intervals are over, the most common first."""
    units = rows["resampled"].dropna().value_counts().index
    if not len(units):
        return "Too few units for an interval."
    return f"95% intervals over {' or '.join(units)}."


def resampled_units(rows: pd.DataFrame) -> str:
    """Return the units that the rows' intervals are over, such as "families or runs". It is empty if none has one."""
    return " or ".join(rows["resampled"].dropna().unique())
