"""Copies the runs of other databases into one."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import duckdb

from queries.errors import DatabaseError, NotADatabaseError
from queries.schema import FORMAT_VERSION, RUN_TABLES, metadata
from queries.storage.database import copy_upgraded, driver, format_of, writing
from queries.storage.naming import merge_names
from queries.storage.paths import spelt_for_duckdb
from queries.storage.scratch import scratch_folder
from queries.texts import literal

# What tells whether two databases hold the same run. Only rows that were put in by hand lack a `run_key`.
RUN_KEY = "coalesce(run_key, md5(concat_ws(' ', run_id, started, instance_hash, solver)))"
DAMAGED = re.compile("Could not read enough bytes|Corrupt database file")  # in DuckDB's words

Renumbering = dict[int, int | None]  # the new number of each run of a source; None if the run was there already


def merge(sources: Sequence[Path], db: Path) -> list[Renumbering]:
    """Copy the runs of the sources into a database, in one transaction. Return how each source's were renumbered."""
    for source in sources:
        if not source.exists():
            raise DatabaseError(f"There is no database at {source}.")
        if db.exists() and source.samefile(db):
            raise DatabaseError(f"{source} is the database that it would be merged into. Name that one with --db.")
    formats = {source.resolve(): _source_format(source) for source in sources}
    with scratch_folder(db) as folder, ExitStack() as links:
        files = _up_to_date_files(formats, folder)
        with writing(db) as connection:
            raw = driver(connection)
            aliases = {}
            for number, (source, file) in enumerate(files.items()):
                aliases[source] = f"merged_{number}"
                name = links.enter_context(spelt_for_duckdb(file))
                raw.execute(f"ATTACH {literal(name)} AS {aliases[source]} (TYPE duckdb, READ_ONLY)")
            renumberings = []
            for source in sources:
                renumberings.append(_copy_runs(raw, aliases[source.resolve()]))
            connection.commit()
            for alias in aliases.values():  # the caller may have the database open, and so keep it alive
                raw.execute(f"DETACH {alias}")
            return renumberings


def _source_format(source: Path) -> int:
    """Return the format version of a source, or raise an error that suits a file to be imported."""
    try:
        return format_of(source)
    except NotADatabaseError as error:
        raise DatabaseError(error.problem) from error  # without the advice on --db, which does not name a source
    except DatabaseError as error:
        message = str(error)
        if DAMAGED.search(message):
            message += ". The file is damaged, or was not copied whole."
        raise DatabaseError(message) from error


def _up_to_date_files(formats: dict[Path, int], folder: Path) -> dict[Path, Path]:
    """Return the file to read for each source: itself, or if its format is older, an upgraded copy in the folder."""
    files = {}
    for number, (source, version) in enumerate(formats.items()):
        if version == FORMAT_VERSION:
            files[source] = source
        else:
            files[source] = folder / f"copy{number}.duckdb"
            copy_upgraded(source, files[source])
    return files


def _copy_runs(raw: duckdb.DuckDBPyConnection, source: str) -> Renumbering:
    """Copy the new runs of the attached database `source`, and what it knows of formulas."""
    renumbering = _number_new_runs(raw, source)
    if any(renumbering.values()):
        # The runs of a source start at 1, as do the indices of a list in DuckDB.
        new_numbers = [renumbering.get(run_id) for run_id in range(1, max(renumbering) + 1)]
        for table in RUN_TABLES:
            _copy_rows(raw, source, table, new_numbers)
    _merge_gbd(raw, source)
    merge_names(raw, source)
    return renumbering


def _number_new_runs(raw: duckdb.DuckDBPyConnection, source: str) -> Renumbering:
    """Give the next free numbers to the runs of the source that the database does not hold yet."""
    known_keys = {key for (key,) in raw.execute(f"SELECT {RUN_KEY} FROM runs").fetchall()}
    ((last_number,),) = raw.execute("SELECT run_id FROM gluetrack_format").fetchall()
    renumbering: Renumbering = {}
    for run_id, key in raw.execute(f"SELECT run_id, {RUN_KEY} FROM {source}.runs ORDER BY run_id").fetchall():
        if key in known_keys:
            renumbering[run_id] = None
        else:
            known_keys.add(key)
            last_number += 1
            renumbering[run_id] = last_number
    raw.execute("UPDATE gluetrack_format SET run_id = ?", [last_number])
    return renumbering


def _copy_rows(raw: duckdb.DuckDBPyConnection, source: str, table: str, new_numbers: list[int | None]) -> None:
    """Copy one table's rows of the runs that have a new number."""
    expressions = {column.name: f'"{column.name}"' for column in metadata.tables[table].columns}
    expressions["run_id"] = "$new[run_id]"
    if table == "runs":
        expressions["run_key"] = RUN_KEY
    selected = ", ".join(f'{expression} AS "{name}"' for name, expression in expressions.items())
    rows = f"SELECT {selected} FROM {source}.{table} AS old WHERE $new[old.run_id] IS NOT NULL"
    raw.execute(f"INSERT INTO {table} BY NAME {rows}", {"new": new_numbers})


def _merge_gbd(raw: duckdb.DuckDBPyConnection, source: str) -> None:
    """Add the source's families and answers from the Global Benchmark Database, wherever ours are missing."""
    raw.execute(f"""
        UPDATE gbd SET family = coalesce(gbd.family, theirs.family), answer = coalesce(gbd.answer, theirs.answer)
        FROM {source}.gbd AS theirs WHERE gbd.gbd_hash = theirs.gbd_hash""")
    raw.execute(f"INSERT INTO gbd BY NAME FROM {source}.gbd AS theirs ANTI JOIN gbd AS ours USING (gbd_hash)")
