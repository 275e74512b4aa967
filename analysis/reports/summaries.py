"""What a person reads in place of a whole table: a title that names the unit, a few columns, and one sentence."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from analysis.reports.tables import is_numeric, plain, readable
from queries.figures.asking import ask_named
from queries.figures.catalog import named_query
from queries.figures.cells import FEW, well_supported
from queries.figures.declaration import NamedQuery, Shown
from queries.figures.wording import band, describe, number, quoted, title_of
from queries.reader import Reader, Runs

MOST_COLUMNS = 6
COUNTS = ("clauses", "samples", "probes", "conflicts_lived")  # of what stands behind a row
NAMES = ("run_id", "run_a", "run_b", "seed", "idx", "x", "y", "partner")  # numbers that count nothing


class Column(NamedTuple):
    heading: str
    cells: list[str]
    numeric: bool = True


class Summary(NamedTuple):
    title: str
    columns: list[Column]
    sentence: str
    series: bool = False  # where not all rows fit, show some from all along it, and not the first
    thin_rows: int = 0  # left out, since few clauses or instances stand behind them


def of_query(reader: Reader, name: str, runs: Runs, params: Mapping[str, Any]) -> Summary:
    query = named_query(name)
    wider = {"bands": "doubling"} if params.get("solvers") == "apart" and "bands" in query.parameters else {}
    frame = ask_named(reader, name, runs, query.in_short | wider | dict(params))
    return of_frame(reader, query, frame, frame.attrs["runs"])


def of_frame(reader: Reader, query: NamedQuery, frame: pd.DataFrame, run_ids: Sequence[int]) -> Summary:
    params = frame.attrs.get("params", {})
    title = title_of(query.title or query.summary.rstrip("."), params)
    title += f" ({describe(reader, run_ids, params=params)})" if run_ids else ""
    if frame.empty:
        return Summary(title, [], "These runs give no rows.")
    count = next((name for name in COUNTS if name in frame), None)
    rows = frame
    if count and "instances" in frame and {"glue", "size", "value"} & set(frame):
        rows = well_supported(frame.assign(instances=frame.get("relative_instances", frame["instances"])), count)
        rows = rows[~rows[FEW]] if (~rows[FEW]).sum() >= 3 else rows
    shown = [_as_shown(column) for column in query.shown]
    if "solver" in rows and rows["solver"].nunique() > 1 and not {"solver", "run_id"} & set(query.shown):
        shown.insert(0, _as_shown("solver"))
    if query.across and count:
        widest = MOST_COLUMNS - len(shown) + 2  # `across` and the value have no columns of their own
        rows = rows[rows[query.across].isin(rows.groupby(query.across)[count].sum().nlargest(widest).index)]
        columns = _grid(rows, shown, query.across, params.get("bands"))
    else:
        columns = [column_of(rows, column, params.get("bands")) for column in _worth_showing(rows, shown)]
    return Summary(title, columns, query.sentence(reader, frame), query.series, len(frame) - len(rows))


def _as_shown(column: Shown | str) -> Shown:
    return column if isinstance(column, Shown) else Shown(column.removesuffix("_id").replace("_", " "), column)


def _worth_showing(rows: pd.DataFrame, shown: list[Shown]) -> list[Shown]:
    """The title names a single run. Over several instances, a plain mean is mostly that of the largest, and misleads.

    Where there are still too many columns, a count goes first.
    """
    kept = [column for column in shown if rows[column.column].notna().any()]
    if len(kept) > 2 and "run_id" in rows and rows["run_id"].nunique() == 1:
        kept = [column for column in kept if column.column != "run_id"]
    if "relative_instances" in rows and rows["relative_instances"].max() > 1 and kept[-1].column == "relative":
        kept = [column for column in kept if column.column != "mean"]
    if len(kept) > MOST_COLUMNS:
        kept = [column for column in kept if column.column not in COUNTS]
    return kept[:MOST_COLUMNS]


def column_of(rows: pd.DataFrame, shown: Shown, bands: str | None = None) -> Column:
    numeric = is_numeric(rows[[shown.column]])[0]
    whole = numeric and (rows[shown.column].dropna().astype(float) % 1 == 0).all()

    def text(row: Mapping[Any, Any]) -> str:
        value = plain(row[shown.column])
        if value is None or isinstance(value, str | bool):
            return readable(value)
        if shown.interval is not None:
            return quoted(row, shown.column, shown.interval, shown.percent)
        if shown.heading in ("glue", "size") and shown.heading == shown.column:
            return band(int(value), bands, "-")
        if whole and not shown.percent:
            return str(int(value)) if shown.column in NAMES else f"{int(value):,}"
        return number(value, shown.percent)

    cells = [text(row) for row in rows.to_dict("records")]
    has_intervals = shown.interval is not None and rows[f"{shown.interval}low"].notna().any()
    heading = f"{shown.heading} (95% interval)" if has_intervals else shown.heading
    return Column(heading, cells, numeric)


def _grid(rows: pd.DataFrame, shown: list[Shown], across: str, bands: str | None) -> list[Column]:
    """The last of `shown` fills the grid. It has a column for each value of `across`."""
    *keys, value = shown
    down = [column for column in keys if column.column != across]
    grid = rows.pivot(index=[column.column for column in down], columns=across, values=value.column)
    grid = grid.dropna(how="all").rename(columns=str).reset_index()
    inner = [Shown(f"{across} {band(start, bands, '-')}", str(start)) for start in sorted(rows[across].unique())]
    return [column_of(grid, column, bands) for column in (*down, *inner)]


def answer_of_run(reader: Reader, run_id: int, names: Sequence[str]) -> str:
    """The sentences of these named queries on one run."""
    sentences = []
    for name in names:
        query = named_query(name)
        frame = ask_named(reader, name, run_id, query.in_short)
        if len(frame):
            sentences.append(query.sentence(reader, frame))
    return " ".join(dict.fromkeys(sentences))


def of_pairs(reader: Reader, pairs: pd.DataFrame) -> Summary:
    """Of `compare`, which has the columns of the query `sim`, and an interval."""
    shown = [
        Shown("Sim", "sim", "") if column == Shown("Sim", "sim") else column for column in named_query("sim").shown
    ]
    shown += ["first_similarity"] if "first_similarity" in pairs else []
    run_ids = sorted({*pairs["run_a"], *pairs["run_b"]})
    return of_frame(reader, replace(named_query("sim"), shown=shown), pairs, run_ids)


def of_rank(reader: Reader, ranks: pd.DataFrame) -> Summary:
    from analysis.reports.headlines import nearest_a_quarter, rank_sentence
    from analysis.rules.rounds import WORTH

    worth, shares = WORTH.get(ranks.attrs["counter"], "savings"), list(ranks["keep"].unique())[: MOST_COLUMNS - 1]
    title = f"Share of the next round's {worth} in the clauses that each feature would keep"
    features = ranks.loc[ranks["keep"] == nearest_a_quarter(ranks), "feature"]
    columns = [Column("feature", list(map(readable, features)), numeric=False)]
    for share in shares:
        rows = ranks[ranks["keep"] == share].set_index("feature").reindex(features)
        interval = "" if share == nearest_a_quarter(ranks) else None
        columns.append(column_of(rows, Shown(f"keeping {100 * share:g}%", "share", interval, percent=True)))
    sentence = rank_sentence(ranks, ranks.attrs["warnings"])
    return Summary(f"{title} ({describe(reader, ranks.attrs['runs'])})", columns, sentence)


def of_race(reader: Reader, table: pd.DataFrame) -> Summary:
    from analysis.racing import race_sentence

    title = f"{table.attrs['by'].capitalize()} as a multiple of that of {table['baseline'].iloc[0]}; below 1 is better"
    shown = [
        Shown("solver", "solver"),
        Shown("ratio", "ratio", ""),
        Shown("wins", "wins"),
        Shown("losses", "losses"),
        Shown("conflicts", "conflicts_ratio"),
        Shown("cost of each", "cost_ratio"),
    ]
    columns = [column_of(table, column) for column in shown]
    return Summary(f"{title} ({describe(reader, table.attrs['runs'])})", columns, race_sentence(table))
