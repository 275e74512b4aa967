"""Copies the runs of other databases into one."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

import duckdb

from queries.errors import DatabaseError
from queries.schema import FORMAT_VERSION, RUN_TABLES, metadata
from queries.storage.database import copy_upgraded, driver, format_of, writing
from queries.storage.naming import merge_names
from queries.storage.paths import spelt_for_duckdb
from queries.storage.scratch import scratch_folder
from queries.texts import literal

# Only rows that were put in by hand lack a key.
KEY = "coalesce(run_key, md5(concat_ws(' ', run_id, started, instance_hash, solver)))"


def merge(sources: Sequence[Path], db: Path) -> list[dict[int, int | None]]:
    """In one transaction. For each source: the new number of each of its runs, or None if that was there already."""
    for source in sources:
        if not source.exists():
            raise DatabaseError(f"There is no database at {source}.")
        if db.exists() and source.samefile(db):
            raise DatabaseError(f"{source} is the database that it would be merged into. Name that one with --db.")
    try:
        formats = {source.resolve(): format_of(source) for source in sources}
    except DatabaseError as error:
        damaged = re.search("Could not read enough bytes|Corrupt database file", str(error))
        hint = ". The file is damaged, or was not copied whole." if damaged else ""
        raise DatabaseError(str(error).removesuffix(" Name another file with --db.") + hint) from error
    with scratch_folder(db) as folder, ExitStack() as links:
        files = {}
        for number, (source, version) in enumerate(formats.items()):
            files[source] = source if version == FORMAT_VERSION else folder / f"copy{number}.duckdb"
            if version != FORMAT_VERSION:
                copy_upgraded(source, files[source])
        with writing(db) as connection:
            raw, names = driver(connection), {source: f"merged_{number}" for number, source in enumerate(files)}
            for source, file in files.items():
                spelt = links.enter_context(spelt_for_duckdb(file))
                raw.execute(f"ATTACH {literal(spelt)} AS {names[source]} (TYPE duckdb, READ_ONLY)")
            numbers = [_copy_runs(raw, names[source.resolve()]) for source in sources]
            connection.commit()
            for name in names.values():  # the caller may have the database open, and so keep it alive
                raw.execute(f"DETACH {name}")
            return numbers


def _copy_runs(raw: duckdb.DuckDBPyConnection, source: str) -> dict[int, int | None]:
    known = {key for (key,) in raw.execute(f"SELECT {KEY} FROM runs").fetchall()}
    ((last,),) = raw.execute("SELECT run_id FROM gluetrack_format").fetchall()
    numbers: dict[int, int | None] = {}
    for run_id, key in raw.execute(f"SELECT run_id, {KEY} FROM {source}.runs ORDER BY run_id").fetchall():
        last += key not in known
        numbers[run_id] = None if key in known else last
        known.add(key)
    renumbered = [numbers.get(run_id) for run_id in range(1, max(numbers, default=0) + 1)]
    for table in RUN_TABLES if any(renumbered) else ():
        values = {column.name: f'"{column.name}"' for column in metadata.tables[table].c}
        values |= {"run_id": "$new[run_id]"} | ({"run_key": KEY} if table == "runs" else {})
        selected = ", ".join(f'{value} AS "{name}"' for name, value in values.items())
        rows = f"SELECT {selected} FROM {source}.{table} AS old WHERE $new[old.run_id] IS NOT NULL"
        raw.execute(f"INSERT INTO {table} BY NAME {rows}", {"new": renumbered})
    raw.execute("UPDATE gluetrack_format SET run_id = ?", [last])
    theirs = f"FROM {source}.gbd AS theirs"
    filled = "family = coalesce(gbd.family, theirs.family), answer = coalesce(gbd.answer, theirs.answer)"
    raw.execute(f"UPDATE gbd SET {filled} {theirs} WHERE gbd.gbd_hash = theirs.gbd_hash")
    raw.execute(f"INSERT INTO gbd BY NAME {theirs} ANTI JOIN gbd AS ours USING (gbd_hash)")
    merge_names(raw, source)
    return numbers
