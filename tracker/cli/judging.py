"""The commands that judge rules for keeping clauses."""

import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import analysis
from queries.errors import UsageError
from queries.outputs import is_standard_output
from queries.texts import printable, printable_lines
from tracker.cli import flags as f
from tracker.cli.terminal import show, wants_summary

if TYPE_CHECKING:
    from analysis.reports.summaries import Summary
    from queries.reader import Reader

GRID = "--set schedule=sqrt --set clean_interval=500,1200 --set clean_fraction=0.45,0.65"


def rank(
    run: f.Runs = None,
    where: f.Where = None,
    split: f.Split = None,
    feature: Annotated[list[str] | None, Option(metavar="SQL", help="Your own feature; the highest are kept.")] = None,
    counter: Annotated[
        str, Option(metavar="NAME", help="props, bogoprops, decisions, conflicts, used, implied or core.")
    ] = "props",
    keep: Annotated[str, Option(metavar="LIST", help="How many of the clauses to keep: 25, 25% or 0.25.")] = "10,25,50",
    format: f.Answer = None,
    db: f.Db = f.DATABASE,
    columns: f.Columns = None,
    notes: f.Notes = False,
) -> None:
    """Find the feature that best picks the clauses to keep."""
    runs, features, kept = f.chosen_runs(run, where), feature or (), shares(keep)
    if not wants_summary(format, columns):
        kept = [100 if share == 1 else share for share in kept]  # `rank` would ask whether 1 means 1%
        frame = analysis.rank(f.recovered(db), runs=runs, features=features, counter=counter, keep=kept, split=split)
        return show(frame, format, columns=columns)
    from analysis.reports.summaries import of_rank
    from analysis.rules.ranking import ranks
    from tracker.cli.summary import show_summaries

    def summaries(reader: "Reader") -> "list[Summary]":
        return of_rank(reader, lambda chosen: ranks(reader, chosen, features, counter, kept), runs, split)

    show_summaries(f.recovered(db), summaries, notes)


def learn(
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write the rule here.")] = None,
    run: f.Runs = None,
    where: f.Where = None,
    feature: Annotated[list[str] | None, Option(metavar="SQL", help="A further term for the rule.")] = None,
    counter: Annotated[str, Option(metavar="NAME", help="The worth to predict, as in `track rank`.")] = "used",
    format: f.Output = f.Format.table,
    db: f.Db = f.DATABASE,
    lean: Annotated[bool, Option("--lean", help="Few terms, and none whose counting slows the search.")] = False,
    columns: f.Columns = None,
) -> None:
    """Fit a keep rule to stored runs, and judge it on other families."""
    runs, features = f.chosen_runs(run, where), feature or ()
    frame = analysis.learn(f.recovered(db), output, runs=runs, features=features, counter=counter, lean=lean)
    if output and is_standard_output(output):
        return
    aside = sys.stdout if format == f.Format.table else sys.stderr
    print(printable_lines(frame.attrs["rule"]), file=aside)
    show(frame, format, columns=columns)
    for sentence in frame.attrs["advice"]:
        print(printable(sentence), file=aside)
    if output:
        name = printable(output)
        print(f"Wrote {name}. Race it: track sweep FOLDER --keep-by preset --keep-by {name}", file=aside)
    if output and not frame.attrs["advice"]:
        print(f"To fit its settings too, add {GRID}, and learn again with --run all.", file=aside)


def race(
    baseline: Annotated[str | None, Option(metavar="NAME", help="A solver; by default the first plain preset.")] = None,
    by: Annotated[
        str, Option(metavar="NAME", help="effort, bogoprops, conflicts, propagations or seconds.")
    ] = "effort",
    status: Annotated[str | None, Option(metavar="sat|unsat", help="Only the instances with this answer.")] = None,
    run: f.Runs = None,
    where: f.Where = None,
    split: f.Split = None,
    format: f.Answer = None,
    db: f.Db = f.DATABASE,
    columns: f.Columns = None,
    notes: f.Notes = False,
) -> None:
    """Test whether each solver needs less effort than a baseline."""
    runs = f.chosen_runs(run, where)
    if not wants_summary(format, columns):
        table = analysis.race(f.recovered(db), baseline=baseline, runs=runs, by=by, status=status, split=split)
        return show(table, format, columns=columns)
    from analysis.racing import race_table
    from analysis.reports.summaries import of_race
    from tracker.cli.summary import show_summaries

    def summaries(reader: "Reader") -> "list[Summary]":
        return [of_race(reader, lambda chosen: race_table(reader, baseline, chosen, by, status), runs, split)]

    show_summaries(f.recovered(db), summaries, notes)


def shares(text: str) -> list[float]:
    """A bare number below 1 is a share; any other is a percentage."""
    listed = []
    for part in text.rstrip(", ").split(","):
        if match := re.fullmatch(r"\s*([0-9]*\.?[0-9]+)\s*(%?)\s*", part):
            listed.append(float(match[1]) / (1 if float(match[1]) < 1 and not match[2] else 100))
        elif re.fullmatch(r"[0-9\s]+-[0-9\s]+", part):
            listed += [percent / 100 for percent in f.numbers(part, "--keep")]
        else:
            raise UsageError(f"--keep takes numbers such as 25, 12.5% or 0.25, not {part!r}.")
    if any(share > 1 for share in listed):
        raise UsageError("The share of clauses to keep must be above 0 and at most 100%.")
    return listed
