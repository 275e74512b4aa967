"""The parts of the report's page, as plain data that can pass between processes."""

from dataclasses import dataclass, field
from typing import NamedTuple

from queries.choice import Choice
from queries.reader import Message


class Scope(NamedTuple):
    """The runs of a report."""

    run_ids: list[int]
    families: list[tuple[str, Choice]]  # each with its name
    has: frozenset[str]  # what an item may need


class Table(NamedTuple):
    title: str
    headings: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]
    hidden: int  # further rows


class Picture(NamedTuple):
    png: str  # in base 64
    width: int  # in pixels of the page
    height: int
    map: dict[str, object] | None  # what `report.js` needs to name the cell under the pointer


@dataclass
class View:
    """A figure on all the runs, or on those of one family."""

    verdict: str
    family: int | None = None  # its place in `Scope.families`
    footer: str = ""
    picture: Picture | None = None
    tables: list[Table] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    command: str = ""
    sql: str = ""


class Section(NamedTuple):
    name: str
    question: str
    reading: str
    whole: View
    families: list[View]
