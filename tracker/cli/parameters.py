"""The arguments and options that several commands share, as annotated types from which Typer makes the help."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from tracker.cli.flags import typer_option


class Format(StrEnum):
    """The ways to print rows, which --format chooses among."""

    summary = "summary"
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"


# Files.
FileArgument = Annotated[Path, Argument(metavar="FILE", help="DIMACS CNF: plain or compressed; - is standard input.")]
DbOption = Annotated[Path, Option("--db", metavar="FILE", help="The database.")]
NamesOption = Annotated[
    Path | None,
    Option("--names", metavar="FILE", help="Names of variables: a table with the header variable,name, or a formula."),
]
ProofOption = Annotated[Path | None, Option(metavar="FILE", help="Write a DRAT proof.")]

# Which runs to read, and what to ask of them.
RunsOption = Annotated[list[str] | None, Option("--run", metavar="RUNS", help="Runs, such as 3 or 1,4-6, or all.")]
WhereOption = Annotated[
    list[str] | None,
    Option("--where", metavar="NAME=A,B", help="Runs by a column, such as family, solver or seed; * matches anything."),
]
InstanceOption = Annotated[str | None, Option(metavar="NAME", help="All runs on the file of this name.")]
LiveOption = Annotated[bool, Option("--live", help="Read the last checkpoint of the runs that are still going, too.")]
SplitOption = Annotated[str | None, Option("--split", metavar="NAME", help="Once for each value of such a column.")]
ParamsOption = Annotated[
    list[str] | None, Option("--param", metavar="NAME=VALUE", help="A parameter; NAME --help explains them.")
]

# What to print.
FormatOption = Annotated[Format, Option("--format", help="How to print the rows.")]
SummaryFormatOption = Annotated[
    Format | None, Option("--format", help="By default a summary on a terminal, else the whole table.")
]
ColumnsOption = Annotated[str | None, Option("--columns", metavar="LIST", help="Print only these, in this order.")]
NotesOption = Annotated[
    bool, Option("--notes", help="Beside a summary or a plot, show all that was left out or merged.")
]
NoTitleOption = Annotated[
    bool, Option("--no-title", help="Leave out the plot's title and footer, and print them as a caption.")
]

# Flags of a job, for commands that make no job.
PresetOption = Annotated[str, typer_option("preset")]
StickyVarsOption = Annotated[str, typer_option("sticky_vars")]
StickyByOption = Annotated[str, typer_option("sticky_by")]
LabelOption = Annotated[str | None, typer_option("label")]
