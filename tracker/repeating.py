"""A heuristic as a stored run had it, so that the run can be repeated when its files have changed or are gone."""

import json
import re
from pathlib import Path

from sqlalchemy import select

from queries import schema
from queries.storage.database import DEFAULT_DATABASE, reading
from queries.storage.store import find_runs
from solver.errors import OptionError
from solver.plugins.instance import Filling
from tracker.jobs.own_heuristic import OwnHeuristic, Started, of_text
from tracker.user_code.loading import from_text
from tracker.user_code.neighbours import Module


def stored_heuristic(run_id: int, db: str | Path = DEFAULT_DATABASE) -> OwnHeuristic:
    """For `Job(heuristic=...)`: that run's heuristic with its settings, and on its formula with what `start` filled.

    This runs the Python code that the database holds, so use it only on a database that you trust.
    """
    table = schema.metadata.tables["heuristic_fields"]
    with reading(db) as connection:
        rows = find_runs(connection, run_id=int(run_id))
        fields = connection.execute(select(table).where(table.c.run_id == int(run_id))).all()
    if not rows or not rows[0]["heuristic"]:
        raise OptionError(f"Run {run_id} had no heuristic." if rows else f"{db} has no run {run_id}.")
    (row,) = rows
    header, _, text = row["heuristic"].partition("\n")
    modules = {name: Module(**module) for name, module in json.loads(row["heuristic_modules"] or "{}").items()}
    spec, name = f"run:{run_id}", re.search(r" heuristic=(.+?)(?: keep=| \(edited |$)", row["solver"])
    heuristic = of_text(from_text(header.rpartition(":")[2], spec, text, modules), spec, name and name[1])
    heuristic.settings = {field.name: json.loads(field.value) for field in fields if not field.filled}
    if row["start_hash"]:
        filling = Filling({field.name: field.value for field in fields if field.filled}, row["charged_effort"])
        if filling.digest == row["start_hash"]:  # a run that died at once stored no fields
            heuristic.started = Started(row["instance_hash"], heuristic.settings, filling)
    return heuristic
