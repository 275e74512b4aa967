"""Imports the INSERT lines of the original glucosetrack.

Its first release prints the table `data`, with counters per round, among the solver's other output. Release 1.2 dumps
`runs`, `clausedata`, `clean_run` and `clean_data`, and never resets its counters. Both count the lead-in to a conflict
as saved, so their `props` are like our `props + lead_props`.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from queries.exporting import INSERT_COLUMNS
from queries.home import expanding_home
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from solver.errors import InputError
from solver.files.textfile import display_name, read_chunks
from tracker.importing.storing import store_import
from tracker.spool.batches import Table
from tracker.spool.folders import new_row

COUNTERS = ["conflicts", "props", "bogoprops", "decisions"]
TABLES = {
    "data": INSERT_COLUMNS,
    "runs": ("runid", "filename"),
    "clausedata": ("runid", "idx", "timeofcreation", "size"),
    "clean_run": ("runid", "cleanno", "time"),
    "clean_data": ("runid", "cleanno", "idx", "glue", *COUNTERS),
}
INSERT = re.compile(r"INSERT\s+INTO\s+`?(\w+)`?\s*\(([^)]*)\)\s*VALUES\s*\((.*)\)\s*;?\s*(?:--.*)?", re.IGNORECASE)
ANSWERS = {"SATISFIABLE": "SAT", "UNSATISFIABLE": "UNSAT"}
LARGEST = {"cleanno": 2**31, "size": 2**31, "glue": 2**31}


@expanding_home("path", "db")
def import_dump(
    path: str | Path | Sequence[str | Path], db: str | Path = DEFAULT_DATABASE, *, label: str | None = None
) -> list[int]:
    """Store each run that one or more files of INSERT lines hold, and return their numbers.

    All are checked before any is stored.
    """
    paths = [path] if isinstance(path, str | Path) else list(path)
    # Many dumps may not fit in memory together, so they are read again when their turn comes. A pipe cannot be.
    kept = {}
    for number, file in enumerate(paths):
        runs = _read_runs(file)
        if number == 0 or str(file) == "-" or not Path(file).is_file():
            kept[number] = runs
    run_ids = []
    for number, file in enumerate(paths):
        for row, tables in kept.pop(number, None) or _read_runs(file):
            run_ids.append(store_import(db, row | {"label": label}, iter(tables)))
    return run_ids


def _read_runs(path: str | Path) -> list[tuple[Row, list[Table]]]:
    dump = Dump(path)
    row = new_row(Path(path)) | {"source": "dump", "solver": "glucosetrack", "measures": "usefulness"}
    row |= {"status": dump.status, "family": None}
    return [(row | ({"instance": name} if name else {}), tables) for name, tables in dump.runs()]


@lru_cache
def _column_order(table: str, columns: str) -> tuple[int, ...]:
    given = [name.strip(" \t`").lower() for name in columns.split(",")]
    if table not in TABLES:
        raise ValueError(f"glucosetrack has no table {table[:40]!r}")
    if sorted(given) != sorted(TABLES[table]):
        raise ValueError(f"the table {table} should have the columns {', '.join(TABLES[table])}")
    return tuple(given.index(name) for name in TABLES[table])


class Dump:
    def __init__(self, path: str | Path) -> None:
        self.name, self.status = display_name(path), "UNKNOWN"
        self.instances: dict[int, str] = {}
        self._numbers: dict[str, array[int]] = defaultdict(lambda: array("q"))
        lines = (line for chunk in read_chunks(path) for line in chunk.decode(errors="replace").split("\n")[:-1])
        for number, line in enumerate(lines, 1):
            try:
                self._read(line.strip(), number)
            except ValueError as cause:
                raise self.error(number, str(cause)) from None

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {cause}.")

    def _read(self, line: str, number: int) -> None:
        match = INSERT.fullmatch(line)
        if not match:
            self.status = ANSWERS.get(line.removeprefix("s "), self.status)
            commented = re.match(r"c\s|--|#", line)
            if not commented and (re.search(r"INSERT|VALUES", line, re.IGNORECASE) or line.endswith(");")):
                raise ValueError("this INSERT is cut short or malformed; each takes one line")
            return
        table = match[1].lower()
        order = _column_order(table, match[2])
        words = match[3].split(",", 1 if table == "runs" else -1)
        if len(words) != len(order):
            raise ValueError(f"{len(words)} values for {len(order)} columns")
        if table == "runs":
            self.instances[_count("runid", words[order[0]])] = Path(words[order[1]].strip().strip("\"'")).name
        else:
            self._numbers[table].extend([*map(_count, TABLES[table], (words[i] for i in order)), number])

    def frame(self, table: str) -> pd.DataFrame:
        columns = [*TABLES[table], "line"]
        frame = pd.DataFrame(np.array(self._numbers[table], np.int64).reshape(-1, len(columns)), columns=columns)
        key = [name for name in ("runid", "cleanno", "idx") if name in columns]
        self._refuse(frame[frame.duplicated(key)], f"a second row of {table} for the same {' and '.join(key)}")
        return frame

    def _refuse(self, rows: pd.DataFrame, cause: str) -> None:
        if len(rows):
            raise self.error(int(rows["line"].min()), cause)

    def runs(self) -> Iterator[tuple[str | None, list[Table]]]:
        plain, *dumped = map(self.frame, ("data", "clean_data", "clausedata", "clean_run"))
        run_ids = list(dict.fromkeys(run for frame in dumped for run in frame["runid"].unique()))
        if not len(plain) and not run_ids:
            hint = "For a level trace, use --levels; for a proof, --lrat; for GBD, --meta."
            raise InputError(f"{self.name}: holds no rows of glucosetrack. {hint}")
        if len(plain):
            cleanings = plain.groupby("cleanno").size().rename("clauses_before").reset_index()
            clauses = plain[["idx"]].drop_duplicates()
            yield None, _tables(data=plain[list(INSERT_COLUMNS)], cleanings=cleanings, clauses=clauses)
        for run in run_ids:
            yield self.instances.get(run), self._per_round(*(frame[frame["runid"] == run] for frame in dumped))

    def _per_round(self, data: pd.DataFrame, clauses: pd.DataFrame, rounds: pd.DataFrame) -> list[Table]:
        self._refuse(data[~data["idx"].isin(clauses["idx"])], "no clausedata line gives this clause's size")
        clauses = clauses[["idx", "timeofcreation", "size"]].rename(columns={"timeofcreation": "born"})
        data = data.merge(clauses, on="idx").sort_values(["cleanno", "idx"])
        for name in COUNTERS:
            data[name] -= data.groupby("idx")[name].shift(fill_value=0)
        self._refuse(data[(data[COUNTERS] < 0).any(axis=1)], "a counter falls, though this format's are cumulative")
        # clean_run numbers its cleanings from 1, and clean_data from 0.
        ends = rounds["time"].astype("Int64").set_axis(rounds["cleanno"] - 1)
        start = (data["cleanno"] - 1).map(ends).where(data["cleanno"] > 0, 0)
        data["alive"] = (data["cleanno"].map(ends) - np.maximum(start, data["born"])).astype("Int64").clip(lower=0)
        cleanings = data.groupby("cleanno").size().rename("clauses_before").reset_index()
        cleanings["conflicts"] = cleanings["cleanno"].map(ends)
        clauses = clauses.rename(columns={"size": "birth_size"})
        return _tables(data=data[[*INSERT_COLUMNS, "alive"]], cleanings=cleanings, clauses=clauses)


def _count(column: str, word: str) -> int:
    word = word.strip()
    if not (word.isascii() and word.isdecimal() and len(word) < 20 and int(word) < LARGEST.get(column, 2**63)):
        raise ValueError(f"{column} should be a whole number in range, not {word[:40]!r}")
    return int(word)


def _tables(**frames: pd.DataFrame) -> list[Table]:
    def column(values: pd.Series) -> np.ndarray:
        return np.ma.masked_array(values.fillna(0).to_numpy(np.int64), values.isna().to_numpy())

    return [(table, {name: column(frame[name]) for name in frame.columns}) for table, frame in frames.items()]
