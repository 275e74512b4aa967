"""Makes the short table of a summary: chooses the rows and columns worth showing, and writes their cells."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from analysis.reports.tables import heading_of, is_numeric, plain, readable
from queries.figures.cells import FEW, well_supported
from queries.figures.declaration import NamedQuery, Shown
from queries.figures.names import labelled
from queries.figures.request import Request
from queries.figures.wording import band, describe, number, quoted, title_of
from queries.reader import Reader

MOST_COLUMNS = 6
LEAST_WIDESPREAD_ROWS = 3  # if fewer rows come from most of the instances, the other rows are shown too
COUNTS = ("clauses", "samples", "probes", "conflicts_lived")  # the columns that say how much stands behind a row
IDENTIFIERS = ("run_id", "run_a", "run_b", "seed", "idx", "x", "y", "partner")  # numbers that count nothing
CURVE_KEYS = ("glue", "size", "value", "x")  # a table with one of these columns has a row for each point of a curve


class SummaryColumn(NamedTuple):
    """A column of a summary's table, as text."""

    heading: str
    cells: list[str]
    numeric: bool = True
    clipped_last: bool = False  # where the table is too wide


class Summary(NamedTuple):
    """What a person reads in place of a whole table: a title that names the unit, a few columns, and the verdict."""

    title: str
    columns: list[SummaryColumn]
    verdict: str
    series: bool = False  # where not all rows fit, show some from all along it, and not the first
    thin_rows: int = 0  # left out, since few clauses or instances stand behind them
    whole: bool = False  # every row is shown, even if that takes more than a screen
    key: Sequence[str] = ()  # lines below the table


def summarise_table(
    reader: Reader, query: NamedQuery, request: Request, run_ids: list[int], table: pd.DataFrame, verdict: str
) -> Summary:
    """Return the summary of a named query's table. `run_ids` are the runs that its title counts."""
    params = request.values
    title = title_of(query.title or query.summary.rstrip("."), params)
    if run_ids:
        title += f" ({describe(reader, run_ids, params=params)})"
    if table.empty:
        return Summary(title, [], verdict)

    table = table.copy(deep=False)
    table.attrs = {}  # which pandas would copy at every step
    count = next((name for name in COUNTS if name in table), None)
    rows = _without_thin_rows(table, count)
    shown = _declared_columns(query, params, rows)
    if query.across and count:
        room = MOST_COLUMNS - len(shown) + 2  # `across` and the value have no columns of their own
        most_common = rows.groupby(query.across)[count].sum().nlargest(room).index
        rows = rows[rows[query.across].isin(most_common)]
        columns = _grid(rows, shown, query.across, request)
    else:
        columns = [write_column(rows, column, request) for column in _worth_showing(rows, shown)]
    return Summary(title, columns, verdict, query.series, thin_rows=len(table) - len(rows))


def _without_thin_rows(table: pd.DataFrame, count: str | None) -> pd.DataFrame:
    """Leave out the points of a curve that rest on few clauses or few instances. Any other table stays whole."""
    is_curve = any(name in table for name in CURVE_KEYS)
    if not (count and "instances" in table and is_curve):
        return table
    instances = table.get("relative_instances", table["instances"])
    rows = well_supported(table.assign(instances=instances), count)
    widespread = rows[~rows[FEW]]
    return widespread if len(widespread) >= LEAST_WIDESPREAD_ROWS else rows


def _declared_columns(query: NamedQuery, params: dict[str, Any], rows: pd.DataFrame) -> list[Shown]:
    """Return the columns that a query declares for its summary, and first the solver's if the rows need that."""
    shown = []
    for column in query.shown:
        if isinstance(column, str):
            column = Shown(heading_of(column), column)
        shown.append(column._replace(heading=title_of(column.heading, params)))
    has_several_solvers = "solver" in rows and rows["solver"].nunique() > 1
    tells_solvers = any(column.column in ("solver", "run_id") for column in shown)
    if has_several_solvers and not tells_solvers:
        shown.insert(0, Shown("solver", "solver"))
    return shown


def _worth_showing(rows: pd.DataFrame, shown: list[Shown]) -> list[Shown]:
    """Return those of the columns that tell something, and at most `MOST_COLUMNS`."""
    kept = [column for column in shown if rows[column.column].notna().any()]
    # The title names a single instance, or a single run.
    if "run_a" in rows and rows["instance"].nunique() == 1:
        kept = _without(kept, "instance")
    if len(kept) > 2 and "run_id" in rows and rows["run_id"].nunique() == 1:
        kept = _without(kept, "run_id")
    # Over several instances, a plain mean is mostly that of the largest, and misleads.
    if "relative_instances" in rows and rows["relative_instances"].max() > 1 and kept[-1].column == "relative":
        kept = _without(kept, "mean")
    if len(kept) > MOST_COLUMNS:
        kept = _without(kept, *COUNTS)
    return kept[:MOST_COLUMNS]


def _without(shown: list[Shown], *names: str) -> list[Shown]:
    return [column for column in shown if column.column not in names]


def _grid(rows: pd.DataFrame, shown: list[Shown], across: str, request: Request) -> list[SummaryColumn]:
    """Return a grid with a column for each value of `across`. The last of `shown` fills its cells."""
    *keys, value = shown
    down = _without(keys, across)
    grid = rows.pivot(index=[column.column for column in down], columns=across, values=value.column)
    grid = grid.dropna(how="all").rename(columns=str).reset_index()
    starts = sorted(rows[across].unique())
    inner = [Shown(f"{across} {band(start, request['bands'], '-')}", str(start)) for start in starts]
    return [write_column(grid, column, request) for column in (*down, *inner)]


def write_column(rows: pd.DataFrame, shown: Shown, request: Request | None = None) -> SummaryColumn:
    """Write one column of the rows as text, as `shown` says."""
    if shown.names and rows[shown.names].notna().any():
        return _column_of_variables(shown.heading, rows[shown.column], rows[shown.names])

    values = rows[shown.column]
    numeric = is_numeric(values)
    is_whole = numeric and bool((values.dropna().astype(float) % 1 == 0).all())
    heading = shown.heading
    read = [shown.column]
    if shown.interval is not None:
        read += [f"{shown.interval}low", f"{shown.interval}high"]
        if rows[f"{shown.interval}low"].notna().any():
            heading += " (95% interval)"
    cells = []
    for row in zip(*(rows[name] for name in read), strict=True):
        cells.append(_write_cell(dict(zip(read, row, strict=True)), shown, request, is_whole))
    is_text = shown.cell is not None and not shown.is_band
    return SummaryColumn(heading, cells, numeric=numeric and not is_text, clipped_last=is_text)


def _column_of_variables(heading: str, variables: pd.Series, names: pd.Series) -> SummaryColumn:
    """Write a variable as its number and its name; or a list of variables as their names, if they have any."""
    if is_numeric(variables):
        cells = [labelled(variable, name) for variable, name in zip(variables, names, strict=True)]
    else:
        cells = [plain(name) or listed for listed, name in zip(variables, names, strict=True)]
    return SummaryColumn(heading, [readable(cell) for cell in cells], numeric=False)


def _write_cell(row: Mapping[Any, Any], shown: Shown, request: Request | None, is_whole: bool) -> str:
    """Return the text of one cell. `is_whole` says that its column holds only whole numbers."""
    value = plain(row[shown.column])
    if value is None or isinstance(value, str | bool):
        return readable(value)
    if shown.cell and request:
        return shown.cell(request, value)
    if shown.interval is not None:
        return quoted(row, shown.column, shown.interval, shown.percent)
    if shown.percent or not is_whole:
        return number(value, shown.percent)
    if shown.column in IDENTIFIERS:
        return str(int(value))
    return f"{int(value):,}"
