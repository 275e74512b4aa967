"""The commands that judge rules for keeping clauses."""

from typing import Annotated

from typer import Option

import analysis
from tracker.cli import flags as f


def rank(
    run: f.Runs = None,
    feature: Annotated[list[str] | None, Option(metavar="SQL", help="Your own feature; the highest are kept.")] = None,
    counter: Annotated[str, Option(metavar="NAME", help="props, bogoprops or decisions.")] = "props",
    keep: Annotated[str, Option(metavar="LIST", help="Percentages of the clauses to keep.")] = "10,25,50",
    format: f.Output = f.Format.table,
    db: f.Db = f.DATABASE,
) -> None:
    """Find the feature that best picks the clauses to keep."""
    shares = [percent / 100 for percent in f.numbers(keep, "--keep")]
    frame = analysis.rank(
        f.recovered(db), runs=f.chosen_runs(run), features=feature or (), counter=counter, keep=shares
    )
    f.show(frame, format)
