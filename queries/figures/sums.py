"""Runs a named query's SELECT. The groups of a split share one SELECT where they can, which is much faster."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from queries.figures.declaration import NamedQuery
from queries.figures.request import Request
from queries.figures.requesting import make_request
from queries.figures.rounds import runs_known_to_have_rows
from queries.frames import fetch_frame
from queries.reader import Reader


@dataclass
class WholeSplit:
    """A query on the runs of all the groups of a split."""

    request: Request
    sums: pd.DataFrame | None = None  # fetched when the first group can use them


def fetch_sums(reader: Reader, named: NamedQuery, request: Request) -> pd.DataFrame:
    """Return the rows of the SELECT. For a query with `of_run`, return a row of figures for each run that has rows."""
    sums = _figures_of_runs(reader, named, request) if named.of_run else fetch_frame(reader.raw, named.text(request))
    if "rounds" in request.values:
        runs_known_to_have_rows(reader, request).update(sums["run_id"].unique())
    return sums


def _figures_of_runs(reader: Reader, named: NamedQuery, request: Request) -> pd.DataFrame:
    """Return a row for each run: its names, and what `of_run` makes of its rows. The reader remembers the latter."""
    assert named.of_run
    runs = request.counted
    key = repr((named.name, request.values, request.found))
    figures_by_run = reader.remembered.setdefault(key, {})
    still_to_do = request.with_runs(~runs["run_id"].isin(figures_by_run))
    for batch in still_to_do.in_batches():
        rows = fetch_frame(reader.raw, named.text(batch))
        for run_id, rows_of_run in rows.groupby("run_id"):
            figures_by_run[run_id] = named.of_run(request, rows_of_run)

    names = runs.loc[runs["run_id"].isin(figures_by_run), ["run_id", "figure", "family", "formula"]]
    figures = pd.DataFrame([figures_by_run[run_id] for run_id in names["run_id"]], index=names.index)
    return names.rename(columns={"figure": "solver"}).join(figures)


def fetch_sums_of_group(
    reader: Reader, named: NamedQuery, request: Request, split_runs: tuple[int, ...], values: dict[str, Any]
) -> pd.DataFrame:
    """Return what `fetch_sums` would for one group of a split, cut from the sums of the whole split if possible.

    `split_runs` are the runs of all the groups, and `values` the parameters before any check narrowed them.
    """
    whole = _whole_split(reader, named, split_runs, values)
    if not _is_covered_by(named, request, whole.request):
        return fetch_sums(reader, named, request)
    if whole.sums is None:
        whole.sums = fetch_sums(reader, named, whole.request)
    if named.of_run:
        return fetch_sums(reader, named, request)  # every run's figures are remembered by now
    in_group = whole.sums["run_id"].isin(request.counted["run_id"])
    return whole.sums[in_group].reset_index(drop=True)


def _whole_split(reader: Reader, named: NamedQuery, split_runs: tuple[int, ...], values: dict[str, Any]) -> WholeSplit:
    key = named.name, repr(values), split_runs
    if key not in reader.remembered:
        with reader.holding_messages():  # each group tells its own
            reader.remembered[key] = WholeSplit(make_request(reader, named, split_runs, values))
    return reader.remembered[key]


def _is_covered_by(named: NamedQuery, group: Request, whole: Request) -> bool:
    """Return whether the SELECT of the whole split gives the very rows that the group needs.

    It does not where the group has other bands, or where it needs parts for the interval of its few runs.
    """
    widened_select = named.text(group).replace(group.chosen, whole.chosen)
    if widened_select != named.text(whole) or group.found != whole.found:
        return False
    return bool(group.counted["run_id"].isin(whole.counted["run_id"]).all())
