"""An open database: it chooses runs, runs SQL on them, and collects what a reader of the result must be told."""

import logging
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import duckdb
from sqlalchemy import Connection

from queries.choice import Choice, Runs, plain_runs, text_of
from queries.errors import DatabaseError, NoRowsError, UsageError, suggestion
from queries.frames import fetch_frame
from queries.guard import check_select
from queries.schema import metadata
from queries.spans import among, spans
from queries.storage.database import brief, driver, reading
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from queries.storage.store import check_runs, find_runs
from queries.texts import literal
from queries.views import RELATIONS, VIEWS

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)
Result = TypeVar("Result")

RUN_COLUMNS = dict.fromkeys(metadata.tables["runs"].c.keys(), "runs") | dict.fromkeys(
    VIEWS["run_groups"].columns, "run_groups"
)
MEASURE_OF = {
    "data": "usefulness",
    "age_savings": "usefulness",
    "sticky_vars": "stickiness",
    "runs.sticky_by": "stickiness",
    "settling": "stickiness",
    "propagation_savings": "propagation",
    "probes": "quality",
    "activations": "activation",
    "proof_use": "proof",
    "clause_stickiness": "literals,stickiness",
    "data.cost": "work",
    "variable_profile": "profile",
}
MEANING_OF = {
    "sticky_by": "counts of levels",
    "props": "savings",
    "bogoprops": "savings",
    "cost": "costs",
    "used": "uses",
    "glue": "glue",
    "birth_glue": "glue",
}
FEATURE_NEED = "feature:"  # in front of a name in lower case
MEMORY_PER_THREAD = 128  # MiB


class Message(NamedTuple):
    text: str
    is_warning: bool  # of what could mislead; a notice only says what was left out or merged as a matter of course
    bears: bool = True  # on the verdict, as every warning does. A summary counts the other messages, and shows these.


class Reader:
    """An open database. For users' SQL, runs are chosen by hiding each table behind a view of the same name."""

    def __init__(self, connection: Connection, aloud: bool = True) -> None:
        self.connection, self.raw = connection, driver(connection)
        self._catalog = self.raw.sql("SELECT current_database()").fetchall()[0][0].replace('"', '""')
        self.aloud = aloud  # whether warnings and notices are logged too
        self.warnings: list[str] = []
        self.notices: list[str] = []
        self._changed: set[str] = set()  # DuckDB's settings, for the time being
        self._holders: list[list[Message]] = []
        self.remembered: dict[Any, Any] = {}  # results that several figures need; no row changes while we read

    def shared_file(self) -> Path | None:
        """The file, if other processes can read it meanwhile. They cannot while this one has it open for writing."""
        sql = "SELECT path, readonly FROM duckdb_databases() WHERE database_name = current_database()"
        try:
            ((path, is_read_only),) = self.raw.execute(sql).fetchall()
        except (duckdb.Error, UnicodeDecodeError):  # its name is not UTF-8
            return None
        return Path(path).absolute() if is_read_only else None

    def runs_with(self, table: str) -> list[int]:
        """The runs with rows in TABLE, values in TABLE.COLUMN, or the user's feature:NAME, for each that is named."""
        key = "runs with", table
        if key not in self.remembered:
            selects = map(_select_having, table.split())
            self.remembered[key] = sorted(row[0] for row in self.raw.sql(" INTERSECT ".join(selects)).fetchall())
        return list(self.remembered[key])

    def values_of(self, column: str, run_ids: Sequence[int]) -> dict[int, Any]:
        """Each of these runs' value in a column of `run_groups`, or else of `runs`."""
        if column not in RUN_COLUMNS:
            hint = suggestion(column, RUN_COLUMNS, "`track tables runs` and `track tables run_groups` list them.")
            raise UsageError(f"Runs have no column {column!r}. {hint}")
        values = dict(self.raw.execute(f'SELECT run_id, "{column}" FROM {RUN_COLUMNS[column]}').fetchall())
        return {run: values[run] for run in run_ids}

    def instance_names(self) -> dict[int, str]:
        """Each run's file. If different formulas have one name, it gets its folder, or else a mark."""
        sql = """
            WITH named AS (
                SELECT run_id, formula, runs.instance, concat_ws('/', runs.family, runs.instance) AS in_folder
                FROM runs JOIN run_groups USING (run_id)
            )
            SELECT run_id, CASE WHEN count(DISTINCT formula) OVER (PARTITION BY instance) = 1 THEN instance
                                WHEN count(DISTINCT formula) OVER (PARTITION BY in_folder) = 1 THEN in_folder
                                ELSE in_folder || ' #' || formula[:6] END
            FROM named"""
        return self.remember("instances", lambda: dict(self.raw.execute(sql).fetchall()))

    def run_row(self, run_id: int) -> Row:
        """Its row of `runs`, with names as figures give them: marked, if another solver or formula has them too."""
        if "solvers" not in self.remembered:
            self.remembered["solvers"] = self.values_of("solver", self.runs_with("runs"))
        (row,) = self.remember(("run", run_id), lambda: find_runs(self.connection, run_id=run_id))
        return row | {"solver": self.remembered["solvers"][run_id], "instance": self.instance_names()[run_id]}

    def _meeting(self, choice: Choice) -> list[int]:
        run_ids = self.choose(choice.among)
        for condition in choice.conditions:
            run_ids, absent = condition.narrow(self.values_of(condition.column, run_ids))
            if absent:
                self.warn(f"No chosen run has {condition.column}={','.join(map(text_of, absent))}.")
        return run_ids

    def choose(self, runs: Runs, table: str = "runs", all_by_default: bool = True) -> list[int]:
        """The chosen runs that have what `runs_with` asks."""
        having, wanted = self.runs_with(table), self.runs_with("runs")
        runs = plain_runs(runs)
        if isinstance(runs, Choice):
            wanted = self._meeting(runs)
        elif isinstance(runs, list):
            if not set(runs) <= set(wanted):
                check_runs(self.connection, runs)
            wanted = runs
        elif having and not (runs or all_by_default):
            if len(wanted) > 1:
                which = "the latest" if having[-1] == wanted[-1] else "the latest that has what this needs"
                log.info("Showing run %d, %s. Choose with --run N, --run all or --where.", having[-1], which)
            return having[-1:]
        chosen = wanted
        if not set(wanted) <= set(having):
            for need in table.split():
                with_need = set(self.runs_with(need))
                lacking = sorted(set(chosen) - with_need)
                chosen = [run for run in chosen if run in with_need]
                what, hint = self._lack(need, lacking)
                if not chosen:
                    raise NoRowsError(f"No {'chosen ' if runs else ''}run has {what}.{hint}")
                if lacking:
                    self.warn(f"Left out for lack of {what}: run {spans(lacking)}.")
        if not chosen and table != "runs":
            raise NoRowsError("No run has {}.{}".format(*self._lack(table.split()[0], [])))
        return list(dict.fromkeys(chosen))

    def _lack(self, need: str, run_ids: Sequence[int]) -> tuple[str, str]:
        """What these runs lack, and how to get it."""
        if need.startswith(FEATURE_NEED):
            return f"the feature {need.removeprefix(FEATURE_NEED)!r}", ""
        table, _, column = need.partition(".")
        measure = MEASURE_OF.get(need) or MEASURE_OF.get(table)
        hint = f" They come from `track run --measure {measure}`." if measure else ""
        proofs = self.select("SELECT bool_or(source = 'proof') FROM runs", run_ids).iloc[0].eq(True).any()
        has_rows = bool(column and set(run_ids) & set(self.runs_with(table)))
        if proofs and measure != "stickiness" and (has_rows or not measure):
            hint = " An imported proof has no glue and no savings: see `life-by-size` and `use-by-size`."
        if table == "age_savings":
            hint += " Imports have none, nor have runs that were stored before format 3: repeat those."
        if not has_rows:
            return f"rows in {table}", hint
        return f"{MEANING_OF.get(column, 'values')} ({need})", hint

    @contextmanager
    def restricted(self, sql: str, run_ids: Sequence[int] | None) -> Iterator[None]:
        """Meanwhile, the tables that this SQL names show only the rows of these runs."""
        names = [name for name in RELATIONS if run_ids is not None and re.search(rf"\b{name}\b", sql, re.IGNORECASE)]
        try:
            for name in names:
                rows = f'FROM "{self._catalog}".main.{name} WHERE {among(run_ids or ())}'
                self.raw.execute(f"CREATE OR REPLACE TEMP VIEW {name} AS {rows}")
            yield
        except duckdb.Error:
            self.connection.exec_driver_sql("ROLLBACK; BEGIN")  # a failed statement can end its transaction
            raise
        finally:
            for name in names:
                self.raw.execute(f"DROP VIEW IF EXISTS temp.main.{name}")

    def select(
        self, sql: str, run_ids: Sequence[int] | None, params: Mapping[str, Any] | None = None
    ) -> "pd.DataFrame":
        """Run SQL that is our own, or has passed the guard."""
        with explained(), self.restricted(sql, run_ids):
            return fetch_frame(self.raw, sql, params)

    @contextmanager
    def within_memory(self, mebibytes: int) -> Iterator[None]:
        """Meanwhile DuckDB keeps to this much memory, unless GLUETRACK_MEMORY or an outer call sets a limit."""
        if "GLUETRACK_MEMORY" in os.environ or "memory_limit" in self._changed:
            yield
            return
        limit = max(mebibytes, MEMORY_PER_THREAD * self.threads())
        amount, unit = self._setting("memory_limit").split()
        is_lower = limit < float(amount) * {"GiB": 2**10, "TiB": 2**20}.get(unit, 0)
        with self._with_setting("memory_limit", f"{limit}MiB") if is_lower else nullcontext():
            yield

    def threads(self) -> int:
        return self._setting("threads")

    def within_threads(self, count: int) -> AbstractContextManager[None]:
        return self._with_setting("threads", min(count, self.threads()))

    def cursor(self) -> duckdb.DuckDBPyConnection:
        """A further connection, for another thread."""
        return self.raw.duplicate().execute(f'PRAGMA disable_progress_bar; USE "{self._catalog}"')

    def _setting(self, name: str) -> Any:
        return self.raw.execute(f"SELECT current_setting('{name}')").fetchall()[0][0]

    @contextmanager
    def _with_setting(self, name: str, value: object) -> Iterator[None]:
        usual = self._setting(name)
        self.raw.execute(f"SET {name} = '{value}'")
        self._changed.add(name)
        try:
            yield
        finally:
            self._changed.discard(name)
            with suppress(duckdb.Error):
                self.raw.execute(f"SET {name} = '{usual}'")

    def query(self, text: str, runs: Runs = None, params: Mapping[str, Any] | None = None) -> "pd.DataFrame":
        """A user's SELECT."""
        with explained():
            check_select(self.raw, text)
        return self.select(text, None if runs is None else self.choose(runs), params)

    def contradictions(self, run_ids: Sequence[int] | None = None) -> list[str]:
        """A message for each formula whose answers disagree with each other, or with GBD's."""
        sql = f"""
            SELECT min(runs.instance), min(run_id) FILTER (status = 'SAT'), min(run_id) FILTER (status = 'UNSAT'),
                   min(known_answer)
            FROM runs JOIN run_groups USING (run_id)
            WHERE instance_hash IS NOT NULL AND {"true" if run_ids is None else among(run_ids)}
            GROUP BY instance_hash ORDER BY ALL"""
        found = []
        for instance, sat, unsat, known in self.raw.execute(sql).fetchall():
            if sat and unsat:
                found.append(f"{instance} is SAT in run {sat} and UNSAT in run {unsat}")
            for status, run in (("SAT", sat), ("UNSAT", unsat)):
                if run and known in ("SAT", "UNSAT") and known != status:
                    found.append(f"{instance} is {status} in run {run}, but known to be {known}")
        return [f"CONTRADICTION: {text}. One of these answers is wrong." for text in found]

    def warn(self, text: str) -> None:
        """Say, once, what could mislead."""
        self.tell(Message(text, is_warning=True))

    def note(self, text: str, bears: bool = False) -> None:
        """Say, once, what was left out or merged as a matter of course. `bears` if it bears on the verdict."""
        self.tell(Message(text, is_warning=False, bears=bears))

    def tell(self, message: Message) -> None:
        told = self.warnings if message.is_warning else self.notices
        if self._holders:
            self._holders[-1].append(message)
        elif message.text not in told:
            told.append(message.text)
            if self.aloud:
                log.warning("%s", message.text, extra={"told": message})

    @contextmanager
    def holding_messages(self) -> Iterator[list[Message]]:
        """Meanwhile, warnings and notices are only collected. It is then for the caller to tell them."""
        self._holders.append([])
        try:
            yield self._holders[-1]
        finally:
            self._holders.pop()

    def remember(self, key: Any, make: Callable[[], Result]) -> Result:
        """What `make` gives, made only once for each key. Its messages are told each time, for whoever holds them."""
        messages: list[Message] = []
        try:
            if key not in self.remembered:
                with self.holding_messages() as messages:
                    self.remembered[key] = make(), messages
            result, messages = self.remembered[key]
            return result
        finally:
            for message in messages:
                self.tell(message)


def _select_having(need: str) -> str:
    if need.startswith(FEATURE_NEED):
        name = literal(need.removeprefix(FEATURE_NEED))
        return f"SELECT DISTINCT run_id FROM clause_features WHERE lower(name) = {name}"
    table, _, column = need.partition(".")
    return f"SELECT DISTINCT run_id FROM {table} WHERE {column or 1} IS NOT NULL"


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except duckdb.Error as error:
        raise DatabaseError(f"The query failed: {brief(str(error))}") from error


@contextmanager
def open_reader(db: str | Path = DEFAULT_DATABASE) -> Iterator[Reader]:
    with reading(db) as connection:
        yield Reader(connection)
