"""The commands that judge solvers and their rules for keeping clauses: `track rank`, `learn` and `race`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import analysis
from queries.outputs import is_standard_output
from queries.texts import printable, printable_lines
from tracker.cli.database import DATABASE, recovered
from tracker.cli.parameters import (
    ColumnsOption,
    DbOption,
    Format,
    FormatOption,
    NotesOption,
    RunsOption,
    SplitOption,
    SummaryFormatOption,
    WhereOption,
)
from tracker.cli.parsing import chosen_runs, parse_shares
from tracker.cli.terminal import show, wants_summary

if TYPE_CHECKING:
    from analysis.reports.summary_tables import Summary
    from queries.reader import Reader

# The flags that `learn` suggests for a sweep, from whose runs it can then fit a rule's settings.
SETTINGS_TO_SWEEP = "--set schedule=sqrt --set clean_interval=500,1200 --set clean_fraction=0.45,0.65"


def rank(
    run: RunsOption = None,
    where: WhereOption = None,
    split: SplitOption = None,
    feature: Annotated[list[str] | None, Option(metavar="SQL", help="Your own feature; the highest are kept.")] = None,
    counter: Annotated[
        str, Option(metavar="NAME", help="props, bogoprops, decisions, conflicts, used, implied or core.")
    ] = "props",
    keep: Annotated[str, Option(metavar="LIST", help="How many of the clauses to keep: 25, 25% or 0.25.")] = "10,25,50",
    format: SummaryFormatOption = None,
    db: DbOption = DATABASE,
    columns: ColumnsOption = None,
    notes: NotesOption = False,
) -> None:
    """Find the feature that best picks the clauses to keep."""
    runs = chosen_runs(run, where)
    features = feature or ()
    shares = parse_shares(keep)
    if not wants_summary(format, columns):
        # `analysis.rank` takes percentages too, and would ask whether 1 means 1%.
        kept = [100 if share == 1 else share for share in shares]
        frame = analysis.rank(recovered(db), runs=runs, features=features, counter=counter, keep=kept, split=split)
        show(frame, format, columns=columns)
        return
    from analysis.reports.summaries import of_rank
    from analysis.rules.ranking import ranks
    from tracker.cli.summary import show_summaries

    def summarise(reader: "Reader") -> "list[Summary]":
        return of_rank(reader, lambda chosen: ranks(reader, chosen, features, counter, shares), runs, split)

    show_summaries(recovered(db), summarise, notes)


def learn(
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write the rule here.")] = None,
    run: RunsOption = None,
    where: WhereOption = None,
    feature: Annotated[list[str] | None, Option(metavar="SQL", help="A further term for the rule.")] = None,
    counter: Annotated[str, Option(metavar="NAME", help="The worth to predict, as in `track rank`.")] = "used",
    format: FormatOption = Format.table,
    db: DbOption = DATABASE,
    lean: Annotated[bool, Option("--lean", help="Few terms, and none whose counting slows the search.")] = False,
    columns: ColumnsOption = None,
) -> None:
    """Fit a keep rule to stored runs, and judge it on other families."""
    runs = chosen_runs(run, where)
    frame = analysis.learn(recovered(db), output, runs=runs, features=feature or (), counter=counter, lean=lean)
    if output and is_standard_output(output):
        return
    # In any other format, standard output is for a program, and gets the rows alone.
    remarks = sys.stdout if format == Format.table else sys.stderr
    advice = frame.attrs["advice"]
    print(printable_lines(frame.attrs["rule"]), file=remarks)
    show(frame, format, columns=columns)
    for sentence in advice:
        print(printable(sentence), file=remarks)
    if output:
        name = printable(output)
        print(f"Wrote {name}. Race it: track sweep FOLDER --keep-by preset --keep-by {name}", file=remarks)
        if not advice:
            print(f"To fit its settings too, add {SETTINGS_TO_SWEEP}, and learn again with --run all.", file=remarks)


def race(
    baseline: Annotated[str | None, Option(metavar="NAME", help="A solver; by default the first plain preset.")] = None,
    by: Annotated[
        str, Option(metavar="NAME", help="effort, bogoprops, conflicts, propagations or seconds.")
    ] = "effort",
    status: Annotated[str | None, Option(metavar="sat|unsat", help="Only the instances with this answer.")] = None,
    run: RunsOption = None,
    where: WhereOption = None,
    split: SplitOption = None,
    format: SummaryFormatOption = None,
    db: DbOption = DATABASE,
    columns: ColumnsOption = None,
    notes: NotesOption = False,
) -> None:
    """Test whether each solver needs less effort than a baseline."""
    runs = chosen_runs(run, where)
    if not wants_summary(format, columns):
        frame = analysis.race(recovered(db), baseline=baseline, runs=runs, by=by, status=status, split=split)
        show(frame, format, columns=columns)
        return
    from analysis.racing import race_table
    from analysis.reports.summaries import of_race
    from tracker.cli.summary import show_summaries

    def summarise(reader: "Reader") -> "list[Summary]":
        return [of_race(reader, lambda chosen: race_table(reader, baseline, chosen, by, status), runs, split)]

    show_summaries(recovered(db), summarise, notes)
