"""Asks a named query, or a user's own SQL."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from queries.errors import NoRowsError
from queries.figures.catalog import is_name, named_query
from queries.figures.choosing import choose_runs, described_runs
from queries.figures.declaration import NamedQuery, Request
from queries.frames import fetch_frame
from queries.reader import Reader, Runs, explained, open_reader
from queries.spans import plain_runs
from queries.storage.database import DEFAULT_DATABASE

# A named query keeps to this many MiB, and DuckDB puts the rest on disk. A query that only streams rows into a few sums
# gets less: it is faster to use buffers again than to touch new memory.
MEMORY, STREAMING_MEMORY = 1024, 256


def ask_named(reader: Reader, name: str, runs: Runs = None, params: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """The frame's `attrs` hold the runs that it covers, its parameters and SQL, and any warnings and notices."""
    named, told_before = named_query(name), len(reader.told)
    values = named.bind(params or {})
    streams = named.streams and values.get("at") != "birth"  # births take a join
    with explained(), reader.within_memory(STREAMING_MEMORY if streams else MEMORY):
        request = _request(reader, named, runs, values)
        frame = fetch_frame(reader.raw, sql := named.text(request))
        if named.estimator:
            frame = named.estimator(reader, request, frame)
    told = dict.fromkeys(reader.told[told_before:])
    frame.attrs.update(runs=request.counted["run_id"].tolist(), params=request.values, sql=sql)
    frame.attrs["warnings"] = [text for text, is_warning in told if is_warning]
    frame.attrs["notices"] = [text for text, is_warning in told if not is_warning]
    return frame


def _request(reader: Reader, named: NamedQuery, runs: Runs, values: dict[str, Any]) -> Request:
    asked = reader.choose(runs, named.table, named.all_runs)
    if named.counting == "each":
        counted = described_runs(reader, asked)
    else:
        pooled = values.get("solvers") == "pooled"
        counted = choose_runs(reader, asked, pooled=pooled, contest=named.counting == "contest")
    request = Request(values, counted, asked)
    for check in named.checks:
        check(reader, request)
    return request


def query(
    name_or_sql: str, db: str | Path = DEFAULT_DATABASE, *, runs: Runs = None, params: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """A named query or one SELECT. With `runs`, every table shows only the rows of those runs."""
    with open_reader(db) as reader:
        if is_name(name_or_sql):
            return ask_named(reader, name_or_sql, runs, params)
        return reader.query(name_or_sql, runs, params)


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
