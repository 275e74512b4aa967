"""A job's columns of `runs`: how they are written, and how they are read back."""

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tracker.jobs.identity import Identity
from tracker.jobs.watched import parse_choice
from tracker.user_code.storing import entry_of

if TYPE_CHECKING:
    from tracker.jobs.job import Job

COPIED = ("preset", "seed", "shuffle", "label", "max_conflicts", "time_limit", "max_effort", "clause_rate", "partners")


def row_of(job: "Job", file: Path) -> dict[str, Any]:
    identity, measures = Identity(job), list(job.measures)
    if job.partners:
        measures.append("partners")
    row = {name: getattr(job, name) for name in COPIED} | {
        "source": "run",
        "solver": identity.name,
        "solver_hash": identity.hash,
        "corrected_since": False,
        "search_code": job.code.digest,
        "settings": " ".join(job.settings),
        "options": json.dumps(job.values),
        "measures": ",".join(measures) or "none",
        "sticky_choice": parse_choice(job.sticky_vars).text,
        "command": shlex.join(["track", "run", str(file), *job.flags()]),
        "path": str(file),
        "working_folder": str(Path.cwd()),
        "keep_by": job.rule.text if job.rule else job.shipped_rule,
        "features": ",".join(feature.name for feature in job.functions) or None,
        "user_code": _user_code(job),
        "plain_python": bool(job.plain_python and job.own),
    }
    for measure in ("propagation", "activation"):
        if measure in measures:
            row[f"{measure}_rate"] = getattr(job, f"{measure}_rate")
    return row | job.own.row() if job.own else row


def _user_code(job: "Job") -> str | None:
    """The text of the rule and of the heuristic stand in columns of their own, as do the heuristic's modules."""
    entries = [{"role": "feature"} | entry_of(feature) for feature in job.functions]
    if rule := job.rule:
        entry = entry_of(rule.function, but=["source"]) if rule.function else {"is_sql": True}
        entries.append({"role": "rule", "alias": rule.name} | entry)
    if own := job.own:
        entries.append({"role": "heuristic", "alias": own.name} | entry_of(own.code, but=["source", "modules"]))
    # Escaped, a file name that is no Unicode would be no JSON to DuckDB.
    return json.dumps(entries, ensure_ascii=False) if entries else None


def entries_of(row: dict[str, Any], role: str | None = None) -> list[dict[str, Any]]:
    """Those of `runs.user_code`, or those for one role: feature, rule or heuristic. Each comes with its text."""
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


def measuring_of(row: dict[str, Any]) -> dict[str, Any]:
    """The fields of the run's job that bear neither on its search nor on its stickiness."""
    measures = [name for name in row["measures"].split(",") if name != "partners"]
    rates = {name: row[name] for name in ("propagation_rate", "activation_rate", "clause_rate") if row[name]}
    return rates | {"measure": measures or "none", "partners": row["partners"], "label": row["label"]}
