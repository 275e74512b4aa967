"""The query `stickiness`: a run's map of stickiness, and its blocks."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queries.errors import UsageError
from queries.figures.declaration import Answer, Shown
from queries.figures.names import member_columns, names_and_groups, watched_in
from queries.figures.parameters import Parameter
from queries.figures.request import Request
from queries.figures.similarity import load_sticks
from queries.figures.stickiness import COVERAGE, sticky_figure
from queries.figures.wording import counted, number
from queries.reader import Reader
from queries.statistics.blocks import Blocks, find_blocks

COLUMNS = ["run_id", "size", "within", "outside", "members", "names", "coverage"]


class StickyMap(NamedTuple):
    """The stickiness of each two watched variables of a run, ordered so that those of one block stand together."""

    items: list[int]  # variables or literals, in the order of the clustering
    grid: NDArray[np.float64]  # their stickiness, in that order
    blocks: Blocks
    paired: int  # how many watched ones met another. If they are too many, `items` are a sample of them.


def sticky_map(reader: Reader, request: Request, run_id: int) -> StickyMap | None:
    """Return a run's map, of at most `limit` variables, or None if no two watched variables met."""
    most = None if request["limit"] is None else int(request["limit"])
    if most is not None and most < 2:
        raise UsageError("Parameter limit must be at least 2: stickiness is of pairs.")
    return reader.remember(("sticky map", run_id, most), partial(_make_map, reader, run_id, most))


def _make_map(reader: Reader, run_id: int, most: int | None) -> StickyMap | None:
    sticks = load_sticks(reader, run_id)
    triangle = sticks.grid()  # each pair stands once, above the diagonal
    paired = np.flatnonzero(triangle.any(axis=0) | triangle.any(axis=1))
    watched = len(triangle)
    alone = watched - len(paired)
    if alone:
        reader.note(f"Left out of run {run_id}: {alone:,} of the {watched:,} watched, which never met another.")
    if not len(paired):
        return None

    shuffled = np.random.RandomState(0).permutation(paired)
    sample = np.sort(shuffled[:most])
    above = triangle[np.ix_(sample, sample)]
    grid = above + above.T + np.eye(len(sample))
    blocks = find_blocks(grid)
    items = sticks.items[sample][blocks.order].tolist()
    return StickyMap(items, grid[np.ix_(blocks.order, blocks.order)], blocks, len(paired))


def blocks_of_runs(reader: Reader, request: Request, runs: pd.DataFrame) -> pd.DataFrame:
    """Return the query's table, with a row for each block. A run without clear blocks gets one, of all variables."""
    rows = []
    for run_id, coverage in runs.itertuples(index=False):
        run_map = sticky_map(reader, request, run_id)
        if run_map is None:
            continue
        names, _ = names_and_groups(reader, run_id, watched_in(run_id))
        blocks = run_map.blocks.stretches or [range(len(run_map.items))]
        for block in blocks:
            members = sorted(run_map.items[block.start : block.stop], key=abs)
            within, outside = _mean_stickiness(run_map.grid, block)
            row = {"run_id": run_id, "within": within, "outside": outside, "coverage": coverage}
            rows.append(row | member_columns(members, names))
    return pd.DataFrame(rows, columns=COLUMNS)


def _mean_stickiness(grid: NDArray[np.float64], block: range) -> tuple[float, float]:
    """Return the mean stickiness of two members of a block, and that of a member with a variable outside it."""
    size = len(block)
    rows = grid[block.start : block.stop]
    sum_inside = rows[:, block].sum()
    within = (sum_inside - size) / (size * (size - 1))  # without the 1 of each member with itself
    pairs_outside = size * (len(grid) - size)
    if not pairs_outside:
        return within, np.nan
    return within, (rows.sum() - sum_inside) / pairs_outside


def verdict(answer: Answer) -> str:
    """Say how many blocks the latest run has, and how they stand out."""
    run_id = int(answer.table["run_id"].max())
    run_map = sticky_map(answer.reader, answer.request, run_id)
    assert run_map
    blocks = run_map.blocks
    mapped = len(run_map.items)
    kind = "sampled" if mapped < run_map.paired else "watched"
    unit = answer.reader.run_row(run_id)["sticky_by"]
    which = f"the {mapped:,} {kind} {unit}s"
    if not blocks.stretches:
        return f"In run {run_id}, {which} form no clear blocks. Their mean stickiness is {number(blocks.within)}."
    in_blocks = sum(map(len, blocks.stretches))
    if in_blocks < mapped:
        which = f"{in_blocks:,} of {which}"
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
    verdict=verdict,
)
def stickiness(request: Request) -> str:
    """The blocks of variables that share their decision levels, found by clustering.

    The column within is the mean stickiness of two members, and outside that of a member with any other variable. The
    blocks are fitted to this run, so they describe it; Sim says whether another run agrees. The SQL finds the runs.
    """
    return f"SELECT run_id, {COVERAGE} AS coverage FROM runs WHERE {request.chosen} ORDER BY run_id"
