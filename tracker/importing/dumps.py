"""Stores the INSERT lines of the original glucosetrack as runs.

Its first release prints the table `data`, with counters per round, among the solver's other output. Release 1.2 dumps
`runs`, `clausedata`, `clean_run` and `clean_data`, and never resets its counters. Both count the lead-in to a conflict
as saved, so their `props` are like our `props + lead_props`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from queries.exporting import INSERT_COLUMNS
from queries.home import expanding_home
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from solver.errors import InputError
from tracker.importing.dump_reader import COUNTERS, Dump
from tracker.importing.storing import store_import
from tracker.spool.batches import TableChunk
from tracker.spool.folders import new_row


class DumpedRun(NamedTuple):
    """A run of a dump, ready to be stored: its row of `runs`, and its rows of the other tables."""

    row: Row
    tables: list[TableChunk]


@expanding_home("path", "db")
def import_dump(
    path: str | Path | Sequence[str | Path], db: str | Path = DEFAULT_DATABASE, *, label: str | None = None
) -> list[int]:
    """Store the runs in one or more files with the INSERT lines of the original glucosetrack.

    It reads the lines that glucosetrack's first release and `track solve -track` print, and the dumps of glucosetrack
    1.2. What a file does not say is NULL. All files are checked before any run is stored.

    Args:
        path: A file, or a sequence of files. Each may be compressed, or be `-` for standard input.
        db: The database to store the runs in. It is created if it does not exist.
        label: Your own text, for the column `label` of each run.

    Returns:
        The numbers of the new runs.

    Raises:
        InputError: A file cannot be read, holds no rows, or has a line that is wrong.

    Example:
        >>> with open("output.txt", "w") as file:
        ...     columns = "cleanno, idx, size, glue, conflicts, props, bogoprops, decisions"
        ...     print(f"INSERT INTO data({columns}) VALUES(0, 0, 9, 3, 2, 40, 400, 1);", file=file)
        ...     print(f"INSERT INTO data({columns}) VALUES(0, 1, 4, 2, 1, 6, 60, 0);", file=file)
        >>> tracker.import_dump("output.txt", db="dumps.duckdb")
        [1]
        >>> queries.query("SELECT idx, glue, props FROM data ORDER BY idx", "dumps.duckdb")
           idx  glue  props
        0    0     3     40
        1    1     2      6
    """
    paths = [path] if isinstance(path, str | Path) else list(path)
    # Many dumps may not fit in memory together, so they are checked here, and read again when their turn comes.
    kept = {}
    for number, file in enumerate(paths):
        runs = read_runs(file)
        is_pipe = str(file) == "-" or not Path(file).is_file()  # which cannot be read again
        if number == 0 or is_pipe:
            kept[number] = runs
    run_ids = []
    for number, file in enumerate(paths):
        for row, tables in kept.pop(number, None) or read_runs(file):
            run_ids.append(store_import(db, row | {"label": label}, iter(tables)))
    return run_ids


def read_runs(path: str | Path) -> list[DumpedRun]:
    """Return the runs that a file holds: one for its table `data`, and one for each run in the format of 1.2."""
    dump = Dump(path)
    row = new_row(Path(path)) | {"source": "dump", "solver": "glucosetrack", "measures": "usefulness"}
    row |= {"status": dump.status, "family": None}
    data = dump.frame("data")
    frames = [dump.frame(table) for table in ("clean_data", "clausedata", "clean_run")]
    runs = []
    if len(data):
        runs.append(DumpedRun(row, _tables_of_first_release(data)))
    for run in pd.concat([frame["runid"] for frame in frames]).unique():
        clean_data, clausedata, clean_run = (frame[frame["runid"] == run] for frame in frames)
        tables = _tables_of_release_1_2(dump, clean_data, clausedata, clean_run)
        if instance := dump.instances.get(run):
            runs.append(DumpedRun(row | {"instance": instance}, tables))
        else:
            runs.append(DumpedRun(row, tables))
    if not runs:
        hint = "For a level trace, use --levels; for a proof, --lrat; for GBD, --meta."
        raise InputError(f"{dump.name}: holds no rows of glucosetrack. {hint}")
    return runs


def _tables_of_first_release(data: pd.DataFrame) -> list[TableChunk]:
    """Return our tables for a run of which only the table `data` is known."""
    clauses = data[["idx"]].drop_duplicates()
    return _as_tables(data=data[list(INSERT_COLUMNS)], cleanings=_cleanings_of(data), clauses=clauses)


def _tables_of_release_1_2(
    dump: Dump, clean_data: pd.DataFrame, clausedata: pd.DataFrame, clean_run: pd.DataFrame
) -> list[TableChunk]:
    """Return our tables, with counters per round, for one run's rows of the three tables of release 1.2."""
    is_described = clean_data["idx"].isin(clausedata["idx"])
    dump.refuse_any(clean_data[~is_described], "no clausedata line gives this clause's size")
    clauses = clausedata[["idx", "timeofcreation", "size"]].rename(columns={"timeofcreation": "born"})
    data = clean_data.merge(clauses, on="idx").sort_values(["cleanno", "idx"])

    for name in COUNTERS:
        of_earlier_rounds = data.groupby("idx")[name].shift(fill_value=0)
        data[name] -= of_earlier_rounds
    has_fallen = (data[COUNTERS] < 0).any(axis=1)
    dump.refuse_any(data[has_fallen], "a counter falls, though this format's are cumulative")

    # clean_run numbers its cleanings from 1, and clean_data from 0.
    round_ends = clean_run["time"].astype("Int64").set_axis(clean_run["cleanno"] - 1)
    data["alive"] = _conflicts_lived(data, round_ends)
    cleanings = _cleanings_of(data)
    cleanings["conflicts"] = cleanings["cleanno"].map(round_ends)
    clauses = clauses.rename(columns={"size": "birth_size"})
    return _as_tables(data=data[[*INSERT_COLUMNS, "alive"]], cleanings=cleanings, clauses=clauses)


def _conflicts_lived(data: pd.DataFrame, round_ends: pd.Series) -> pd.Series:
    """Return how many conflicts each row's clause lived in its round. It is NULL if an end of the round is unknown."""
    cleanno = data["cleanno"]
    start = (cleanno - 1).map(round_ends).where(cleanno > 0, 0)
    end = cleanno.map(round_ends)
    lived = end - np.maximum(start, data["born"])
    return lived.astype("Int64").clip(lower=0)


def _cleanings_of(data: pd.DataFrame) -> pd.DataFrame:
    """Return a row of `cleanings` for each round in `data`, with the number of its clauses."""
    return data.groupby("cleanno").size().rename("clauses_before").reset_index()


def _as_tables(**frames: pd.DataFrame) -> list[TableChunk]:
    """Return each frame as the table of its keyword's name, in the form that the spool takes."""
    tables: list[TableChunk] = []
    for table, frame in frames.items():
        columns = {name: _as_masked_array(frame[name]) for name in frame.columns}
        tables.append((table, columns))
    return tables


def _as_masked_array(values: pd.Series) -> np.ndarray:
    return np.ma.masked_array(values.fillna(0).to_numpy(np.int64), values.isna().to_numpy())
