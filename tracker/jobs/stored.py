"""Reads back from a row of `runs` what `Job.row` put there."""

import json
from typing import Any

from queries.storage.store import Row


def entries_of(row: Row, role: str | None = None) -> list[dict[str, Any]]:
    """Those of `runs.user_code`, or those for one role: feature, rule or heuristic.

    The text of a rule and that of a heuristic have columns of their own, from which their entries get it.
    """
    entries = [entry for entry in json.loads(row["user_code"] or "[]") if role in (None, entry["role"])]
    for entry in entries:
        if entry["role"] == "rule":
            entry["source"] = row["keep_by"] if entry.get("is_sql") else _without_header(row["keep_by"])
        elif entry["role"] == "heuristic":
            entry["source"] = _without_header(row["heuristic"])
            entry["modules"] = json.loads(row["heuristic_modules"] or "{}")
    return entries


def _without_header(text: str) -> str:
    return text.partition("\n")[2]


def measuring_of(row: Row) -> dict[str, Any]:
    """The fields of the run's job that bear neither on its search nor on its stickiness."""
    measures = [name for name in row["measures"].split(",") if name != "partners"]
    rates = {name: row[name] for name in ("propagation_rate", "activation_rate", "clause_rate") if row[name]}
    return rates | {"measure": measures or "none", "partners": row["partners"], "label": row["label"]}
