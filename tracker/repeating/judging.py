"""Says whether a run can be repeated, and whether it came out the same."""

from typing import Any, NamedTuple

from queries.storage.rows import Row
from solver.solver import Status
from tracker.jobs.rows import entries_of
from tracker.repeating.stored_runs import StoredRun

SAME, DIFFERENT, SKIPPED = "same", "different", "skipped"
OF_THE_MEASURES = ("levels", "sticky_vars", "sticky_key", "input_cost")


class Outcome(NamedTuple):
    repeated: str
    reason: str


def obstacle(row: Row, trust_code: bool) -> str | None:
    """Why this run is not even to be tried, if there is a reason."""
    if row["source"] != "run":
        return "It is an import, which another solver made."
    if not (row["search_hash"] and row["options"]):
        return "It ended before its search began."
    if row["corrected_since"]:
        return "Release 0.1.0 made it by a rule that has been corrected since."
    if row["cut_short"]:
        return "It was stopped in the middle of a call of the user's code, at a point that cannot be found again."
    if not trust_code and any("source" in entry and not _is_sql(entry) for entry in entries_of(row)):
        return "It holds Python, which runs only under --trust-code. The view user_code shows the text."
    return None


def _is_sql(entry: dict[str, Any]) -> bool:
    return entry["role"] == "rule" and bool(entry.get("is_sql"))


def judge(stored: StoredRun, again: StoredRun) -> Outcome:
    if not (difference := _difference(stored, again)):
        return Outcome(SAME, _what_was_checked(stored))
    doubt = _doubt(stored.row, again.row)
    if doubt and again.row["status"] == Status.FAILED != stored.row["status"]:
        return Outcome(SKIPPED, f"It cannot be made here. {doubt} {again.row['reason']}")
    return Outcome(DIFFERENT, f"{difference} {doubt}".strip())


def _difference(stored: StoredRun, again: StoredRun) -> str | None:
    """The first that there is, in words."""
    old, new = stored.row, again.row
    if new["status"] == Status.FAILED != old["status"]:
        return f"It failed this time. {new['reason']}"
    compared = [*stored.counts, *(OF_THE_MEASURES if stored.has_all_rows else ())]
    if not stored.was_stopped:
        compared.append("status")
    for name in compared:
        if old[name] != new[name]:
            return f"{name} was {old[name]}, and is now {new[name]}."
    if not stored.has_all_rows:
        return None
    tables = [name for name, checksum in stored.checksums.items() if not checksum.matches(again.checksums[name])]
    if _lacks_features(old):
        tables = [name for name in tables if again.checksums[name].rows]  # the features may have filled the others
    return f"The search is the same, but the rows of {', '.join(tables)} differ." if tables else None


def _lacks_features(row: Row) -> bool:
    return any("source" not in entry for entry in entries_of(row, "feature"))


def _what_was_checked(stored: StoredRun) -> str:
    if not stored.counts_as_today:
        return "The same search. Its rows are of an earlier release, and were not compared."
    if not stored.has_all_rows:
        return "The same search, up to its last checkpoint. Its rows were not compared."
    if _lacks_features(stored.row):
        return "The same search and rows. Its features were not compared, since their text was not stored."
    return "The same search and rows."


def _doubt(old: Row, new: Row) -> str:
    """Why the code that ran now may not be the code that ran then. Empty if there is no such sign."""
    digests = {(entry["role"], entry.get("name")): entry.get("digest") for entry in entries_of(new)}
    for entry in (entry for entry in entries_of(old) if not _is_sql(entry)):
        if "digest" not in entry:
            return f"Format 3 did not store all that {entry['name']} depends on."
        if digests.get((entry["role"], entry["name"]), entry["digest"]) != entry["digest"]:
            return f"{entry['name']} is not what it was: it may read a file that has changed."
    if old["working_folder"] and old["solver_hash"] != new["solver_hash"]:
        return f"It was made by {old['solver']}, and the solver here is {new['solver']}."
    return ""
