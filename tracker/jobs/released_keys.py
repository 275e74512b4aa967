"""Lets a sweep that an earlier release began go on, where its job holds code of the user's or measures `all`.

Those releases made keys from the code's paths and pickles, and had fewer measures. A stored run that has the key which
they would give to a job is a run of that job. It gets today's key and hash, so that it is of one solver with the runs
that follow.
"""

import inspect
import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from queries.spans import spans
from queries.storage.database import writing
from queries.storage.migrations import update_runs
from queries.storage.rows import Row
from tracker.jobs.identity import Identity
from tracker.jobs.job import Job
from tracker.jobs.own_heuristic import OwnHeuristic, heuristic_digest
from tracker.user_code import UserCode
from tracker.user_code.code import text_digest
from tracker.user_code.loading import unwrapped
from tracker.user_code.modules import find_modules
from tracker.user_code.pickling import by_value

log = logging.getLogger(__name__)

RENEWED = ("solver", "solver_hash", "user_code", "keep_by", "heuristic_modules")


def renew_keys(stored: Iterable[Row], planned: Iterable[tuple[Job, Path, str]], db: str | Path) -> None:
    """`stored` are rows of `runs`, and are changed too. Each planned job comes with its file and that file's digest."""
    older: dict[str, list[Row]] = {}
    for row in stored:
        if row.get("run_id") and not row["working_folder"] and (row["user_code"] or "work" in (row["measures"] or "")):
            older.setdefault(row["job_key"], []).append(row)
    digests: dict[str, str] = {}
    changes = {}
    for job, file, digest in planned if older else ():
        for row in older.get(_released_key(job, file, digest, digests), []):
            if row["job_key"] != (key := job.key(file, digest)):
                now = job.row(file)
                changes[row["run_id"]] = {"job_key": key} | {name: now.get(name) for name in RENEWED}
                row.update(changes[row["run_id"]])
    if changes:
        with writing(db) as connection:
            update_runs(connection, changes)
        log.info(
            "Run %s is of an earlier release, and counts as made by the code as it is now. `track repeat` checks that.",
            spans(sorted(changes)),
        )


def _released_key(job: Job, file: Path, digest: str, digests: dict[str, str]) -> str:
    """`digests` remembers each code's released digest under today's, since many jobs share their code."""

    def remembered(code: UserCode | OwnHeuristic) -> str:
        if code.digest not in digests:
            digests[code.digest] = released_digest(code) if isinstance(code, OwnHeuristic) else _of_code(code)
        return digests[code.digest]

    if "all" in job.measure and "profile" not in job.measure:
        job = replace(job, measure=[name for name in job.measures if name != "profile"])
    flags = job.flags()
    users_code = [remembered(feature) for feature in job.functions]
    if job.own:
        del flags[-2:]  # --heuristic and its file
        users_code += [job.own.name, remembered(job.own), job.own.start_hash or ""]
    if job.rule:
        users_code.append(remembered(job.rule.function) if job.rule.function else job.rule.text)
    elif job.shipped_rule:
        users_code.append(job.shipped_rule)
    return Identity(job).key_of(file, digest, flags, users_code)


def released_digest(own: OwnHeuristic) -> str:
    """The `heuristic_hash` of format 3."""
    code = own.code
    if code.given is None:
        return heuristic_digest([_of_code(code), code.name], own.declaration)
    modules = find_modules(code.source, code.folder, elsewhere=False)
    facts = [code.source, own.declaration.graph.code_digest(), *(module.source for module in modules.values())]
    return heuristic_digest(facts, own.declaration)


def _of_code(code: UserCode) -> str:
    if code.given is None:
        beside = {name: module for name, module in code.modules.items() if code.folder in Path(module.file).parents}
        return text_digest(code.source.encode(), beside)
    try:
        source = inspect.getsource(unwrapped(code.given))
    except (OSError, TypeError):
        source = code.name
    try:
        content = by_value(code.given, code.folder)
    except Exception:
        content = source.encode()
    return text_digest(content, find_modules(source, code.folder, elsewhere=False))
