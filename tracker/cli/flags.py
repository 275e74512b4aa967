"""The flags that commands share, and their parsing."""

import re
from dataclasses import fields
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from queries.errors import UsageError
from tracker.measures.registry import MEASURES

if TYPE_CHECKING:
    from tracker.job import Job

DATABASE = Path("track.duckdb")
MOST_LISTED = 10**7


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"


File = Annotated[Path, Argument(metavar="FILE", help="DIMACS CNF: plain or compressed; - is standard input.")]
Db = Annotated[Path, Option("--db", metavar="FILE", help="The database.")]
Output = Annotated[Format, Option("--format", help="How to print the rows.")]
Runs = Annotated[list[str] | None, Option("--run", metavar="RUNS", help="Runs, such as 3 or 1,4-6, or all.")]
Params = Annotated[list[str] | None, Option("--param", metavar="NAME=VALUE", help="A parameter; --list shows them.")]
Instance = Annotated[str | None, Option(metavar="NAME", help="All runs on the file of this name.")]
Preset = Annotated[str, Option(metavar="NAME", help="See `track presets`. Add +gb for Glue Bumping.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="See `track options`.")]
Preprocess = Annotated[bool, Option("--preprocess", help="Short for --set preprocess=true.")]
Seed = Annotated[int, Option(metavar="N", help="0 is the solver's plain order; any other changes the search.")]
Shuffle = Annotated[int, Option(metavar="N", help="Permute variables, clauses and literals first, with this seed.")]
MaxConflicts = Annotated[int | None, Option(metavar="N", help="Stop after this many conflicts.")]
TimeLimit = Annotated[float | None, Option(metavar="SECONDS", help="Stop after this much solving time.")]
Proof = Annotated[Path | None, Option(metavar="FILE", help="Write a DRAT proof.")]
Strict = Annotated[bool, Option("--strict", help="Make warnings on the input errors.")]
Label = Annotated[str | None, Option(metavar="TEXT", help="Your own text, kept with the run.")]
Measure = Annotated[str, Option(metavar="LIST", help=f"Of {', '.join(MEASURES)}; all; none.")]
Features = Annotated[
    list[str] | None, Option("--feature", metavar="FILE:NAME", help="Store what your function gives each new clause.")
]
RULE = "a feature of `track rank`, SQL on its columns, a .sql file, FILE.py:NAME, or preset."
KeepBy = Annotated[str | None, Option(metavar="RULE", help=f"Keep the clauses that score highest by {RULE}")]
KeepByEach = Annotated[list[str] | None, Option("--keep-by", metavar="RULE", help=f"Each makes a solver: {RULE}")]
ClauseRate = Annotated[float, Option(metavar="RATE", help="Share of the learnt clauses to measure and store.")]
StickyVars = Annotated[str, Option(metavar="N|all|LIST", help="Variables to watch: a sample of N, all, or 1-100,205.")]
StickyBy = Annotated[str, Option(metavar="variable|literal", help="What stickiness counts.")]
Partners = Annotated[int, Option(metavar="N", help="Find each variable's N stickiest partners, by a second pass.")]
PropagationRate = Annotated[float, Option(metavar="RATE", help="Share of learnt clauses' propagations to measure.")]
ActivationRate = Annotated[float, Option(metavar="RATE", help="Share of new clauses to find the activation number of.")]


def assignments(texts: list[str] | None, flag: str) -> dict[str, str]:
    for text in texts or []:
        if "=" not in text:
            raise UsageError(f"{flag} takes NAME=VALUE, not {text!r}.")
    return {name.strip(): value for name, value in (text.split("=", 1) for text in texts or [])}


def job_of(arguments: dict[str, Any]) -> "Job":
    """The job that a command's arguments describe: those named as its fields, with --set and --preprocess."""
    from tracker.job import Job

    options = assignments(arguments.get("settings"), "--set")
    if arguments["preprocess"]:
        options = {"preprocess": "true"} | options
    return Job(options=options, **{spec.name: arguments[spec.name] for spec in fields(Job) if spec.name in arguments})


def numbers(text: str, flag: str) -> list[int]:
    """A list such as 1,4-6."""
    listed: list[int] = []
    for part in text.rstrip(", ").split(","):
        match = re.fullmatch(r"\s*([0-9]{1,10})\s*(?:-\s*([0-9]{1,10})\s*)?", part)
        if not match or not 0 <= int(match[2] or match[1]) - int(match[1]) < MOST_LISTED:
            raise UsageError(f"{flag} takes numbers and ranges such as 1,4-6, not {part!r}.")
        listed += range(int(match[1]), int(match[2] or match[1]) + 1)
    return listed


def chosen_runs(texts: list[str] | None) -> list[int] | Literal["all"] | None:
    if not texts:
        return None
    return "all" if "all" in texts else numbers(",".join(texts), "--run")


def recovered(db: Path) -> Path:
    """The database, once what dead runs left in its spool has been loaded."""
    from tracker.spool.folders import recover

    recover(db)
    return db
