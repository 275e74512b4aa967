"""The query `stickiness`: a run's map of stickiness, and its blocks."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queries.errors import UsageError
from queries.figures.declaration import Answer, Parameter, Request, Shown
from queries.figures.names import names_and_groups, spelled, watched_in
from queries.figures.similarity import load_sticks
from queries.figures.stickiness import COVERAGE, sticky_figure
from queries.figures.wording import counted, number
from queries.reader import Reader
from queries.statistics.blocks import Blocks, find_blocks

COLUMNS = ["run_id", "size", "within", "outside", "members", "names", "coverage"]


class StickyMap(NamedTuple):
    items: list[int]  # variables or literals, in the order of the clustering
    grid: NDArray[np.float64]  # their stickiness, in that order
    blocks: Blocks
    paired: int  # the watched ones that met another. If they are too many, `items` are a sample of them.


def sticky_map(reader: Reader, ask: Request, run_id: int) -> StickyMap | None:
    """None if no two watched variables met."""
    most = None if ask["limit"] is None else int(ask["limit"])
    if most is not None and most < 2:
        raise UsageError("Parameter limit must be at least 2: stickiness is of pairs.")
    return reader.remember(("sticky map", run_id, most), partial(_sticky_map, reader, run_id, most))


def _sticky_map(reader: Reader, run_id: int, most: int | None) -> StickyMap | None:
    sticks = load_sticks(reader, run_id)
    matrix = sticks.grid()
    paired = np.flatnonzero(matrix.any(axis=0) | matrix.any(axis=1))
    if alone := len(matrix) - len(paired):
        reader.note(f"Left out of run {run_id}: {alone:,} of the {len(matrix):,} watched, which never met another.")
    if not len(paired):
        return None
    shown = np.sort(np.random.RandomState(0).permutation(paired)[:most])
    above = matrix[np.ix_(shown, shown)]
    grid = above + above.T + np.eye(len(shown))
    blocks = find_blocks(grid)
    items = sticks.items[shown][blocks.order].tolist()
    return StickyMap(items, grid[np.ix_(blocks.order, blocks.order)], blocks, len(paired))


def blocks_of_runs(reader: Reader, ask: Request, runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each block. A run without clear blocks gets one row, of all its variables."""
    rows = []
    for run_id, coverage in runs.itertuples(index=False):
        if (found := sticky_map(reader, ask, run_id)) is None:
            continue
        names, _ = names_and_groups(reader, run_id, watched_in(run_id))
        for stretch in found.blocks.stretches or [range(len(found.items))]:
            size, members = len(stretch), sorted(found.items[stretch.start : stretch.stop], key=abs)
            own = found.grid[stretch.start : stretch.stop]
            inside, outside = own[:, stretch].sum(), size * (len(found.items) - size)
            row = {"run_id": run_id, "size": size, "within": (inside - size) / (size * (size - 1))}
            row["outside"] = (own.sum() - inside) / outside if outside else np.nan
            row |= {"members": ",".join(map(str, members)), "coverage": coverage}
            if names:
                row["names"] = ", ".join(spelled(member, names) for member in members)
            rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)


def blocks_of_latest_run(answer: Answer) -> str:
    run_id = int(answer.table["run_id"].max())
    found = sticky_map(answer.reader, answer.request, run_id)
    assert found
    blocks, unit = found.blocks, answer.reader.run_row(run_id)["sticky_by"]
    shown = f"{len(found.items):,} {'sampled' if len(found.items) < found.paired else 'watched'} {unit}s"
    if not blocks.stretches:
        return f"In run {run_id}, the {shown} form no clear blocks. Their mean stickiness is {number(blocks.within)}."
    members = sum(map(len, blocks.stretches))
    which = f"the {shown}" if members == len(found.items) else f"{members:,} of the {shown}"
    return (
        f"In run {run_id}, {which} form {counted(len(blocks.stretches), 'block')}. "
        f"The mean stickiness is {number(blocks.within)} within a block, and {number(blocks.between)} elsewhere."
    )


@sticky_figure(
    "stickiness",
    table="sticky_vars",
    parameters={"limit": Parameter(("1024",), "the most variables to cluster; of more, a sample is drawn", int)},
    estimator=blocks_of_runs,
    title="Blocks of variables that stick together, and their mean stickiness from 0 to 1",
    shown=["run_id", Shown("variables", "size"), "within", "outside", Shown("members", "members", names="names")],
    verdict=blocks_of_latest_run,
)
def stickiness(ask: Request) -> str:
    """The blocks of variables that share their decision levels, found by clustering.

    The column within is the mean stickiness of two members, and outside that of a member with any other variable. The
    blocks are fitted to this run, so they describe it; Sim says whether another run agrees. The SQL finds the runs.
    """
    return f"SELECT run_id, {COVERAGE} AS coverage FROM runs WHERE {ask.chosen} ORDER BY run_id"
