"""Writes tables as CSV, as Parquet, or as the INSERT lines of the original glucosetrack."""

import csv
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TextIO

from queries.errors import UsageError, suggestion
from queries.home import expanding_home
from queries.outputs import is_standard_output, replacing
from queries.reader import Reader, Runs, open_reader
from queries.schema import FORMULA_TABLES
from queries.storage.paths import DEFAULT_DATABASE, spelt_for_duckdb
from queries.texts import literal
from queries.views import RELATIONS

TABLES = [*RELATIONS, *FORMULA_TABLES]
# The first two would repeat the largest table, and the others the view variable_names.
LEFT_OUT_OF_ALL = ("clause_rounds", "clause_rounds_slim", "formula_names", "name_sets")
FORMATS = ("csv", "parquet", "sql")
INSERT_COLUMNS = ("cleanno", "idx", "size", "glue", "conflicts", "props", "bogoprops", "decisions")
FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"  # a spreadsheet would run a cell that starts this way


def insert_line(values: Iterable[Any]) -> str:
    texts = ("NULL" if value is None else str(value) for value in values)
    return f"INSERT INTO data({', '.join(INSERT_COLUMNS)}) VALUES({' , '.join(texts)});\n"


def write_csv(header: Sequence[str], rows: Iterable[Sequence[Any]], out: TextIO) -> None:
    """Text that a spreadsheet would take for a formula gets an apostrophe in front."""

    def inert(row: Sequence[Any]) -> list[Any]:
        return ["'" + cell if isinstance(cell, str) and re.match(FORMULA_START, cell) else cell for cell in row]

    # The writer quotes only the line breaks of its own terminator, so it gets both kinds, and each row is trimmed.
    writer = csv.writer(SimpleNamespace(write=lambda row: out.write(row[:-2] + "\n")), lineterminator="\r\n")
    writer.writerow(inert(header))
    writer.writerows(map(inert, rows))


@expanding_home("out", "db")
def export(
    out: str | Path | TextIO,
    db: str | Path = DEFAULT_DATABASE,
    *,
    table: str = "data",
    format: str | None = None,
    runs: Runs = None,
) -> None:
    """Write a table to a file or a stream, or `all` tables to a folder. The format defaults to the file's ending."""
    if is_standard_output(out) and (format != "parquet" or table == "all"):
        out = sys.stdout
    path = Path(out) if isinstance(out, str | Path) else None
    format = format or (path.suffix[1:].lower() if path and table != "all" else "csv")
    if format not in FORMATS:
        raise UsageError(f"Cannot export as {format!r}. Give --format or a file ending: {', '.join(FORMATS)}.")
    if table not in (*TABLES, "all"):
        raise UsageError(f"There is no table {table!r}. {suggestion(table, [*TABLES, 'all'])}")
    if format == "sql" and table != "data":
        raise UsageError("INSERT lines hold only the table data.")
    if not path and (format == "parquet" or table == "all"):
        raise UsageError("This export cannot go to standard output. Name a target with -o.")
    with open_reader(db) as reader:
        run_ids = reader.choose(runs, "data", False) if format == "sql" else reader.choose(runs)
        if format == "sql" and len(run_ids) > 1:
            raise UsageError("INSERT lines have no column for the run. Choose one with --run.")
        if not isinstance(out, str | Path):
            _write_text(reader, table, format, run_ids, out)
        elif table == "all":
            Path(out).mkdir(exist_ok=True)
            for name in (name for name in TABLES if name not in LEFT_OUT_OF_ALL):
                _write_file(reader, name, format, run_ids, Path(out) / f"{name}.{format}", db)
        else:
            _write_file(reader, table, format, run_ids, Path(out), db)


def _write_file(reader: Reader, table: str, format: str, run_ids: list[int], path: Path, db: str | Path) -> None:
    with replacing(path, db) as partial:
        has_text = "VARCHAR" in map(str, reader.raw.sql(f"FROM {table}").types)  # which COPY would not make inert
        if format == "sql" or (format == "csv" and has_text):
            with partial.open("w", encoding="utf-8", newline="") as out:
                _write_text(reader, table, format, run_ids, out)
        else:
            with reader.restricted(table, run_ids), spelt_for_duckdb(partial) as name:
                reader.raw.execute(f"COPY (FROM {table}) TO {literal(name)} (FORMAT {format}, USE_TMP_FILE false)")


def _write_text(reader: Reader, table: str, format: str, run_ids: list[int], out: TextIO) -> None:
    inserts = f"SELECT {', '.join(INSERT_COLUMNS)} FROM data ORDER BY cleanno, bogoprops DESC, idx"
    with reader.restricted(table, run_ids):
        result = reader.raw.execute(inserts if format == "sql" else f"FROM {table}")
        rows = (row for batch in iter(lambda: result.fetchmany(10_000), []) for row in batch)
        if format == "sql":
            out.writelines(map(insert_line, rows))
        else:
            write_csv([column[0] for column in result.description], rows, out)
