"""What a person reads in place of a whole table: a title that names the unit, a few columns, and the verdict."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from analysis.reports.tables import is_numeric, plain, readable
from queries.figures.asking import ask_named
from queries.figures.catalog import named_query
from queries.figures.cells import FEW, well_supported
from queries.figures.choosing import described_runs
from queries.figures.declaration import Answer, NamedQuery, Request, Shown
from queries.figures.names import labelled
from queries.figures.similarity import mean_sim
from queries.figures.splitting import for_each_group, group_name, stacked
from queries.figures.wording import band, describe, number, quoted, title_of
from queries.reader import Reader, Runs
from queries.spans import spans

MOST_COLUMNS = 6
MOST_FILES = 4  # that a comparison names below its table, in full
COUNTS = ("clauses", "samples", "probes", "conflicts_lived")  # of what stands behind a row
NAMES = ("run_id", "run_a", "run_b", "seed", "idx", "x", "y", "partner")  # numbers that count nothing


class Column(NamedTuple):
    heading: str
    cells: list[str]
    numeric: bool = True
    clipped_last: bool = False  # where the table is too wide


class Summary(NamedTuple):
    title: str
    columns: list[Column]
    verdict: str
    series: bool = False  # where not all rows fit, show some from all along it, and not the first
    thin_rows: int = 0  # left out, since few clauses or instances stand behind them
    whole: bool = False  # every row is shown, even if that takes more than a screen
    key: Sequence[str] = ()  # lines below the table


def of_query(reader: Reader, name: str, runs: Runs, params: Mapping[str, Any], split: str | None) -> list[Summary]:
    """With `split`, a figure of one row gets a row for each group, and any other a summary for each."""
    query = named_query(name)
    wider = {"bands": "doubling"} if params.get("solvers") == "apart" and "bands" in query.parameters else {}
    params = query.in_short | wider | dict(params)
    if split is None:
        return [of_answer(ask_named(reader, name, runs, params))]
    answers = for_each_group(reader, runs, split, lambda chosen: ask_named(reader, name, chosen, params))
    if not query.of_run:
        return under_their_names({value: of_answer(answer) for value, answer in answers.items()}, split)
    whole = ask_named(reader, name, reader.choose(runs), params)
    table = stacked({value: answer.table for value, answer in answers.items()}, split)
    by_group = replace(query, shown=[Shown(split, split), *(column for column in query.shown if column != split)])
    return [_of_table(reader, by_group, whole.request, whole.used, table, _on_all(whole.verdict))._replace(whole=True)]


def under_their_names(summaries: Mapping[Any, Summary], split: str) -> list[Summary]:
    return [own._replace(title=f"{group_name(split, value)}: {own.title}") for value, own in summaries.items()]


def _on_all(verdict: str) -> str:
    return f"All together: {verdict}"


def of_answer(answer: Answer) -> Summary:
    return _of_table(answer.reader, answer.query, answer.request, answer.used, answer.table, answer.verdict)


def _of_table(
    reader: Reader, query: NamedQuery, request: Request, run_ids: list[int], frame: pd.DataFrame, verdict: str
) -> Summary:
    """`run_ids` are those that the title counts."""
    params, frame = request.values, frame.copy(deep=False)
    frame.attrs = {}  # which pandas would copy at every step
    title = title_of(query.title or query.summary.rstrip("."), params)
    title += f" ({describe(reader, run_ids, params=params)})" if run_ids else ""
    if frame.empty:
        return Summary(title, [], verdict)
    count = next((name for name in COUNTS if name in frame), None)
    rows = frame
    if count and "instances" in frame and {"glue", "size", "value", "x"} & set(frame):
        rows = well_supported(frame.assign(instances=frame.get("relative_instances", frame["instances"])), count)
        rows = rows[~rows[FEW]] if (~rows[FEW]).sum() >= 3 else rows
    shown = [_as_shown(column) for column in query.shown]
    shown = [column._replace(heading=title_of(column.heading, params)) for column in shown]
    named = {column.column for column in shown}
    if "solver" in rows and rows["solver"].nunique() > 1 and not {"solver", "run_id"} & named:
        shown.insert(0, _as_shown("solver"))
    if query.across and count:
        widest = MOST_COLUMNS - len(shown) + 2  # `across` and the value have no columns of their own
        rows = rows[rows[query.across].isin(rows.groupby(query.across)[count].sum().nlargest(widest).index)]
        columns = _grid(rows, shown, query.across, request)
    else:
        columns = [column_of(rows, column, request) for column in _worth_showing(rows, shown)]
    return Summary(title, columns, verdict, query.series, len(frame) - len(rows))


def _as_shown(column: Shown | str) -> Shown:
    return column if isinstance(column, Shown) else Shown(column.removesuffix("_id").replace("_", " "), column)


def _worth_showing(rows: pd.DataFrame, shown: list[Shown]) -> list[Shown]:
    """The title names a single run. Over several instances, a plain mean is mostly that of the largest, and misleads.

    Where there are still too many columns, a count goes first.
    """
    kept = [column for column in shown if rows[column.column].notna().any()]
    if "run_a" in rows and rows["instance"].nunique() == 1:
        kept = [column for column in kept if column.column != "instance"]
    if len(kept) > 2 and "run_id" in rows and rows["run_id"].nunique() == 1:
        kept = [column for column in kept if column.column != "run_id"]
    if "relative_instances" in rows and rows["relative_instances"].max() > 1 and kept[-1].column == "relative":
        kept = [column for column in kept if column.column != "mean"]
    if len(kept) > MOST_COLUMNS:
        kept = [column for column in kept if column.column not in COUNTS]
    return kept[:MOST_COLUMNS]


def column_of(rows: pd.DataFrame, shown: Shown, request: Request | None = None) -> Column:
    bounds = [] if shown.interval is None else [f"{shown.interval}low", f"{shown.interval}high"]
    columns = {name: rows[name] for name in (shown.column, *bounds)}
    numeric = is_numeric(columns[shown.column])
    is_text = shown.cell is not None and not shown.is_band
    if shown.names and rows[shown.names].notna().any():
        pairs = zip(rows[shown.column], rows[shown.names], strict=True)
        cells = [labelled(value, name) if numeric else plain(name) or value for value, name in pairs]
        return Column(shown.heading, list(map(readable, cells)), numeric=False)
    whole = numeric and (rows[shown.column].dropna().astype(float) % 1 == 0).all()

    def text(row: Mapping[Any, Any]) -> str:
        value = plain(row[shown.column])
        if value is None or isinstance(value, str | bool):
            return readable(value)
        if shown.cell and request:
            return shown.cell(request, value)
        if shown.interval is not None:
            return quoted(row, shown.column, shown.interval, shown.percent)
        if whole and not shown.percent:
            return str(int(value)) if shown.column in NAMES else f"{int(value):,}"
        return number(value, shown.percent)

    cells = [text(dict(zip(columns, values, strict=True))) for values in zip(*columns.values(), strict=True)]
    has_intervals = shown.interval is not None and rows[f"{shown.interval}low"].notna().any()
    heading = f"{shown.heading} (95% interval)" if has_intervals else shown.heading
    return Column(heading, cells, numeric and not is_text, clipped_last=is_text)


def _grid(rows: pd.DataFrame, shown: list[Shown], across: str, request: Request) -> list[Column]:
    """The last of `shown` fills the grid. It has a column for each value of `across`."""
    *keys, value = shown
    down = [column for column in keys if column.column != across]
    grid = rows.pivot(index=[column.column for column in down], columns=across, values=value.column)
    grid = grid.dropna(how="all").rename(columns=str).reset_index()
    bands = request["bands"]
    inner = [Shown(f"{across} {band(start, bands, '-')}", str(start)) for start in sorted(rows[across].unique())]
    return [column_of(grid, column, request) for column in (*down, *inner)]


def answer_of_run(reader: Reader, run_id: int, names: Sequence[str]) -> str:
    """The verdicts of these named queries on one run."""
    answers = (ask_named(reader, name, run_id, named_query(name).in_short) for name in names)
    return " ".join(dict.fromkeys(answer.verdict for answer in answers if len(answer.table)))


def of_pairs(reader: Reader, pairs: pd.DataFrame) -> Summary:
    """Of `compare`, which has the columns of the query `sim`, and an interval."""
    query, run_ids = named_query("sim"), sorted({*pairs["run_a"], *pairs["run_b"]})
    request, files = Request({}, described_runs(reader, run_ids)), reader.instance_names()
    shown = list(query.shown)
    if "first_similarity" in pairs:
        shown.append("first_similarity")
    formulas, key = request.counted.groupby("formula", sort=False)["run_id"], []
    if 1 < len(formulas) <= MOST_FILES:
        key = [f"Run {spans(own)}: {files[own.iloc[0]]}" for _, own in formulas]
        shown.remove("instance")
    if len(formulas) <= MOST_FILES:  # else the instances take the interval's room
        shown[shown.index(Shown("Sim", "sim"))] = Shown("Sim", "sim", "")
    summary = _of_table(reader, replace(query, shown=shown), request, run_ids, pairs, mean_sim(reader, pairs))
    return summary._replace(key=key)


def of_rank(reader: Reader, rank: Callable[[Runs], pd.DataFrame], runs: Runs, split: str | None) -> list[Summary]:
    """`rank` gives the table of some runs."""
    if split is None:
        return [_of_ranks(reader, rank(runs))]
    return under_their_names(for_each_group(reader, runs, split, lambda chosen: _of_ranks(reader, rank(chosen))), split)


def _of_ranks(reader: Reader, ranks: pd.DataFrame) -> Summary:
    from analysis.reports.verdicts import nearest_a_quarter, rank_verdict
    from analysis.rules.rounds import WORTH

    worth, shares = WORTH.get(ranks.attrs["counter"], "savings"), list(ranks["keep"].unique())[: MOST_COLUMNS - 1]
    title = f"Share of the next round's {worth} in the clauses that each feature would keep"
    features = ranks.loc[ranks["keep"] == nearest_a_quarter(ranks), "feature"]
    columns = [Column("feature", list(map(readable, features)), numeric=False)]
    for share in shares:
        rows = ranks[ranks["keep"] == share].set_index("feature").reindex(features)
        interval = "" if share == nearest_a_quarter(ranks) else None
        columns.append(column_of(rows, Shown(f"keeping {100 * share:g}%", "share", interval, percent=True)))
        if interval is not None and rows["lead"].notna().any():
            lead = column_of(rows, Shown("lead over glue", "lead", "lead_", percent=True))
            columns.append(lead._replace(heading="lead over glue"))
    return Summary(f"{title} ({describe(reader, ranks.attrs['runs'])})", columns, rank_verdict(ranks))


def of_race(reader: Reader, race: Callable[[Runs], pd.DataFrame], runs: Runs, split: str | None) -> Summary:
    """`race` gives the table of some runs. A solver that met both answers has a further row for each."""
    from analysis.racing import by_answer
    from analysis.reports.verdicts import race_verdict

    whole = race(runs)
    rows, verdict, first = by_answer(whole), race_verdict(whole), []
    if split is not None:
        rows = stacked(for_each_group(reader, runs, split, lambda chosen: by_answer(race(chosen))), split)
        verdict, first = _on_all(verdict), [Shown(split, split)]
    baseline = whole["baseline"].iloc[0] if rows["baseline"].nunique() == 1 else "each row's baseline"
    title = f"{whole.attrs['by'].capitalize()} as a multiple of that of {baseline}; below 1 is better"
    shown = [*first, Shown("solver", "solver")]
    if rows["baseline"].nunique() > 1:
        shown.append(Shown("baseline", "baseline"))
    shown += [Shown("on", "on"), Shown("ratio", "ratio", ""), Shown("wins", "wins"), Shown("losses", "losses")]
    shown += [Shown("conflicts", "conflicts_ratio"), Shown("cost of each", "cost_ratio")]
    columns = [column_of(rows, column) for column in shown]
    return Summary(f"{title} ({describe(reader, whole.attrs['runs'])})", columns, verdict, whole=split is not None)
