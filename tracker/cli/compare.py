"""`track compare`: the stickiness of runs, side by side."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Context, Exit, Option

import analysis
from queries.choice import Choice
from queries.errors import UsageError
from queries.home import expanded
from queries.outputs import check_targets, is_standard_output
from tracker.cli import display
from tracker.cli import flags as f
from tracker.cli.terminal import counting_notices, show, wants_summary
from tracker.progress import run_progress

if TYPE_CHECKING:
    import pandas as pd

    from tracker.jobs.job import Job
    from tracker.running import RunResult


@f.taking(f.SOLVING | f.STICKINESS, but=["seed"])
def compare(
    context: Context,
    given: Annotated[list[str] | None, Argument(metavar="RUN RUN...|all|FILE")] = None,
    seeds: Annotated[str | None, Option(metavar="LIST", help="Compare these seeds on FILE, such as 1,2,3.")] = None,
    instance: f.Instance = None,
    where: f.Where = None,
    shared: Annotated[str | None, Option("--vars", metavar="LIST", help="Only these: 1-100,x[1],y[#].")] = None,
    by_name: Annotated[bool, Option("--by-name", help="Match variables by their names, not their numbers.")] = False,
    names: f.Names = None,
    first: Annotated[bool, Option("--first-similarity", help="Add the similarity that the paper rejects.")] = False,
    format: f.Answer = None,
    db: f.Db = f.DATABASE,
    out: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Draw it too: PNG, SVG or PDF.")] = None,
    no_title: f.NoTitle = False,
    columns: f.Columns = None,
    notes: f.Notes = False,
    **flags: Any,
) -> None:
    """Compare seeds or runs by their stickiness: Sim, beside chance.

    With FILE and --seeds, the runs that are missing are made first. `all` takes every pair that can be compared, and
    --where every such pair among its runs.
    """
    from analysis.reports.summaries import of_pairs
    from tracker.cli.summary import show_summaries

    chosen: list[int] | Literal["all"] | Choice
    given = [expanded(word) for word in given or []]
    _check_picture(out, no_title, db)  # before any run is made
    if seeds is not None:
        listed = list(dict.fromkeys(f.numbers(seeds, "--seeds")))
        if len(given) != 1 or instance or where or len(listed) < 2:
            raise UsageError("--seeds takes two or more seeds, and one FILE: track compare FILE --seeds 1,2,3.")
        chosen = _runs_of_seeds(Path(given[0]), f.job_of(flags, db), listed, db, names)
    else:
        if len(given) == 1 and given != ["all"] and Path(given[0]).is_file():
            raise UsageError("With a FILE, name its seeds: --seeds 1,2,3. --instance takes the runs that it has.")
        if names:
            raise UsageError(
                "--names needs FILE and --seeds. For stored runs: track import --names FILE --instance FORMULA."
            )
        for flag in context.command.params:
            if flag.name in flags and (flags[flag.name] or None) != (flag.default or None):
                raise UsageError(f"{flag.opts[0]} shapes new runs, so it needs FILE and --seeds.")
        chosen = "all" if given == ["all"] else f.numbers(",".join(given), "RUN") if given else []
        if where:
            chosen = f.chosen_runs(given, where) or []
    is_summary = wants_summary(format, columns)
    with counting_notices(notes or not is_summary):
        db = f.recovered(db)
        pairs = analysis.compare(chosen, db, instance=instance, variables=shared, first=first, by_name=by_name)
    if out and is_standard_output(out):
        return _draw(pairs, out, no_title, db)
    if is_summary:
        show_summaries(db, lambda reader: [of_pairs(reader, pairs)], notes)
    else:
        show(pairs, format, columns=columns)
    if out:
        with redirect_stdout(sys.stdout if is_summary else sys.stderr):  # a table stays a table
            _draw(pairs, out, no_title, db)


def _check_picture(out: Path | None, no_title: bool, db: Path) -> None:
    if out:
        from analysis.plots.files import format_of

        format_of(out)
        check_targets([out], db)
    elif no_title:
        raise UsageError("--no-title is for a picture. Name its file with -o.")


def _draw(pairs: "pd.DataFrame", out: Path, no_title: bool, db: Path) -> None:
    from analysis.plots.plotting import plot_comparison

    figure = plot_comparison(pairs, out, db, titled=not no_title)
    display.wrote_plot(out, figure.get_label() if no_title else "")


def _runs_of_seeds(file: Path, job: "Job", seeds: list[int], db: Path, names: Path | None) -> list[int]:
    from tracker.seeds import runs_of_seeds

    def made(result: "RunResult") -> None:
        ending = f"{result.status} in {result.row['solve_seconds']:.2f} s"
        print(f"Run {result.run_id}, seed {result.row['seed']}: {ending}", file=sys.stderr)
        if result.signal:
            print("Interrupted. The same command does what is missing.", file=sys.stderr)
            raise Exit(128 + result.signal)

    with display.status_line(f"Reading {file.name}") as update:

        def progress(row: dict[str, Any]) -> None:
            update(f"Seed {row['seed']}: {run_progress(row)}")

        return runs_of_seeds(file, job, seeds, db, progress, made, names)
