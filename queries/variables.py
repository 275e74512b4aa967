"""Parses a user's list of variables: numbers, ranges, names and groups, as in `1-100,205,e_{1,2},carry[#]`."""

import re
from collections.abc import Callable, Container, Mapping
from typing import NamedTuple

from queries.errors import suggestion

RANGE = re.compile(r"\s*([0-9]{1,10})\s*(?:-\s*([0-9]{1,10})\s*)?")  # or a single number
MOST_PIECES = 16  # into which commas may cut one name
MOST_SUGGESTED = 20_000  # names, among which a misspelt one is looked for


class VariableList(NamedTuple):
    """The variables that a user's list chose."""

    ranges: tuple[tuple[int, int], ...]  # each with its first and last variable
    named: tuple[int, ...] = ()  # the variables that names and groups chose


def has_names(text: str) -> bool:
    """Say whether a list of variables holds anything but numbers and ranges."""
    return not re.fullmatch(r"[-\d\s,]*", text)


def parse_variables(
    text: str, names: Mapping[int, str], groups: Mapping[int, str], error: Callable[[str], Exception]
) -> VariableList:
    """Parse a list of variables. A name may hold commas: the longest that fits counts.

    `names` and `groups` give each named variable's name and group. `error` makes the exception for a wrong entry.
    """
    variables_of = _variables_by_word(names, groups)
    ranges = []
    named = []
    pieces = text.rstrip(", ").split(",")
    while pieces:
        if word := _longest_known_word(pieces, variables_of):
            named += variables_of[word]
            del pieces[: word.count(",") + 1]
        elif bounds := _parse_range(pieces[0]):
            ranges.append(bounds)
            del pieces[0]
        else:
            raise error(_explain_unknown(pieces, list(variables_of)))
    return VariableList(tuple(ranges), tuple(named))


def _variables_by_word(names: Mapping[int, str], groups: Mapping[int, str]) -> dict[str, list[int]]:
    """Return the variables that each group and each name stands for. A name wins over a group, but not a number."""
    variables_of: dict[str, list[int]] = {}
    for variable, group in groups.items():
        variables_of.setdefault(group, []).append(variable)
    for variable, name in names.items():
        if not RANGE.fullmatch(name):
            variables_of[name] = [variable]
    return variables_of


def _longest_known_word(pieces: list[str], known: Container[str]) -> str | None:
    """Return the longest name or group that the first pieces spell, once they are joined by commas again."""
    for count in range(min(len(pieces), MOST_PIECES), 0, -1):
        word = ",".join(pieces[:count]).strip()
        if word in known:
            return word
    return None


def _parse_range(piece: str) -> tuple[int, int] | None:
    """Return the first and the last variable of a range or a single number; or None, if the text is neither."""
    match = RANGE.fullmatch(piece)
    if not match:
        return None
    first = int(match[1])
    last = int(match[2] or first)
    return (first, last) if 0 < first <= last else None


def _explain_unknown(pieces: list[str], known: list[str]) -> str:
    """Return the message for a list whose first pieces are no number, range, name or group."""
    word = pieces[0].strip()
    if not has_names(word):
        return f"{word!r} is no variable or range of variables. Write a list such as 1-100,205."
    for piece in pieces[1:MOST_PIECES]:
        if _has_open_bracket(word):  # then the comma was a part of the name
            word += f",{piece}"
    if not known:
        return f"{word!r} is no variable or range of variables, and the formula has no names. Give them with --names."
    return f"No variable and no group is named {word!r}. {name_suggestion(word, known)}"


def _has_open_bracket(word: str) -> bool:
    opened = sum(word.count(bracket) for bracket in "([{")
    closed = sum(word.count(bracket) for bracket in ")]}")
    return opened > closed


def name_suggestion(word: str, known: list[str]) -> str:
    """Return a sentence that offers the name nearest to a misspelt one, or else says where the names are listed."""
    return suggestion(word, known[:MOST_SUGGESTED], "The view variable_names lists the names.")
