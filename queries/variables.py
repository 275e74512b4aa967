"""A user's list of variables: numbers, ranges, names and groups, as in `1-100,205,e_{1,2},carry[#]`."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from queries.errors import suggestion

RANGE = re.compile(r"\s*([0-9]{1,10})\s*(?:-\s*([0-9]{1,10})\s*)?")
MOST_COMMAS = 16  # within one name
MOST_SUGGESTED = 20_000  # names, among which a misspelt one is looked for


class VariableList(NamedTuple):
    ranges: tuple[tuple[int, int], ...]  # each with its first and last variable
    named: tuple[int, ...] = ()  # the variables that names and groups chose


def has_names(text: str) -> bool:
    return not re.fullmatch(r"[-\d\s,]*", text)


def parse_variables(
    text: str, names: Mapping[int, str], groups: Mapping[int, str], error: Callable[[str], Exception]
) -> VariableList:
    """`names` and `groups` are those of the named variables. A name may hold commas: the longest that fits counts."""
    chosen_by: dict[str, list[int]] = {}
    for variable, group in groups.items():
        chosen_by.setdefault(group, []).append(variable)
    chosen_by |= {name: [variable] for variable, name in names.items() if not RANGE.fullmatch(name)}
    ranges, named, pieces = [], [], text.rstrip(", ").split(",")
    while pieces:
        candidates = (",".join(pieces[:count]).strip() for count in range(min(len(pieces), MOST_COMMAS), 0, -1))
        if word := next((word for word in candidates if word in chosen_by), None):
            named += chosen_by[word]
            del pieces[: word.count(",") + 1]
        elif (match := RANGE.fullmatch(pieces[0])) and 0 < int(match[1]) <= int(match[2] or match[1]):
            ranges.append((int(match[1]), int(match[2] or match[1])))
            del pieces[0]
        else:
            raise error(_unknown(pieces, list(chosen_by)))
    return VariableList(tuple(ranges), tuple(named))


def _unknown(pieces: list[str], known: list[str]) -> str:
    word = pieces[0].strip()
    if not has_names(word):
        return f"{word!r} is no variable or range of variables. Write a list such as 1-100,205."
    for piece in pieces[1:MOST_COMMAS]:
        if sum(map(word.count, "([{")) > sum(map(word.count, ")]}")):
            word += f",{piece}"
    if not known:
        return f"{word!r} is no variable or range of variables, and the formula has no names. Give them with --names."
    return f"No variable and no group is named {word!r}. {name_suggestion(word, known)}"


def name_suggestion(word: str, known: list[str]) -> str:
    return suggestion(word, known[:MOST_SUGGESTED], "The view variable_names lists the names.")
