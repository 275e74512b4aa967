"""Asks a named query, or a user's own SQL."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from queries.choice import Choice, plain_runs
from queries.errors import NoRowsError
from queries.figures.catalog import is_name, named_query
from queries.figures.choosing import earlier_versions, latest_first
from queries.figures.declaration import Answer, NamedQuery
from queries.figures.request import Request
from queries.figures.requesting import make_request
from queries.figures.splitting import table_by_group
from queries.figures.sums import fetch_sums, fetch_sums_of_group
from queries.home import expanding_home
from queries.reader import Reader, Runs, explained, open_reader
from queries.storage.paths import DEFAULT_DATABASE

# A named query keeps to this many MiB, and DuckDB puts the rest on disk.
MEMORY = 1024
# A query that only streams rows into a few sums gets less: it is faster to use buffers again than to touch new memory.
STREAMING_MEMORY = 256


@expanding_home("db")
def query(
    name_or_sql: str,
    db: str | Path = DEFAULT_DATABASE,
    *,
    runs: Runs = None,
    params: Mapping[str, Any] | None = None,
    split: str | None = None,
) -> pd.DataFrame:
    """Run a named query, or one SELECT of your own, on the stored runs.

    Args:
        name_or_sql: The name of one of the `named_queries`, or the text of one SELECT.
        db: The database file. It is opened for reading.
        runs: The runs to read: a number, several numbers, "all", or values of the runs' columns, as in
            `{"family": ["a", "b"]}`. In your own SELECT, every table then shows only the rows of those runs. By
            default, your own SELECT and a named query that compares runs or solvers read all runs. Any other named
            query reads the latest run that has what it needs.
        params: The parameters of the named query, or the values of the `$name` placeholders in your SELECT.
        split: A column of `runs` or `run_groups`, such as "family". The result then has the query's rows once for
            each value of that column, with the value in its first column. Without `runs`, it splits all runs.

    Returns:
        The result as a table. For a named query, its `attrs` hold the `runs` that it covers, its `params`, its `sql`,
        the `warnings` of what could mislead, and the `notices` of what was left out or merged. With `split`, `params`
        and `sql` are there only if all groups share them.

    Raises:
        DatabaseError: If the database cannot be read, there is no such query, the SQL fails or is no single SELECT,
            no chosen run has what the query needs, or a numeric parameter is no number.
        UsageError: If a parameter is unknown, missing or has a value that it does not take, or if `runs` or `split` is
            not valid.

    Example:
        >>> table = queries.query("by-glue", runs=[1, 2, 3], params={"bands": "doubling"})
        >>> table["glue"].tolist()[:5]
        [1, 2, 3, 4, 8]
        >>> table.attrs["runs"]
        [1, 2, 3]
        >>> queries.query("SELECT count(*) AS n FROM runs", runs={"family": "pigeons"}, split="preset")
             preset  n
        0  glucose4  2
        1   minisat  2
    """
    with open_reader(db) as reader:
        return table_by_group(reader, runs, split, partial(_table_of, reader, name_or_sql, params))


def _table_of(reader: Reader, name_or_sql: str, params: Mapping[str, Any] | None, runs: Runs) -> pd.DataFrame:
    if is_name(name_or_sql):
        return ask_named(reader, name_or_sql, runs, params).table
    return reader.query(name_or_sql, runs, params)


@expanding_home("db")
def query_sql(
    name: str, db: str | Path = DEFAULT_DATABASE, *, runs: Runs = None, params: Mapping[str, Any] | None = None
) -> str:
    """Write out a named query's SELECT, with its runs and parameters filled in.

    The text runs unchanged in any DuckDB client. Where a query estimates in Python, its SELECT gives only the sums,
    and a comment names the function that goes on from them.

    Args:
        name: The name of one of the `named_queries`.
        db: The database file in which the runs are chosen.
        runs: The runs to read, as `query` takes them. If none are given, and there is no database yet or no run for
            this query, the SELECT reads every run.
        params: The parameters of the query. A required one that is not given stands as 1.

    Returns:
        The query's help as comments, and below that its SELECT.

    Raises:
        DatabaseError: If there is no such query, the database cannot be read, or none of the given runs has what the
            query needs.
        UsageError: If a parameter is unknown or has a value that it does not take.

    Example:
        >>> print(queries.query_sql("techniques", runs=1))
        -- What each technique found: units, equivalences, literals removed, variables eliminated, restarts.
        -- Counts that are 0 are left out.
        SELECT run_id, solver, name, count FROM techniques JOIN run_groups USING (run_id)
        WHERE run_id IN (1) AND count > 0 ORDER BY run_id, name
    """
    runs = plain_runs(runs)
    named = named_query(name)
    values = named.bind_for_show(params or {})
    if runs:
        return _sql_for_database(db, named, runs, values)
    if Path(db).exists():
        with suppress(NoRowsError):
            return _sql_for_database(db, named, runs, values)
    return named.text(Request(values))


def _sql_for_database(db: str | Path, named: NamedQuery, runs: Runs, values: dict[str, Any]) -> str:
    with open_reader(db) as reader, explained():
        return named.text(make_request(reader, named, runs, values))


def ask_named(reader: Reader, name: str, runs: Runs = None, params: Mapping[str, Any] | None = None) -> Answer:
    """Answer a named query. The table's `attrs` hold its runs, parameters and SQL, and any warnings and notices.

    The reader remembers the answer, since a figure's table, plot and verdict all read it.
    """
    runs = plain_runs(runs)
    named = named_query(name)
    values = named.bind(params or {})
    key = repr((name, runs, values))
    return reader.remember(key, partial(_answer_with_messages, reader, named, runs, values))


def ask_alike(answer: Answer, name: str, **changed: Any) -> Answer:
    """Answer another query on the same runs, with those of this answer's parameters that it takes too."""
    taken = named_query(name).parameters
    shared = {parameter: value for parameter, value in answer.params.items() if parameter in taken}
    return ask_named(answer.reader, name, answer.runs, shared | changed)


def _answer_with_messages(reader: Reader, named: NamedQuery, runs: Runs, values: dict[str, Any]) -> Answer:
    """Answer the query, and keep its messages with its table. They are told even if the query fails."""
    messages = []
    try:
        with reader.holding_messages() as messages:
            answer = _answer(reader, named, runs, values)
    finally:
        for message in messages:
            reader.tell(message)
    distinct = dict.fromkeys(messages)
    answer.table.attrs["warnings"] = [message.text for message in distinct if message.is_warning]
    answer.table.attrs["notices"] = [message.text for message in distinct if not message.is_warning]
    return answer


def _answer(reader: Reader, named: NamedQuery, runs: Runs, values: dict[str, Any]) -> Answer:
    """Choose the runs, run the SELECT, and estimate."""
    streams = named.streams and values.get("at") != "birth"  # births take a join
    memory = STREAMING_MEMORY if streams else MEMORY
    with explained(), reader.within_memory(memory):
        request = make_request(reader, named, runs, values)
        sql = named.text(request)
        if named.by_run and isinstance(runs, Choice) and runs.split_from:
            sums = fetch_sums_of_group(reader, named, request, runs.split_from, values)
        else:
            sums = fetch_sums(reader, named, request)
        table = named.estimator(reader, request, sums) if named.estimator else sums
    if named.counting != "each":
        table = latest_first(table, earlier_versions(request.counted))
    table.attrs.update(runs=request.counted["run_id"].tolist(), params=request.values, sql=sql)
    return Answer(reader, named, request, sums, table)
