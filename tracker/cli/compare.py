"""`track compare`: the stickiness of runs, side by side."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Exit, Option

import analysis
from queries.errors import UsageError
from queries.home import expanded
from queries.outputs import check_targets, is_standard_output
from tracker.cli.database import DATABASE, recovered
from tracker.cli.display import announce_plot, status_line
from tracker.cli.exit_codes import code_of_signal
from tracker.cli.flags import SOLVING, STICKINESS, job_of, taking_flags
from tracker.cli.messages import counting_notices
from tracker.cli.parameters import (
    ColumnsOption,
    DbOption,
    InstanceOption,
    NamesOption,
    NotesOption,
    NoTitleOption,
    SummaryFormatOption,
    WhereOption,
)
from tracker.cli.parsing import ChosenRuns, chosen_runs, parse_numbers
from tracker.cli.terminal import show, wants_summary
from tracker.progress import run_progress

if TYPE_CHECKING:
    import pandas as pd

    from tracker.jobs.job import Job
    from tracker.running import RunResult


@taking_flags(SOLVING | STICKINESS, but=["seed"])
def compare(
    context: Context,
    given: Annotated[list[str] | None, Argument(metavar="RUN RUN...|all|FILE")] = None,
    seeds: Annotated[str | None, Option(metavar="LIST", help="Compare these seeds on FILE, such as 1,2,3.")] = None,
    instance: InstanceOption = None,
    where: WhereOption = None,
    variables: Annotated[str | None, Option("--vars", metavar="LIST", help="Only these: 1-100,x[1],y[#].")] = None,
    by_name: Annotated[bool, Option("--by-name", help="Match variables by their names, not their numbers.")] = False,
    names: NamesOption = None,
    first: Annotated[bool, Option("--first-similarity", help="Add the similarity that the paper rejects.")] = False,
    format: SummaryFormatOption = None,
    db: DbOption = DATABASE,
    out: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Draw it too: PNG, SVG or PDF.")] = None,
    no_title: NoTitleOption = False,
    columns: ColumnsOption = None,
    notes: NotesOption = False,
    **flags: Any,
) -> None:
    """Compare seeds or runs by their stickiness: Sim, beside chance.

    With FILE and --seeds, the runs that are missing are made first. `all` takes every pair that can be compared, and
    --where every such pair among its runs.
    """
    from analysis.reports.summaries import of_pairs
    from tracker.cli.summary import show_summaries

    words = [expanded(word) for word in given or []]
    _check_picture(out, no_title, db)  # before any run is made
    runs: ChosenRuns
    if seeds is None:
        _refuse_what_needs_seeds(context, words, names, flags)
        runs = _stored_runs(words, where)
    else:
        distinct_seeds = list(dict.fromkeys(parse_numbers(seeds, "--seeds")))
        if len(words) != 1 or instance or where or len(distinct_seeds) < 2:
            raise UsageError("--seeds takes two or more seeds, and one FILE: track compare FILE --seeds 1,2,3.")
        runs = _runs_of_seeds(Path(words[0]), job_of(flags, db), distinct_seeds, db, names)

    is_summary = wants_summary(format, columns)
    with counting_notices(shown=notes or not is_summary):
        pairs = analysis.compare(
            runs, recovered(db), instance=instance, variables=variables, first=first, by_name=by_name
        )

    if out and is_standard_output(out):
        _draw(pairs, out, no_title, db)
        return
    if is_summary:
        show_summaries(db, lambda reader: [of_pairs(reader, pairs)], notes)
    else:
        show(pairs, format, columns=columns)
    if out:
        with redirect_stdout(sys.stdout if is_summary else sys.stderr):  # nothing may follow a table in its output
            _draw(pairs, out, no_title, db)


def _check_picture(out: Path | None, no_title: bool, db: Path) -> None:
    """Raise an error if the picture cannot be written to `out`, or --no-title is given without a picture."""
    if out:
        from analysis.plots.files import format_of

        format_of(out)  # raises for an unknown ending
        check_targets([out], db)
    elif no_title:
        raise UsageError("--no-title is for a picture. Name its file with -o.")


def _refuse_what_needs_seeds(context: Context, words: list[str], names: Path | None, flags: dict[str, Any]) -> None:
    """Raise `UsageError` for a formula, or for any flag that only bears on new runs."""
    if len(words) == 1 and words != ["all"] and Path(words[0]).is_file():
        raise UsageError("With a FILE, name its seeds: --seeds 1,2,3. --instance takes the runs that it has.")
    if names:
        raise UsageError(
            "--names needs FILE and --seeds. For stored runs: track import --names FILE --instance FORMULA."
        )
    for parameter in context.command.params:
        if parameter.name not in flags:
            continue
        # All empty values count alike: a list that is not given may arrive empty, though its default is None.
        value = flags[parameter.name] or None
        default = parameter.default or None
        if value != default:
            raise UsageError(f"{parameter.opts[0]} shapes new runs, so it needs FILE and --seeds.")


def _stored_runs(words: list[str], where: list[str] | None) -> ChosenRuns:
    """Return the runs that the arguments and --where choose together. The list is empty if neither is given."""
    if words and words != ["all"]:
        parse_numbers(",".join(words), "RUN")  # so that an error names the argument, and not --run
    return chosen_runs(words, where) or []


def _runs_of_seeds(file: Path, job: "Job", seeds: list[int], db: Path, names: Path | None) -> list[int]:
    """Return the number of a run for each seed. Those that are missing are made, with a line printed for each."""
    from tracker.seeds import runs_of_seeds

    def report_run(result: "RunResult") -> None:
        ending = f"{result.status} in {result.row['solve_seconds']:.2f} s"
        print(f"Run {result.run_id}, seed {result.row['seed']}: {ending}", file=sys.stderr)
        if result.signal:
            print("Interrupted. The same command does what is missing.", file=sys.stderr)
            raise Exit(code_of_signal(result.signal))

    with status_line(f"Reading {file.name}") as update:

        def show_progress(row: dict[str, Any]) -> None:
            update(f"Seed {row['seed']}: {run_progress(row)}")

        return runs_of_seeds(file, job, seeds, db, show_progress, report_run, names)


def _draw(pairs: "pd.DataFrame", out: Path, no_title: bool, db: Path) -> None:
    from analysis.plots.plotting import plot_comparison

    figure = plot_comparison(pairs, out, db, titled=not no_title)
    announce_plot(out, caption=figure.get_label() if no_title else "")
