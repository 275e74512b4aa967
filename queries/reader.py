"""An open database: it chooses runs, runs SQL on them, and collects the warnings and notices on the result."""

import logging
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import duckdb
from sqlalchemy import Connection

from queries.choice import Choice, Runs, plain_runs, text_of
from queries.errors import DatabaseError, NoRowsError, UsageError, suggestion
from queries.frames import fetch_frame
from queries.guard import check_select
from queries.limits import QueryLimits
from queries.needs import FEATURE_NEED, advice_on_lack, describe_lack, select_runs_with, table_and_column
from queries.schema import metadata
from queries.spans import among, spans
from queries.storage.connecting import quoted_database_name
from queries.storage.database import brief, driver, reading
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from queries.storage.store import check_runs, find_runs
from queries.views import RELATIONS, VIEWS

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)
T = TypeVar("T")

# The columns by which runs can be chosen, and where each is read. If both have it, `run_groups` counts.
TABLE_OF_RUN_COLUMN = {
    **dict.fromkeys(metadata.tables["runs"].columns.keys(), "runs"),
    **dict.fromkeys(VIEWS["run_groups"].columns, "run_groups"),
}


class Message(NamedTuple):
    """A warning says what could mislead. A notice only says what was left out or merged as a matter of course."""

    text: str
    is_warning: bool
    # Whether it bears on the verdict, as every warning does. A summary shows these messages, and counts the others.
    affects_verdict: bool = True


class Reader:
    """An open database, with the results and the messages of the queries on it.

    For users' SQL, runs are chosen by hiding each table behind a view of the same name.
    """

    def __init__(self, connection: Connection, aloud: bool = True) -> None:
        self.connection = connection
        self.raw = driver(connection)
        self.aloud = aloud  # whether warnings and notices are logged too
        self.warnings: list[str] = []
        self.notices: list[str] = []
        self.remembered: dict[Any, Any] = {}  # results that several figures need; no row changes while we read
        self._database = quoted_database_name(self.raw)
        self._limits = QueryLimits(self.raw)
        self._held_messages: list[list[Message]] = []  # a list for each open `holding_messages`, the innermost last

    # Facts about runs.

    def runs_with(self, *needs: str) -> list[int]:
        """Return the runs that meet all these needs. `queries/needs.py` gives their forms."""
        key = "runs with", needs
        if key not in self.remembered:
            sql = " INTERSECT ".join(select_runs_with(need) for need in needs)
            self.remembered[key] = sorted(run_id for (run_id,) in self.raw.sql(sql).fetchall())
        return list(self.remembered[key])

    def values_of(self, column: str, run_ids: Sequence[int]) -> dict[int, Any]:
        """Return each of these runs' value in a column of `run_groups`, or else of `runs`."""
        if column not in TABLE_OF_RUN_COLUMN:
            where_listed = "`track tables runs` and `track tables run_groups` list them."
            hint = suggestion(column, TABLE_OF_RUN_COLUMN, where_listed)
            raise UsageError(f"Runs have no column {column!r}. {hint}")
        values = dict(self.raw.execute(f'SELECT run_id, "{column}" FROM {TABLE_OF_RUN_COLUMN[column]}').fetchall())
        return {run_id: values[run_id] for run_id in run_ids}

    def instance_names(self) -> dict[int, str]:
        """Return the name of each run's file. If different formulas share one, it gets its folder, or else a mark."""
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
        """Return a run's row of `runs`. Its solver and instance are named as in figures, so marked if ambiguous."""
        solvers = self.remember("solvers", lambda: self.values_of("solver", self.runs_with("runs")))
        (row,) = self.remember(("run", run_id), lambda: find_runs(self.connection, run_id=run_id))
        return row | {"solver": solvers[run_id], "instance": self.instance_names()[run_id]}

    def contradictions(self, run_ids: Sequence[int] | None = None) -> list[str]:
        """Return a message for each formula whose answers disagree with each other, or with GBD's."""
        is_chosen = "true" if run_ids is None else among(run_ids)
        sql = f"""
            SELECT min(runs.instance), min(run_id) FILTER (status = 'SAT'), min(run_id) FILTER (status = 'UNSAT'),
                   min(known_answer)
            FROM runs JOIN run_groups USING (run_id)
            WHERE instance_hash IS NOT NULL AND {is_chosen}
            GROUP BY instance_hash ORDER BY ALL"""
        found = []
        for instance, sat_run, unsat_run, known_answer in self.raw.execute(sql).fetchall():
            if sat_run and unsat_run:
                found.append(f"{instance} is SAT in run {sat_run} and UNSAT in run {unsat_run}")
            if sat_run and known_answer == "UNSAT":
                found.append(f"{instance} is SAT in run {sat_run}, but known to be UNSAT")
            if unsat_run and known_answer == "SAT":
                found.append(f"{instance} is UNSAT in run {unsat_run}, but known to be SAT")
        return [f"CONTRADICTION: {text}. One of these answers is wrong." for text in found]

    # Choosing runs.

    def choose(self, runs: Runs, *needs: str, all_by_default: bool = True) -> list[int]:
        """Return the numbers of the runs that a caller asked for, less those that do not meet the needs.

        Runs that are left out get a warning, and if none remains, this raises `NoRowsError`. `runs=None` asks for all
        runs; or, without `all_by_default`, for the latest one that meets the needs.
        """
        needs = needs or ("runs",)
        suitable = self.runs_with(*needs)
        runs = plain_runs(runs)
        if runs is None and suitable and not all_by_default:
            self._log_default_run(suitable[-1])
            return [suitable[-1]]
        chosen = self._runs_asked_for(runs)
        if not set(chosen) <= set(suitable):
            for need in needs:
                chosen = self._drop_runs_without(need, chosen, were_named=bool(runs))
        if not chosen and needs != ("runs",):
            raise self._no_rows_error("No run", needs[0], [])
        return list(dict.fromkeys(chosen))

    def _log_default_run(self, run_id: int) -> None:
        """Say which run is shown, where the user named none and there are several."""
        all_runs = self.runs_with("runs")
        if len(all_runs) > 1:
            which = "the latest" if run_id == all_runs[-1] else "the latest that has what this needs"
            log.info("Showing run %d, %s. Choose with --run N, --run all or --where.", run_id, which)

    def _runs_asked_for(self, runs: Runs) -> list[int]:
        """Return the runs that a result of `plain_runs` stands for. A number that no run has is an error."""
        if isinstance(runs, Choice):
            return self._runs_meeting(runs)
        all_runs = self.runs_with("runs")
        if not isinstance(runs, list):
            return all_runs
        if not set(runs) <= set(all_runs):
            check_runs(self.connection, runs)
        return runs

    def _runs_meeting(self, choice: Choice) -> list[int]:
        run_ids = self.choose(choice.among)
        for condition in choice.conditions:
            values = self.values_of(condition.column, run_ids)
            run_ids, absent = condition.narrow(values)
            if absent:
                listed = ",".join(map(text_of, absent))
                self.warn(f"No chosen run has {condition.column}={listed}.")
        return run_ids

    def _drop_runs_without(self, need: str, run_ids: list[int], were_named: bool) -> list[int]:
        """Return the runs that meet a need, and warn of the others. It is an error if none meets it."""
        with_need = set(self.runs_with(need))
        kept = [run_id for run_id in run_ids if run_id in with_need]
        lacking = sorted(set(run_ids) - with_need)
        if not kept:
            raise self._no_rows_error("No chosen run" if were_named else "No run", need, lacking)
        if lacking:
            lack = describe_lack(need, self._lack_only_column(need, lacking))
            self.warn(f"Left out for lack of {lack}: run {spans(lacking)}.")
        return kept

    def _no_rows_error(self, subject: str, need: str, lacking: Sequence[int]) -> NoRowsError:
        """Make the error that says what these runs lack, and how to get it. `subject` begins its message."""
        has_rows = self._lack_only_column(need, lacking)
        has_proofs = "proof" in self.values_of("source", lacking).values()
        problem = f"{subject} has {describe_lack(need, has_rows)}."
        return NoRowsError(" ".join([problem, *advice_on_lack(need, has_rows, has_proofs)]))

    def _lack_only_column(self, need: str, lacking: Sequence[int]) -> bool:
        """Say whether a need is for a column, and some of the runs that lack it do have rows in its table."""
        if need.startswith(FEATURE_NEED):
            return False
        table, column = table_and_column(need)
        return bool(column) and not set(lacking).isdisjoint(self.runs_with(table))

    # Running SQL.

    def query(self, text: str, runs: Runs = None, params: Mapping[str, Any] | None = None) -> "pd.DataFrame":
        """Check that a user's SQL only reads, and run it on the chosen runs."""
        with explained():
            check_select(self.raw, text)
        run_ids = None if runs is None else self.choose(runs)
        return self.select(text, run_ids, params)

    def select(
        self, sql: str, run_ids: Sequence[int] | None, params: Mapping[str, Any] | None = None
    ) -> "pd.DataFrame":
        """Run SQL that is our own, or has passed the guard, on these runs. None stands for all."""
        with explained(), self.restricted(sql, run_ids):
            return fetch_frame(self.raw, sql, params)

    @contextmanager
    def restricted(self, sql: str, run_ids: Sequence[int] | None) -> Iterator[None]:
        """Inside a `with` block, let the tables that this SQL names show only these runs. None stands for all."""
        hidden = [] if run_ids is None else _relations_in(sql)
        try:
            for name in hidden:
                rows = f"FROM {self._database}.main.{name} WHERE {among(run_ids or ())}"
                self.raw.execute(f"CREATE OR REPLACE TEMP VIEW {name} AS {rows}")
            yield
        except duckdb.Error:
            self.connection.exec_driver_sql("ROLLBACK; BEGIN")  # a failed statement can end its transaction
            raise
        finally:
            for name in hidden:
                self.raw.execute(f"DROP VIEW IF EXISTS temp.main.{name}")

    def within_memory(self, mebibytes: int) -> AbstractContextManager[None]:
        """Keep DuckDB to this much memory inside a `with` block, unless GLUETRACK_MEMORY or an outer block sets it."""
        return self._limits.within_memory(mebibytes)

    def within_threads(self, count: int) -> AbstractContextManager[None]:
        """Keep DuckDB to at most this many threads, inside a `with` block."""
        return self._limits.within_threads(count)

    def threads(self) -> int:
        """Return the number of threads that DuckDB may use."""
        return self._limits.threads()

    def cursor(self) -> duckdb.DuckDBPyConnection:
        """Open a further connection to the database, for another thread."""
        return self.raw.duplicate().execute(f"PRAGMA disable_progress_bar; USE {self._database}")

    def shared_file(self) -> Path | None:
        """Return the database's file if other processes can read it too. They cannot while it is open for writing."""
        sql = "SELECT path, readonly FROM duckdb_databases() WHERE database_name = current_database()"
        try:
            ((path, is_read_only),) = self.raw.execute(sql).fetchall()
        except (duckdb.Error, UnicodeDecodeError):  # its name is not UTF-8
            return None
        return Path(path).absolute() if is_read_only else None

    # Messages, and results that are remembered with theirs.

    def warn(self, text: str) -> None:
        """Say, once, what could mislead."""
        self.tell(Message(text, is_warning=True))

    def note(self, text: str, affects_verdict: bool = False) -> None:
        """Say, once, what was left out or merged as a matter of course. A summary shows it if it `affects_verdict`."""
        self.tell(Message(text, is_warning=False, affects_verdict=affects_verdict))

    def tell(self, message: Message) -> None:
        """Record and log a message, unless it was told before. Inside `holding_messages`, only collect it."""
        if self._held_messages:
            self._held_messages[-1].append(message)
            return
        told = self.warnings if message.is_warning else self.notices
        if message.text in told:
            return
        told.append(message.text)
        if self.aloud:
            log.warning("%s", message.text, extra={"told": message})

    @contextmanager
    def holding_messages(self) -> Iterator[list[Message]]:
        """Collect the warnings and notices of a `with` block in a list. It is then for the caller to tell them."""
        messages: list[Message] = []
        self._held_messages.append(messages)
        try:
            yield messages
        finally:
            self._held_messages.pop()

    def remember(self, key: Any, make: Callable[[], T]) -> T:
        """Return the result of `make`, which is called only once for each key.

        Its messages are told each time, since another caller may be holding them. They are told even if it fails.
        """
        messages: list[Message] = []
        try:
            if key in self.remembered:
                result, messages = self.remembered[key]
            else:
                with self.holding_messages() as messages:
                    result = make()
                self.remembered[key] = result, messages
            return result
        finally:
            for message in messages:
                self.tell(message)


def _relations_in(sql: str) -> list[str]:
    """Return the tables and views of runs whose names occur in the SQL."""
    return [name for name in RELATIONS if re.search(rf"\b{name}\b", sql, re.IGNORECASE)]


@contextmanager
def explained() -> Iterator[None]:
    """Turn an error of DuckDB into a `DatabaseError` with a short message."""
    try:
        yield
    except duckdb.Error as error:
        raise DatabaseError(f"The query failed: {brief(str(error))}") from error


@contextmanager
def open_reader(db: str | Path = DEFAULT_DATABASE) -> Iterator[Reader]:
    """Open a database for reading, for the time of a `with` block."""
    with reading(db) as connection:
        yield Reader(connection)
