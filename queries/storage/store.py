"""Adding, finding and deleting whole runs."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, select

from queries.errors import DatabaseError, suggestion
from queries.home import expanding_home
from queries.schema import RUN_TABLES, metadata, runs
from queries.spans import run_numbers
from queries.storage.appending import Appender, select_of
from queries.storage.database import driver, reading, writing
from queries.storage.migrations import with_starts
from queries.storage.naming import drop_unused_names, store_names
from queries.storage.older_runs import FORMAT_1_VERSION, missing_facts
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import NAME_SETS, Columns, Row

Tables = Iterable[tuple[str, Columns]]


def add_run(connection: Connection, row: Row, tables: Tables) -> int:
    return add_runs(connection, [(row, tables)])[0]


def add_runs(connection: Connection, new: Sequence[tuple[Row, Tables]]) -> list[int]:
    """Each is a row of `runs`, with pieces of the other tables. Returns their numbers."""
    if not new:
        return []
    raw = driver(connection)
    ((last,),) = raw.execute(f"UPDATE gluetrack_format SET run_id = run_id + {len(new)} RETURNING run_id").fetchall()
    run_ids = range(last - len(new) + 1, last + 1)
    rows = [_up_to_date(row) | {"run_id": run_id} for run_id, (row, _) in zip(run_ids, new, strict=True)]
    raw.execute(f"INSERT INTO runs BY NAME {select_of(rows)}")
    appender = Appender(raw)
    for row, (_, tables) in zip(rows, new, strict=True):
        for table, columns in tables:
            if table == NAME_SETS:
                store_names(raw, row, columns)
            else:
                appender.add(row["run_id"], table, columns)
    appender.flush()
    for row in rows:
        if row.get("version") == FORMAT_1_VERSION:  # spooled before an upgrade
            same_row = "(s.run_id, s.cleanno, s.idx) = (d.run_id, d.cleanno, d.idx)"
            assigned = "start_size = s.start_size, start_glue = s.start_glue"
            raw.execute(f"UPDATE data d SET {assigned} FROM ({with_starts(row['run_id'])}) s WHERE {same_row}")
    return list(run_ids)


def _up_to_date(row: Row) -> Row:
    if row.get("source") == "run" and not row.get("solver_hash"):  # spooled before an upgrade
        return missing_facts(row) | row
    return row


def find_runs(connection: Connection, columns: Sequence[str] = tuple(runs.c.keys()), **wanted: Any) -> list[Row]:
    """The rows of `runs` with these values, oldest first. A list stands for any of its values."""
    conditions = [_condition(name, value) for name, value in wanted.items()]
    selected = ", ".join(f'"{name}"' for name in columns)
    sql = f"SELECT {selected} FROM runs WHERE {' AND '.join(conditions) or 'true'} ORDER BY run_id"
    return [dict(zip(columns, values, strict=True)) for values in driver(connection).execute(sql).fetchall()]


def _condition(column: str, wanted: str | int | list[str] | list[int] | None) -> str:
    if wanted is None:
        return f'"{column}" IS NULL'
    values = wanted if isinstance(wanted, list) else [wanted]
    constants = [_text(value) if isinstance(value, str) else str(int(value)) for value in values]
    return f'"{column}" IN ({", ".join(constants)})' if constants else "false"


def _text(value: str) -> str:
    """Unlike a plain literal, this can hold any character."""
    return f"decode(from_hex('{value.encode(errors='replace').hex()}'))"


def runs_on_instance(connection: Connection, instance: str) -> list[Row]:
    """The runs on the file with this name or hash. FOLDER/NAME picks one of several files of a name."""
    rows, name = find_runs(connection), Path(instance).name
    if found := [row for row in rows if name in (row["instance"], row["instance_hash"])]:
        in_folder = {row["instance_hash"] for row in found if row["family"] == Path(instance).parent.name}
        return [row for row in found if row["instance_hash"] in in_folder] or found
    hint = suggestion(name, {row["instance"] for row in rows}, "`track runs` lists the instances.")
    raise DatabaseError(f"There is no run on {name}. {hint}")


def check_runs(connection: Connection, run_ids: Iterable[int]) -> None:
    known = set(connection.execute(select(runs.c.run_id)).scalars())
    for run_id in run_ids:
        if run_id not in known:
            nearest = min(sorted(known), key=lambda other: abs(other - run_id), default=None)
            hint = f"The nearest is {nearest}; `track runs` lists them." if known else "The database holds none."
            raise DatabaseError(f"There is no run {run_id}. {hint}")


def remove_runs(connection: Connection, run_ids: Sequence[int]) -> None:
    for name in RUN_TABLES if run_ids else ():
        table = metadata.tables[name]
        connection.execute(table.delete().where(table.c.run_id.in_(run_ids)))


@expanding_home("db")
def delete_runs(run_ids: Sequence[int], db: str | Path = DEFAULT_DATABASE) -> None:
    """Delete these runs with all their rows; or none, if one of them does not exist."""
    run_ids = run_numbers(run_ids)
    with reading(db) as connection:
        check_runs(connection, run_ids)
    with writing(db) as connection:
        remove_runs(connection, run_ids)
        drop_unused_names(driver(connection))
