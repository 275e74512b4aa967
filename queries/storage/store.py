"""Adding, finding and deleting whole runs."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import ColumnElement, Connection, literal_column, select

from queries.errors import DatabaseError, suggestion
from queries.home import expanding_home
from queries.schema import RUN_TABLES, metadata, runs
from queries.spans import run_numbers
from queries.storage.database import DEFAULT_DATABASE, driver, reading, writing
from queries.storage.migrations import with_starts
from queries.storage.naming import NAME_SETS, drop_unused_names, store_names
from queries.storage.older_runs import FORMAT_1_VERSION, missing_facts

Columns = Mapping[str, NDArray[Any]]  # a masked array holds NULLs
Row = dict[str, Any]


def _constant(value: Any) -> ColumnElement[Any] | None:
    """In place of a bound parameter, for which DuckDB would import pandas: a fifth of the time of a short run."""
    if value is None:
        return None
    if isinstance(value, str):
        return literal_column(f"decode(from_hex('{value.encode(errors='replace').hex()}'))")
    return literal_column(str(int(value)) if isinstance(value, int | np.integer) else f"'{float(value)}'::DOUBLE")


def _constants(row: Row) -> Row:
    return {name: _constant(value) for name, value in row.items()}


def add_run(connection: Connection, row: Row, batches: Iterable[tuple[str, Columns]]) -> int:
    if row.get("source") == "run" and not row.get("solver_hash"):  # spooled before an upgrade
        row = missing_facts(row) | row
    counter = metadata.tables["gluetrack_format"]
    run_id = connection.execute(select(counter.c.run_id)).scalar_one() + 1
    connection.execute(counter.update().values(run_id=_constant(run_id)))
    connection.execute(runs.insert().values(_constants(row | {"run_id": run_id})))
    for table, columns in batches:
        if table == NAME_SETS:
            store_names(driver(connection), row, columns)
        else:
            _append(connection, run_id, table, columns)
    if row.get("version") == FORMAT_1_VERSION:  # spooled before an upgrade
        starts = f"({with_starts(run_id)}) s WHERE (s.run_id, s.cleanno, s.idx) = (d.run_id, d.cleanno, d.idx)"
        connection.exec_driver_sql(
            f"UPDATE data d SET start_size = s.start_size, start_glue = s.start_glue FROM {starts}"
        )
    return run_id


def _append(connection: Connection, run_id: int, table: str, columns: Columns) -> None:
    arrays, values = {}, {"run_id": str(run_id)}
    for name, column in columns.items():
        name = metadata.tables[table].c[name].name  # nothing but a known name reaches the SQL
        arrays[name], values[name] = np.ascontiguousarray(np.ma.getdata(column)), f'"{name}"'
        if np.ma.is_masked(column):
            arrays[f"{name}_null"] = np.ma.getmaskarray(column)
            values[name] = f'CASE WHEN NOT {name}_null THEN "{name}" END'
    raw = driver(connection)
    raw.register("batch", arrays)
    selected = ", ".join(f'{value} AS "{name}"' for name, value in values.items())
    raw.execute(f"INSERT INTO {table} BY NAME SELECT {selected} FROM batch")
    raw.unregister("batch")
    arrays.clear()  # DuckDB holds this dictionary until the transaction ends, which would keep a whole run in memory


def find_runs(connection: Connection, **wanted: Any) -> list[Row]:
    """The rows of `runs` with these values, oldest first."""
    found = connection.execute(select(runs).filter_by(**_constants(wanted)).order_by("run_id"))
    return [dict(row) for row in found.mappings()]


def runs_on_instance(connection: Connection, instance: str) -> list[Row]:
    """The runs on the file with this name or hash. FOLDER/NAME picks one of several files of a name."""
    rows, name = find_runs(connection), Path(instance).name
    if found := [row for row in rows if name in (row["instance"], row["instance_hash"])]:
        in_folder = {row["instance_hash"] for row in found if row["family"] == Path(instance).parent.name}
        return [row for row in found if row["instance_hash"] in in_folder] or found
    hint = suggestion(name, {row["instance"] for row in rows}, "`track runs` lists the instances.")
    raise DatabaseError(f"There is no run on {name}. {hint}")


def check_runs(connection: Connection, run_ids: Iterable[int]) -> None:
    known = list(connection.execute(select(runs.c.run_id)).scalars())
    for run_id in run_ids:
        if run_id not in known:
            nearest = min(known, key=lambda other: abs(other - run_id), default=None)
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
