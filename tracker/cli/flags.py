"""The flags that commands share, and their parsing."""

import re
from collections.abc import Callable, Collection
from enum import StrEnum
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from typer import Argument, Option

from queries.choice import Choice, Condition
from queries.errors import UsageError
from queries.storage.paths import DEFAULT_DATABASE
from tracker.jobs.measure_names import MEASURES

if TYPE_CHECKING:
    from tracker.jobs.job import Job
    from tracker.jobs.own_heuristic import GivenHeuristic

Command = Callable[..., None]
DATABASE = Path(DEFAULT_DATABASE)
MOST_LISTED = 10**7


class Format(StrEnum):
    summary = "summary"
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"


File = Annotated[Path, Argument(metavar="FILE", help="DIMACS CNF: plain or compressed; - is standard input.")]
Db = Annotated[Path, Option("--db", metavar="FILE", help="The database.")]
Output = Annotated[Format, Option("--format", help="How to print the rows.")]
Answer = Annotated[Format | None, Option("--format", help="By default a summary on a terminal, else the whole table.")]
Columns = Annotated[str | None, Option("--columns", metavar="LIST", help="Print only these, in this order.")]
Notes = Annotated[bool, Option("--notes", help="Beside a summary or a plot, show all that was left out or merged.")]
NoTitle = Annotated[
    bool, Option("--no-title", help="Leave out the plot's title and footer, and print them as a caption.")
]
Live = Annotated[bool, Option("--live", help="Read the last checkpoint of the runs that are still going, too.")]
Runs = Annotated[list[str] | None, Option("--run", metavar="RUNS", help="Runs, such as 3 or 1,4-6, or all.")]
Where = Annotated[
    list[str] | None,
    Option("--where", metavar="NAME=A,B", help="Runs by a column, such as family, solver or seed; * matches anything."),
]
Split = Annotated[str | None, Option("--split", metavar="NAME", help="Once for each value of such a column.")]
Params = Annotated[
    list[str] | None, Option("--param", metavar="NAME=VALUE", help="A parameter; NAME --help explains them.")
]
Instance = Annotated[str | None, Option(metavar="NAME", help="All runs on the file of this name.")]
Names = Annotated[
    Path | None,
    Option("--names", metavar="FILE", help="Names of variables: a table with the header variable,name, or a formula."),
]
Proof = Annotated[Path | None, Option(metavar="FILE", help="Write a DRAT proof.")]
RULE = "a feature of `track rank`, SQL on its columns, a .sql file, FILE.py:NAME, or preset."
KeepByEach = Annotated[list[str] | None, Option("--keep-by", metavar="RULE", help=f"Each makes a solver: {RULE}")]
HEURISTIC = "FILE.py:CLASS, run:N for that of a stored run, or preset."
HeuristicEach = Annotated[
    list[str] | None, Option("--heuristic", metavar="FILE:CLASS", help=f"Each makes a solver: {HEURISTIC}")
]


class Flag(NamedTuple):
    kind: Any
    default: Any
    metavar: str | None
    help: str
    spelling: str | None = None  # where it is not the name's own


# The flags of a job, under the names of its fields. `settings` and `preprocess` make its `options`.
SOLVING = {
    "preset": Flag(str, "glucose4", "NAME", "See `track presets`. Add +gb for Glue Bumping."),
    "settings": Flag(
        list[str] | None, None, "NAME=VALUE", "See `track options`; or a field of the heuristic.", "--set"
    ),
    "preprocess": Flag(bool, False, None, "Short for --set preprocess=true."),
    "keep_by": Flag(str | None, None, "RULE", f"Keep the clauses that score highest by {RULE}"),
    "heuristic": Flag(str | None, None, "FILE:CLASS", f"Bump, restart or choose polarities by {HEURISTIC}"),
    "plain_python": Flag(bool, False, None, "Do not compile the heuristic, so that a debugger works. It is slow."),
    "features": Flag(
        list[str] | None, None, "FILE:NAME", "Store what your function gives each new clause.", "--feature"
    ),
    "seed": Flag(int, 0, "N", "0 is the solver's plain order; any other changes the search."),
    "shuffle": Flag(int, 0, "N", "Permute variables, clauses and literals first, with this seed."),
    "max_conflicts": Flag(int | None, None, "N", "Stop after this many conflicts."),
    "max_effort": Flag(float | None, None, "EFFORT", "Stop alike on any machine: 1e9 is about a second of solving."),
    "time_limit": Flag(float | None, None, "SECONDS", "Stop after this much solving time."),
    "strict": Flag(bool, False, None, "Make warnings on the input errors."),
}
STICKINESS = {
    "sticky_vars": Flag(
        str, "1024", "N|all|named|LIST", "Variables to watch: a sample of N, all, the named, or 1-100,205,x[1]."
    ),
    "sticky_by": Flag(str, "variable", "variable|literal", "What stickiness counts."),
}
MEASURING = {
    "measure": Flag(str, "usefulness,stickiness", "LIST", f"Of {', '.join(MEASURES)}; all; none."),
    **STICKINESS,
    "partners": Flag(int, 0, "N", "Find each variable's N stickiest partners, by a second pass."),
    "propagation_rate": Flag(float, 0.005, "RATE", "Share of learnt clauses' propagations to measure."),
    "activation_rate": Flag(float, 0.1, "RATE", "Share of new clauses to find the activation number of."),
    "clause_rate": Flag(float, 1.0, "RATE", "Share of the learnt clauses to measure and store."),
    "label": Flag(str | None, None, "TEXT", "Your own text, kept with the run."),
}


def option(name: str) -> Any:
    flag = (SOLVING | MEASURING)[name]
    return Option(flag.spelling or "--" + name.replace("_", "-"), metavar=flag.metavar, help=flag.help)


# For commands that make no job.
Preset = Annotated[str, option("preset")]
StickyVars = Annotated[str, option("sticky_vars")]
StickyBy = Annotated[str, option("sticky_by")]
Label = Annotated[str | None, option("label")]


def taking(flags: dict[str, Flag], but: Collection[str] = ()) -> Callable[[Command], Command]:
    """Gives a command these flags, after its own. They arrive in its `**flags`, which `job_of` takes."""

    def add_flags(command: Command) -> Command:
        parameters = [own for own in signature(command).parameters.values() if own.kind != own.VAR_KEYWORD]
        for name, flag in flags.items():
            if name not in but:
                kind = Annotated[flag.kind, option(name)]  # type: ignore[name-defined]
                parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=flag.default, annotation=kind))
        vars(command)["__signature__"] = Signature(parameters)  # which is where Typer looks
        return command

    return add_flags


def assignments(texts: list[str] | None, flag: str) -> dict[str, str]:
    for text in texts or []:
        if "=" not in text:
            raise UsageError(f"{flag} takes NAME=VALUE, not {text!r}.")
    return {name.strip(): value for name, value in (text.split("=", 1) for text in texts or [])}


def heuristic_of(text: str | None, db: Path) -> "GivenHeuristic":
    from tracker.jobs.own_heuristic import STORED

    if not (stored := STORED.fullmatch(text or "")):
        return text
    from tracker.repeating.stored_jobs import stored_heuristic

    return stored_heuristic(int(stored[1]), recovered(db))


def job_of(flags: dict[str, Any], db: Path = DATABASE) -> "Job":
    from tracker.jobs.job import Job

    fields: dict[str, Any] = flags | {"heuristic": heuristic_of(flags.get("heuristic"), db)}
    options = assignments(fields.pop("settings", None), "--set")
    if fields.pop("preprocess"):
        options = {"preprocess": "true"} | options
    return Job(options=options, **fields)


def numbers(text: str, flag: str) -> list[int]:
    """A list such as 1,4-6."""
    listed: list[int] = []
    for part in text.rstrip(", ").split(","):
        match = re.fullmatch(r"\s*([0-9]{1,10})\s*(?:-\s*([0-9]{1,10})\s*)?", part)
        if not match or not 0 <= int(match[2] or match[1]) - int(match[1]) < MOST_LISTED:
            raise UsageError(f"{flag} takes numbers and ranges such as 1,4-6, not {part!r}.")
        listed += range(int(match[1]), int(match[2] or match[1]) + 1)
    return listed


def chosen_runs(texts: list[str] | None, where: list[str] | None) -> list[int] | Literal["all"] | Choice | None:
    """What --run and --where choose together."""
    numbered = None if not texts or "all" in texts else numbers(",".join(texts), "--run")
    if not where:
        return "all" if texts and numbered is None else numbered
    conditions = [Condition.from_text(*pair) for text in where for pair in assignments([text], "--where").items()]
    return Choice(tuple(conditions), None if numbered is None else tuple(numbered))


def recovered(db: Path) -> Path:
    """The database, once what dead runs left in its spool has been loaded."""
    from tracker.spool.recovery import recover

    recover(db)
    return db
