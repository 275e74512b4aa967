"""Says whether a run can be repeated, and whether it came out the same."""

from typing import NamedTuple

from queries.storage.rows import Row
from solver.solver import Status
from tracker.jobs.rows import entries_of, is_sql_rule
from tracker.repeating.stored_runs import StoredRun

SAME = "same"
DIFFERENT = "different"
SKIPPED = "skipped"
MEASURES_COLUMNS = ("levels", "sticky_vars", "sticky_key", "input_cost")  # the columns of `runs` that measures fill


class Judgement(NamedTuple):
    """What `repeat` says of one run. The fields are columns of its result."""

    repeated: str  # SAME, DIFFERENT or SKIPPED
    reason: str


def obstacle(row: Row, trust_code: bool) -> str | None:
    """Return why this run is not even to be tried, or None if there is no such reason."""
    if row["source"] != "run":
        return "It is an import, which another solver made."
    if not (row["search_hash"] and row["options"]):
        return "It ended before its search began."
    if row["corrected_since"]:
        return "Release 0.1.0 made it by a rule that has been corrected since."
    if row["cut_short"]:
        return "It was stopped in the middle of a call of the user's code, at a point that cannot be found again."
    if not trust_code and _holds_python(row):
        return "It holds Python, which runs only under --trust-code. The view user_code shows the text."
    return None


def _holds_python(row: Row) -> bool:
    return any("source" in entry and not is_sql_rule(entry) for entry in entries_of(row))


def judge(stored: StoredRun, again: StoredRun) -> Judgement:
    """Compare a stored run with the same run made again."""
    difference = _first_difference(stored, again)
    if not difference:
        return Judgement(SAME, _what_was_checked(stored))
    doubt = _doubt_about_code(stored.row, again.row)
    if doubt and _failed_only_now(stored.row, again.row):
        return Judgement(SKIPPED, f"It cannot be made here. {doubt} {again.row['reason']}")
    return Judgement(DIFFERENT, f"{difference} {doubt}".strip())


def _failed_only_now(old: Row, new: Row) -> bool:
    return new["status"] == Status.FAILED and old["status"] != Status.FAILED


def _first_difference(stored: StoredRun, again: StoredRun) -> str | None:
    """Return the first difference between the two runs in words, or None if there is none."""
    old = stored.row
    new = again.row
    if _failed_only_now(old, new):
        return f"It failed this time. {new['reason']}"
    for name in _compared_columns(stored):
        if old[name] != new[name]:
            return f"{name} was {old[name]}, and is now {new[name]}."
    if tables := _differing_tables(stored, again):
        return f"The search is the same, but the rows of {', '.join(tables)} differ."
    return None


def _compared_columns(stored: StoredRun) -> list[str]:
    """Return the columns of `runs` that must come out as they are stored."""
    columns = list(stored.counts)
    if stored.has_all_rows:
        columns += MEASURES_COLUMNS
    if not stored.was_stopped:
        columns.append("status")
    return columns


def _differing_tables(stored: StoredRun, again: StoredRun) -> list[str]:
    if not stored.has_all_rows:
        return []
    tables = [name for name, checksum in stored.checksums.items() if not checksum.matches(again.checksums[name])]
    if _lacks_text_of_features(stored.row):
        # The tables that are empty this time may be those that the features had filled.
        tables = [name for name in tables if again.checksums[name].rows]
    return tables


def _lacks_text_of_features(row: Row) -> bool:
    return any("source" not in entry for entry in entries_of(row, "feature"))


def _what_was_checked(stored: StoredRun) -> str:
    if not stored.is_measured_as_today:
        return "The same search. Its rows are of an earlier release, and were not compared."
    if not stored.has_all_rows:
        return "The same search, up to its last checkpoint. Its rows were not compared."
    if _lacks_text_of_features(stored.row):
        return "The same search and rows. Its features were not compared, since their text was not stored."
    return "The same search and rows."


def _doubt_about_code(old: Row, new: Row) -> str:
    """Return why the code that ran now may not be the code that ran then, or "" if there is no such sign."""
    new_digests = {(entry["role"], entry.get("name")): entry.get("digest") for entry in entries_of(new)}
    for entry in entries_of(old):
        if is_sql_rule(entry):
            continue
        if "digest" not in entry:
            return f"Format 3 did not store all that {entry['name']} depends on."
        code = (entry["role"], entry["name"])
        if code in new_digests and new_digests[code] != entry["digest"]:
            return f"{entry['name']} is not what it was: it may read a file that has changed."
    # Releases that stored no working folder made their hashes otherwise.
    if old["working_folder"] and old["solver_hash"] != new["solver_hash"]:
        return f"It was made by {old['solver']}, and the solver here is {new['solver']}."
    return ""
