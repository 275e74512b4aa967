"""A job as a stored run had it, whether or not the user's files are still there. This runs the stored Python."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, select

from queries import schema
from queries.home import expanding_home
from queries.storage.database import reading
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from queries.storage.store import find_runs
from solver.errors import OptionError
from solver.plugins.instance import StartResult
from tracker.jobs.job import Job
from tracker.jobs.own_heuristic import OwnHeuristic, Started, heuristic_of_code
from tracker.jobs.released_keys import released_heuristic_digest
from tracker.jobs.rows import entries_of, is_sql_rule, measuring_of
from tracker.jobs.spelling import usual_options
from tracker.rules.keep_rule import KeepRule, rule_of_function, rule_of_sql
from tracker.user_code.storing import code_of

log = logging.getLogger(__name__)


@expanding_home("db")
def stored_heuristic(run_id: int, db: str | Path = DEFAULT_DATABASE) -> OwnHeuristic:
    """Return the heuristic of a stored run, for `Job(heuristic=...)`. Its files need not exist any more.

    This runs the Python code that the database holds, so use it only on a database that you trust.

    Args:
        run_id: The number of a run that had a heuristic.
        db: The database.

    Returns:
        The heuristic, with its fields set as in that run. On that run's formula it also has what `start` filled.

    Raises:
        solver.OptionError: If there is no such run, if it had no heuristic, or if the stored code cannot be loaded.

    Example:
        >>> from pathlib import Path
        >>> text = '''
        ... from solver import Heuristic
        ... class Positive(Heuristic):
        ...     def polarity(self, search, variable):
        ...         return True
        ... '''
        >>> _ = Path("mine.py").write_text(text)
        >>> first = tracker.run("formula.cnf", tracker.Job(heuristic="mine.py:Positive"))
        >>> Path("mine.py").unlink()
        >>> tracker.Job(heuristic=tracker.stored_heuristic(first.run_id)).solver
        'glucose4 heuristic=Positive'
    """
    with reading(db) as connection:
        rows = find_runs(connection, run_id=int(run_id))
        fields = heuristic_fields_of(connection, int(run_id))
    if not rows:
        raise OptionError(f"{db} has no run {run_id}.")
    (row,) = rows
    heuristic = _heuristic_of(row, fields)
    if not heuristic:
        raise OptionError(f"Run {run_id} had no heuristic.")
    if not _is_as_it_was(heuristic, row):
        log.warning(
            "The heuristic of run %s may not be what it was: it may read a file that has changed. "
            "So it counts as another solver, and may make another search.",
            run_id,
        )
    return heuristic


def _is_as_it_was(heuristic: OwnHeuristic, row: Row) -> bool:
    if row["working_folder"]:
        return heuristic.digest == row["heuristic_hash"]
    # Releases that stored no working folder made their hashes otherwise.
    return released_heuristic_digest(heuristic) == row["heuristic_hash"]


def heuristic_fields_of(connection: Connection, run_id: int) -> Sequence[Any]:
    """Return the run's rows of `heuristic_fields`."""
    table = schema.metadata.tables["heuristic_fields"]
    return connection.execute(select(table).where(table.c.run_id == run_id)).all()


def stored_job(row: Row, heuristic_fields: Sequence[Any]) -> Job:
    """Return the job of a stored run. It has no time limit, and lacks any feature whose text was not stored."""
    features = [code_of(entry, _label(row)) for entry in entries_of(row, "feature") if "source" in entry]
    rule = _rule_of(row, [feature.name for feature in features])
    usual = usual_options(row["preset"], has_rule=bool(rule))
    options = {name: value for name, value in json.loads(row["options"]).items() if value != usual.get(name)}
    return Job(
        preset=row["preset"],
        options=options,
        seed=row["seed"],
        shuffle=row["shuffle"],
        max_conflicts=row["max_conflicts"],
        max_effort=row["max_effort"],
        sticky_vars=row["sticky_choice"],
        sticky_by=row["sticky_by"] or Job.sticky_by,
        features=features,
        keep_by=rule,
        heuristic=_heuristic_of(row, heuristic_fields),
        plain_python=row["plain_python"],
        **measuring_of(row),
    )


def _label(row: Row) -> str:
    """Return what stands for the file of a run's stored code, in flags and messages."""
    return f"run:{row['run_id']}"


def _rule_of(row: Row, features: Sequence[str]) -> KeepRule | None:
    entries = entries_of(row, "rule")
    if not entries:
        return None
    entry = entries[0]
    if is_sql_rule(entry):
        return rule_of_sql(entry["source"], entry["source"], entry.get("alias"), features)
    return rule_of_function(code_of(entry, _label(row)), None, entry.get("alias"), features)


def _heuristic_of(row: Row, fields: Sequence[Any]) -> OwnHeuristic | None:
    entries = entries_of(row, "heuristic")
    if not entries:
        return None
    entry = entries[0]
    heuristic = heuristic_of_code(code_of(entry, _label(row)), _label(row), entry["alias"])
    heuristic.settings = {field.name: json.loads(field.value) for field in fields if not field.filled}
    if row["start_hash"]:
        filled = {field.name: field.value for field in fields if field.filled}
        start_result = StartResult(filled, row["charged_effort"])
        if start_result.digest == row["start_hash"]:  # a run that died at once stored no fields
            heuristic.started = Started(row["instance_hash"], heuristic.settings, start_result)
    return heuristic
