"""The flags that describe a job: their tables, how a command takes them, and the `Job` that they make."""

from collections.abc import Callable, Collection
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

from tracker.cli.database import DATABASE, recovered
from tracker.cli.parsing import parse_assignments
from tracker.jobs.measure_names import MEASURES

if TYPE_CHECKING:
    from tracker.jobs.job import Job
    from tracker.jobs.own_heuristic import GivenHeuristic

Command = Callable[..., None]

RULE_HELP = "a feature of `track rank`, SQL on its columns, a .sql file, FILE.py:NAME, or preset."
HEURISTIC_HELP = "FILE.py:CLASS, run:N for that of a stored run, or preset."


class Flag(NamedTuple):
    """What Typer needs to know of one flag of a job."""

    value_type: Any
    default: Any
    metavar: str | None  # what stands for the value in the help
    help: str
    spelling: str | None = None  # only where it is not the field's name with dashes


# The flags of a job, under the names of its fields. `settings` and `preprocess` make its `options`.
SOLVING = {
    "preset": Flag(str, "glucose4", "NAME", "See `track presets`. Add +gb for Glue Bumping."),
    "settings": Flag(
        list[str] | None, None, "NAME=VALUE", "See `track options`; or a field of the heuristic.", spelling="--set"
    ),
    "preprocess": Flag(bool, False, None, "Short for --set preprocess=true."),
    "keep_by": Flag(str | None, None, "RULE", f"Keep the clauses that score highest by {RULE_HELP}"),
    "heuristic": Flag(str | None, None, "FILE:CLASS", f"Bump, restart or choose polarities by {HEURISTIC_HELP}"),
    "plain_python": Flag(bool, False, None, "Do not compile the heuristic, so that a debugger works. It is slow."),
    "features": Flag(
        list[str] | None, None, "FILE:NAME", "Store what your function gives each new clause.", spelling="--feature"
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


def typer_option(name: str) -> Any:
    """Return Typer's declaration of the flag that has this name in the tables."""
    flag = (SOLVING | MEASURING)[name]
    spelling = flag.spelling or "--" + name.replace("_", "-")
    return Option(spelling, metavar=flag.metavar, help=flag.help)


def taking_flags(flags: dict[str, Flag], but: Collection[str] = ()) -> Callable[[Command], Command]:
    """Return a decorator that gives a command these flags after its own, but for those named in `but`.

    Their values arrive in the command's `**flags`, of which `job_of` makes a job.
    """

    def add_flags(command: Command) -> Command:
        parameters = [own for own in signature(command).parameters.values() if own.kind != Parameter.VAR_KEYWORD]
        for name, flag in flags.items():
            if name not in but:
                annotation = Annotated[flag.value_type, typer_option(name)]  # type: ignore[name-defined]
                parameters.append(Parameter(name, Parameter.KEYWORD_ONLY, default=flag.default, annotation=annotation))
        vars(command)["__signature__"] = Signature(parameters)  # which is where Typer looks
        return command

    return add_flags


def heuristic_of(text: str | None, db: Path) -> "GivenHeuristic":
    """Return the heuristic of a stored run if --heuristic says run:N. A job takes any other text as it is."""
    from tracker.jobs.own_heuristic import STORED

    stored = STORED.fullmatch(text or "")
    if not stored:
        return text
    from tracker.repeating.stored_jobs import stored_heuristic

    run_id = int(stored[1])
    return stored_heuristic(run_id, recovered(db))


def job_of(flags: dict[str, Any], db: Path = DATABASE) -> "Job":
    """Return the job that these values of flags describe. The database is read only for --heuristic run:N."""
    from tracker.jobs.job import Job

    fields = dict(flags)
    fields["heuristic"] = heuristic_of(fields.get("heuristic"), db)
    settings = fields.pop("settings", None)
    preprocess = fields.pop("preprocess")
    options = parse_assignments(settings, "--set")
    if preprocess:
        options = {"preprocess": "true"} | options
    return Job(options=options, **fields)
