"""Writes tables as CSV, as Parquet, or as the INSERT lines of the original glucosetrack."""

import csv
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, TextIO

import duckdb

from queries.choice import Runs
from queries.errors import UsageError, suggestion
from queries.home import expanding_home
from queries.outputs import is_standard_output, replacing
from queries.reader import Reader, open_reader
from queries.schema import FORMULA_TABLES
from queries.storage.paths import DEFAULT_DATABASE, spelt_for_duckdb
from queries.texts import literal
from queries.views import RELATIONS

TABLES = [*RELATIONS, *FORMULA_TABLES]
# The first two would repeat the largest table, and the others the view variable_names.
LEFT_OUT_OF_ALL = ("clause_rounds", "clause_rounds_slim", "formula_names", "name_sets")
FORMATS = ("csv", "parquet", "sql")
INSERT_COLUMNS = ("cleanno", "idx", "size", "glue", "conflicts", "props", "bogoprops", "decisions")
SPREADSHEET_CODE = re.compile(r"\s*[=+\-@]|[\t\r]")  # a spreadsheet would run a cell that starts this way
ROWS_PER_FETCH = 10_000


@expanding_home("out", "db")
def export(
    out: str | Path | TextIO,
    db: str | Path = DEFAULT_DATABASE,
    *,
    table: str = "data",
    format: str | None = None,
    runs: Runs = None,
) -> None:
    """Write a table to a file or a stream, or all tables to a folder.

    A file is replaced only once the new one is complete, and a formula or a database is never overwritten.

    Args:
        out: A file, an open text stream, or `"-"` for standard output. For `table="all"`, a folder.
        db: The database.
        table: A table or a view. `"all"` writes a file for each, but for those that would repeat another.
        format: `"csv"`, `"parquet"`, or `"sql"` for the INSERT lines of glucosetrack, which hold the table `data` of
            one run. By default it is the file's ending, and CSV for a stream or a folder.
        runs: The runs whose rows are written: a number, a list of numbers, `"all"`, or values of the runs' columns,
            as in `{"seed": 1}`. By default all runs; for INSERT lines, the latest run that has rows in `data`.

    Raises:
        UsageError: The table or the format is unknown, they do not suit each other or `out`, or writing would destroy
            a formula or a database.
        DatabaseError: The database cannot be read, it lacks the runs, or the file cannot be written.

    Example:
        >>> queries.export("data.parquet", runs=[1, 2])
        >>> queries.export("runs.csv", table="runs", runs={"preset": "minisat"})
        >>> import pandas as pd
        >>> pd.read_csv("runs.csv")["run_id"].tolist()
        [8, 9, 10, 11]
    """
    # Parquet is not text. So it keeps `-` as its path, and `replacing` copies its bytes to standard output.
    if is_standard_output(out) and (format != "parquet" or table == "all"):
        out = sys.stdout
    format = format or _default_format(out, table)
    _check_export(out, table, format)
    with open_reader(db) as reader:
        run_ids = _choose_runs(reader, runs, format)
        if not isinstance(out, str | Path):
            _write_text(reader, table, format, run_ids, out)
        elif table == "all":
            _write_folder(reader, format, run_ids, Path(out), db)
        else:
            _write_file(reader, table, format, run_ids, Path(out), db)


def _default_format(out: str | Path | TextIO, table: str) -> str:
    if isinstance(out, str | Path) and table != "all":
        return Path(out).suffix.removeprefix(".").lower()
    return "csv"


def _check_export(out: str | Path | TextIO, table: str, format: str) -> None:
    """Raise `UsageError` unless this table can be written in this format to this target."""
    if format not in FORMATS:
        raise UsageError(f"Cannot export as {format!r}. Give --format or a file ending: {', '.join(FORMATS)}.")
    known = [*TABLES, "all"]
    if table not in known:
        raise UsageError(f"There is no table {table!r}. {suggestion(table, known)}")
    if format == "sql" and table != "data":
        raise UsageError("INSERT lines hold only the table data.")
    needs_path = format == "parquet" or table == "all"
    if needs_path and not isinstance(out, str | Path):
        raise UsageError("This export cannot go to standard output. Name a target with -o.")


def _choose_runs(reader: Reader, runs: Runs, format: str) -> list[int]:
    if format != "sql":
        return reader.choose(runs)
    run_ids = reader.choose(runs, "data", all_by_default=False)
    if len(run_ids) > 1:
        raise UsageError("INSERT lines have no column for the run. Choose one with --run.")
    return run_ids


def _write_folder(reader: Reader, format: str, run_ids: list[int], folder: Path, db: str | Path) -> None:
    folder.mkdir(exist_ok=True)
    for table in TABLES:
        if table not in LEFT_OUT_OF_ALL:
            _write_file(reader, table, format, run_ids, folder / f"{table}.{format}", db)


def _write_file(reader: Reader, table: str, format: str, run_ids: list[int], path: Path, db: str | Path) -> None:
    """Write one table to a file. DuckDB's COPY does it where it can, but that would not escape spreadsheet code."""
    with replacing(path, db) as partial:
        column_types = [str(kind) for kind in reader.raw.sql(f"FROM {table}").types]
        needs_escaping = format == "csv" and "VARCHAR" in column_types
        if format == "sql" or needs_escaping:
            with partial.open("w", encoding="utf-8", newline="") as out:
                _write_text(reader, table, format, run_ids, out)
        else:
            with reader.restricted(table, run_ids), spelt_for_duckdb(partial) as name:
                reader.raw.execute(f"COPY (FROM {table}) TO {literal(name)} (FORMAT {format}, USE_TMP_FILE false)")


def _write_text(reader: Reader, table: str, format: str, run_ids: list[int], out: TextIO) -> None:
    """Write one table to a stream, as INSERT lines or as CSV."""
    with reader.restricted(table, run_ids):
        if format == "sql":
            columns = ", ".join(INSERT_COLUMNS)
            result = reader.raw.execute(f"SELECT {columns} FROM data ORDER BY cleanno, bogoprops DESC, idx")
            out.writelines(map(insert_line, _fetch_rows(result)))
        else:
            result = reader.raw.execute(f"FROM {table}")
            header = [name for name, *_ in result.description]
            write_csv(header, _fetch_rows(result), out)


def _fetch_rows(result: duckdb.DuckDBPyConnection) -> Iterator[tuple[Any, ...]]:
    while batch := result.fetchmany(ROWS_PER_FETCH):
        yield from batch


def insert_line(values: Iterable[Any]) -> str:
    """Return the line that glucosetrack prints for a row of `data`. The values are those of INSERT_COLUMNS."""
    texts = ("NULL" if value is None else str(value) for value in values)
    return f"INSERT INTO data({', '.join(INSERT_COLUMNS)}) VALUES({' , '.join(texts)});\n"


def write_csv(header: Sequence[str], rows: Iterable[Sequence[Any]], out: TextIO) -> None:
    """Write a table as CSV. Text that a spreadsheet would run as code gets an apostrophe in front."""
    # The writer quotes only the line breaks of its own terminator. So it gets both kinds, and each row is trimmed.
    writer = csv.writer(_LineFeedOutput(out), lineterminator="\r\n")
    writer.writerow(_escape_cells(header))
    writer.writerows(map(_escape_cells, rows))


def _escape_cells(row: Sequence[Any]) -> list[Any]:
    return ["'" + cell if isinstance(cell, str) and SPREADSHEET_CODE.match(cell) else cell for cell in row]


class _LineFeedOutput:
    """Passes the rows of a CSV writer on to a stream, each with a plain line feed at its end."""

    def __init__(self, out: TextIO) -> None:
        self._out = out

    def write(self, row: str) -> None:
        self._out.write(row.removesuffix("\r\n") + "\n")
