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
from solver.presets import UNDER_A_RULE, resolve
from tracker.jobs.job import Job
from tracker.jobs.own_heuristic import OwnHeuristic, Started, of_code
from tracker.jobs.released_keys import released_digest
from tracker.jobs.rows import entries_of, measuring_of
from tracker.rules.keep_rule import KeepRule, of_function, of_sql
from tracker.user_code.storing import code_of

log = logging.getLogger(__name__)


@expanding_home("db")
def stored_heuristic(run_id: int, db: str | Path = DEFAULT_DATABASE) -> OwnHeuristic:
    """For `Job(heuristic=...)`: that run's heuristic with its settings, and on its formula with what `start` filled.

    This runs the Python code that the database holds, so use it only on a database that you trust.
    """
    with reading(db) as connection:
        rows = find_runs(connection, run_id=int(run_id))
        fields = fields_of(connection, int(run_id))
    if not rows:
        raise OptionError(f"{db} has no run {run_id}.")
    if not (heuristic := _heuristic(rows[0], fields)):
        raise OptionError(f"Run {run_id} had no heuristic.")
    if not _is_as_it_was(heuristic, rows[0]):
        log.warning(
            "The heuristic of run %s may not be what it was: it may read a file that has changed. "
            "So it counts as another solver, and may make another search.",
            run_id,
        )
    return heuristic


def _is_as_it_was(heuristic: OwnHeuristic, row: Row) -> bool:
    digest = heuristic.digest if row["working_folder"] else released_digest(heuristic)
    return digest == row["heuristic_hash"]


def fields_of(connection: Connection, run_id: int) -> Sequence[Any]:
    """The run's rows of `heuristic_fields`."""
    table = schema.metadata.tables["heuristic_fields"]
    return connection.execute(select(table).where(table.c.run_id == run_id)).all()


def stored_job(row: Row, fields: Sequence[Any]) -> Job:
    """It has no time limit, and lacks any feature whose text was not stored."""
    features = [code_of(entry, _label(row)) for entry in entries_of(row, "feature") if "source" in entry]
    rule = _rule(row, [feature.name for feature in features])
    usual = resolve(row["preset"], UNDER_A_RULE if rule else None)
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
        heuristic=_heuristic(row, fields),
        plain_python=row["plain_python"],
        **measuring_of(row),
    )


def _label(row: Row) -> str:
    return f"run:{row['run_id']}"


def _rule(row: Row, features: Sequence[str]) -> KeepRule | None:
    if not (entries := entries_of(row, "rule")):
        return None
    entry = entries[0]
    if entry.get("is_sql"):
        return of_sql(entry["source"], entry["source"], entry.get("alias"), features)
    return of_function(code_of(entry, _label(row)), None, entry.get("alias"), features)


def _heuristic(row: Row, fields: Sequence[Any]) -> OwnHeuristic | None:
    if not (entries := entries_of(row, "heuristic")):
        return None
    heuristic = of_code(code_of(entries[0], _label(row)), _label(row), entries[0]["alias"])
    heuristic.settings = {field.name: json.loads(field.value) for field in fields if not field.filled}
    if row["start_hash"]:
        start_result = StartResult({field.name: field.value for field in fields if field.filled}, row["charged_effort"])
        if start_result.digest == row["start_hash"]:  # a run that died at once stored no fields
            heuristic.started = Started(row["instance_hash"], heuristic.settings, start_result)
    return heuristic
