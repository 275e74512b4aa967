"""Asks a named query, or a user's own SQL."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from queries.choice import Choice, plain_runs
from queries.errors import NoRowsError
from queries.figures.catalog import is_name, named_query
from queries.figures.choosing import choose_runs, described_runs, earlier_versions, latest_first
from queries.figures.declaration import Answer, NamedQuery, Request
from queries.figures.needs import choose_for_each
from queries.figures.rounds import runs_known_to_have_rows
from queries.figures.splitting import table_by_group
from queries.frames import fetch_frame
from queries.home import expanding_home
from queries.reader import Reader, Runs, explained, open_reader
from queries.storage.paths import DEFAULT_DATABASE

# A named query keeps to this many MiB, and DuckDB puts the rest on disk. A query that only streams rows into a few sums
# gets less: it is faster to use buffers again than to touch new memory.
MEMORY, STREAMING_MEMORY = 1024, 256


def ask_named(reader: Reader, name: str, runs: Runs = None, params: Mapping[str, Any] | None = None) -> Answer:
    """The table's `attrs` hold the runs that it covers, its parameters and SQL, and any warnings and notices.

    The reader remembers the answer, since a figure's table, plot and verdict all read it.
    """
    runs, named = plain_runs(runs), named_query(name)
    values = named.bind(params or {})
    return reader.remember(repr((name, runs, values)), lambda: _answer_with_messages(reader, named, runs, values))


def _answer_with_messages(reader: Reader, named: NamedQuery, runs: Runs, values: dict[str, Any]) -> Answer:
    messages = []
    try:
        with reader.holding_messages() as messages:
            answer = _answer(reader, named, runs, values)
    finally:
        for message in messages:
            reader.tell(message)
    told = dict.fromkeys(messages)
    answer.table.attrs["warnings"] = [message.text for message in told if message.is_warning]
    answer.table.attrs["notices"] = [message.text for message in told if not message.is_warning]
    return answer


def ask_alike(answer: Answer, name: str, **changed: Any) -> Answer:
    """Another query on the same runs, with those of this one's parameters that it takes too."""
    shared = {key: value for key, value in answer.params.items() if key in named_query(name).parameters}
    return ask_named(answer.reader, name, answer.runs, shared | changed)


def _answer(reader: Reader, named: NamedQuery, runs: Runs, values: dict[str, Any]) -> Answer:
    streams = named.streams and values.get("at") != "birth"  # births take a join
    with explained(), reader.within_memory(STREAMING_MEMORY if streams else MEMORY):
        request = _request(reader, named, runs, values)
        sql = named.text(request)
        sums = _shared_sums(reader, named, request, runs, values)
        if sums is None:
            sums = _sums(reader, named, request)
        table = named.estimator(reader, request, sums) if named.estimator else sums
    if named.counting != "each":
        table = latest_first(table, earlier_versions(request.counted))
    table.attrs.update(runs=request.counted["run_id"].tolist(), params=request.values, sql=sql)
    return Answer(reader, named, request, sums, table)


def _request(reader: Reader, named: NamedQuery, runs: Runs, values: dict[str, Any]) -> Request:
    parts = named.parts(reader, Request(values)) if named.parts else []
    always_needed = sorted(frozenset.intersection(*parts)) if parts else []
    asked = reader.choose(runs, " ".join([named.needs(values), *always_needed]), named.all_runs)
    pooled = values.get("solvers") == "pooled"
    if named.counting == "each":
        counted = described_runs(reader, asked)
    elif any(parts):
        counted = choose_for_each(reader, asked, parts, pooled)
    else:
        counted = choose_runs(reader, asked, pooled=pooled, contest=named.counting == "contest")
    request = Request(values, counted, asked)
    for check in named.checks:
        request = check(reader, request)
    return request


def _sums(reader: Reader, named: NamedQuery, request: Request) -> pd.DataFrame:
    """The rows of the SELECT; or with `of_run`, a row of figures for each run that has such rows."""
    sums = _figures_of_runs(reader, named, request) if named.of_run else fetch_frame(reader.raw, named.text(request))
    if "rounds" in request.values:
        runs_known_to_have_rows(reader, request).update(sums["run_id"].unique())
    return sums


def _figures_of_runs(reader: Reader, named: NamedQuery, request: Request) -> pd.DataFrame:
    assert named.of_run
    runs = request.counted
    figures = reader.remembered.setdefault(repr((named.name, request.values, request.found)), {})
    for batch in request.with_runs(~runs["run_id"].isin(figures)).in_batches():
        rows = fetch_frame(reader.raw, named.text(batch))
        figures |= {run_id: named.of_run(request, own) for run_id, own in rows.groupby("run_id")}
    names = runs.loc[runs["run_id"].isin(figures), ["run_id", "figure", "family", "formula"]]
    own = pd.DataFrame([figures[run_id] for run_id in names["run_id"]], names.index)
    return names.rename(columns={"figure": "solver"}).join(own)


def _shared_sums(
    reader: Reader, named: NamedQuery, request: Request, runs: Runs, values: dict[str, Any]
) -> pd.DataFrame | None:
    """One group's sums, cut from those of the whole split: one SELECT is much faster than one for each group.

    None where the group needs a SELECT of its own, as with other bands, or with parts for the interval of few runs.
    """
    if not (named.by_run and isinstance(runs, Choice) and runs.split_from):
        return None
    shared = reader.remembered.setdefault((named.name, repr(values), runs.split_from), {})
    if "request" not in shared:
        with reader.holding_messages():  # each group tells its own
            shared["request"] = _request(reader, named, runs.split_from, values)
    whole, run_ids = shared["request"], request.counted["run_id"]
    same_select = named.text(request).replace(request.chosen, whole.chosen) == named.text(whole)
    if not (same_select and request.found == whole.found and run_ids.isin(whole.counted["run_id"]).all()):
        return None
    if "sums" not in shared:
        shared["sums"] = _sums(reader, named, whole)
    if named.of_run:
        return _sums(reader, named, request)  # every run's figures are remembered by now
    return shared["sums"][shared["sums"]["run_id"].isin(run_ids)].reset_index(drop=True)


def table_of(reader: Reader, name_or_sql: str, runs: Runs, params: Mapping[str, Any] | None) -> pd.DataFrame:
    if is_name(name_or_sql):
        return ask_named(reader, name_or_sql, runs, params).table
    return reader.query(name_or_sql, runs, params)


@expanding_home("db")
def query(
    name_or_sql: str,
    db: str | Path = DEFAULT_DATABASE,
    *,
    runs: Runs = None,
    params: Mapping[str, Any] | None = None,
    split: str | None = None,
) -> pd.DataFrame:
    """A named query or one SELECT. With `runs`, every table shows only the rows of those runs.

    `runs` takes numbers, "all", or values of the runs' columns, as in `{"family": ["a", "b"]}`. `split` names such a
    column: the result then has the query's rows for each of its values, with that value in front.
    """
    with open_reader(db) as reader:
        return table_by_group(reader, runs, split, lambda chosen: table_of(reader, name_or_sql, chosen, params))


@expanding_home("db")
def query_sql(
    name: str, db: str | Path = DEFAULT_DATABASE, *, runs: Runs = None, params: Mapping[str, Any] | None = None
) -> str:
    """A named query's SELECT, with its runs and parameters filled in. It runs unchanged in any DuckDB client.

    If there is no database yet, or no run for the query, and none was asked for, it is the SELECT over every run.
    """
    runs, named = plain_runs(runs), named_query(name)
    values = named.bind_for_show(params or {})
    with suppress(*([] if runs else [NoRowsError])):
        if runs or Path(db).exists():
            with open_reader(db) as reader, explained():
                return named.text(_request(reader, named, runs, values))
    return named.text(Request(values))
