"""A job's columns of `runs`: how they are written, and how they are read back."""

import json
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tracker.jobs.identity import Identity, search_code_of, shipped_rule
from tracker.jobs.spelling import flags_of, settings_of
from tracker.jobs.watched import parse_choice
from tracker.user_code.storing import CodeEntry, entry_of

if TYPE_CHECKING:
    from tracker.jobs.job import Job

# These fields of a job go to the columns of the same names as they are.
COPIED = ("preset", "seed", "shuffle", "label", "max_conflicts", "time_limit", "max_effort", "clause_rate", "partners")


def row_of(job: "Job", file: Path) -> dict[str, Any]:
    """Return what the table `runs` says of this job on this file, before the run begins."""
    identity = Identity(job)
    measures = list(job.measures)
    if job.partners:
        measures.append("partners")
    row = {name: getattr(job, name) for name in COPIED}
    row |= {
        "source": "run",
        "solver": identity.name,
        "solver_hash": identity.hash,
        "corrected_since": False,
        "search_code": search_code_of(job).digest,
        "settings": " ".join(settings_of(job)),
        "options": json.dumps(job.values),
        "measures": ",".join(measures) or "none",
        "sticky_choice": parse_choice(job.sticky_vars).text,
        "command": shlex.join(["track", "run", str(file), *flags_of(job)]),
        "path": str(file),
        "working_folder": str(Path.cwd()),
        "keep_by": job.rule.text if job.rule else shipped_rule(job),
        "features": ",".join(feature.name for feature in job.functions) or None,
        "user_code": _user_code_column(job),
        "plain_python": bool(job.plain_python and job.own),
    }
    if "propagation" in measures:
        row["propagation_rate"] = job.propagation_rate
    if "activation" in measures:
        row["activation_rate"] = job.activation_rate
    if job.own:
        row |= job.own.row()
    return row


def _user_code_column(job: "Job") -> str | None:
    """Return `runs.user_code`: a JSON list with an entry for each feature, for the keep rule and for the heuristic.

    The texts of the rule and of the heuristic are left out, as are the heuristic's modules: they have their columns.
    """
    entries = [{"role": "feature"} | entry_of(feature) for feature in job.functions]
    if rule := job.rule:
        entry = entry_of(rule.function, leaving_out=["source"]) if rule.function else {"is_sql": True}
        entries.append({"role": "rule", "alias": rule.name} | entry)
    if own := job.own:
        entry = entry_of(own.code, leaving_out=["source", "modules"])
        entries.append({"role": "heuristic", "alias": own.name} | entry)
    if not entries:
        return None
    # Escaped, a file name that is no Unicode would be no JSON to DuckDB.
    return json.dumps(entries, ensure_ascii=False)


def entries_of(row: dict[str, Any], role: str | None = None) -> list[CodeEntry]:
    """Return the entries of `runs.user_code`, with their texts. A `role` is feature, rule or heuristic."""
    entries = json.loads(row["user_code"] or "[]")
    if role:
        entries = [entry for entry in entries if entry["role"] == role]
    for entry in entries:
        if is_sql_rule(entry):
            entry["source"] = row["keep_by"]
        elif entry["role"] == "rule":
            entry["source"] = _without_header(row["keep_by"])
        elif entry["role"] == "heuristic":
            entry["source"] = _without_header(row["heuristic"])
            entry["modules"] = json.loads(row["heuristic_modules"] or "{}")
    return entries


def is_sql_rule(entry: CodeEntry) -> bool:
    """Return whether an entry of `runs.user_code` is a keep rule in SQL. All other entries are Python."""
    return entry["role"] == "rule" and bool(entry.get("is_sql"))


def _without_header(text: str) -> str:
    """Undo `UserCode.source_with_header`."""
    return text.partition("\n")[2]


def measuring_of(row: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of a run's job that bear neither on its search nor on its stickiness."""
    measures = [name for name in row["measures"].split(",") if name != "partners"]
    rates = {name: row[name] for name in ("propagation_rate", "activation_rate", "clause_rate") if row[name]}
    return rates | {"measure": measures or "none", "partners": row["partners"], "label": row["label"]}
