"""The parts of the report's page, as plain data that can pass between processes."""

from dataclasses import dataclass, field
from typing import NamedTuple

from analysis.reports.outline import Requirement
from queries.choice import Choice
from queries.reader import Message


class Scope(NamedTuple):
    """The runs of a report."""

    run_ids: list[int]
    families: list[tuple[str, Choice]]  # the name and the runs of each family that gets views of its own
    meets: frozenset[Requirement]


class PageTable(NamedTuple):
    """A table whose cells are the texts to show."""

    title: str
    headings: list[str]
    numeric: list[bool]  # for each column
    rows: list[tuple[str, ...]]
    hidden: int  # further rows


class Picture(NamedTuple):
    """A drawn plot."""

    png: str  # in base 64
    width: int  # in pixels of the page
    height: int
    map: dict[str, object] | None  # what `report.js` needs to name the cell under the pointer


@dataclass
class SectionView:
    """What a section shows for all the runs, or for those of one family."""

    verdict: str
    family: int | None = None  # its place in `Scope.families`
    footer: str = ""
    picture: Picture | None = None
    tables: list[PageTable] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    command: str = ""  # that gives the same result
    sql: str = ""


class Section(NamedTuple):
    """One question of the report, with its answers."""

    name: str
    question: str
    reading: str  # how to read the picture or the table
    whole: SectionView
    families: list[SectionView]
