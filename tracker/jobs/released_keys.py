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
from tracker.jobs.identity import Identity, job_key, shipped_rule
from tracker.jobs.job import Job
from tracker.jobs.measure_names import measures_named
from tracker.jobs.own_heuristic import OwnHeuristic, heuristic_digest
from tracker.jobs.rows import row_of
from tracker.jobs.spelling import flags_without_heuristic
from tracker.user_code import UserCode
from tracker.user_code.code import text_digest
from tracker.user_code.loading import unwrapped
from tracker.user_code.modules import find_modules
from tracker.user_code.pickling import pickle_by_value

log = logging.getLogger(__name__)

RENEWED_COLUMNS = ("solver", "solver_hash", "user_code", "keep_by", "heuristic_modules")  # along with `job_key`


def renew_keys(stored: Iterable[Row], planned: Iterable[tuple[Job, Path, str]], db: str | Path) -> None:
    """Give today's keys to the stored runs of planned jobs, both in the database and in these rows of `runs`.

    Each planned job comes with its file and that file's digest.
    """
    older_runs: dict[str, list[Row]] = {}  # by their keys
    for row in stored:
        if _may_have_released_key(row):
            older_runs.setdefault(row["job_key"], []).append(row)
    if not older_runs:
        return
    changes = _renew_rows(older_runs, planned)
    if changes:
        with writing(db) as connection:
            update_runs(connection, changes)
        log.info(
            "Run %s is of an earlier release, and counts as made by the code as it is now. `track repeat` checks that.",
            spans(sorted(changes)),
        )


def _may_have_released_key(row: Row) -> bool:
    """Return whether an earlier release stored this run, of a job with users' code or perhaps with all measures."""
    if not row.get("run_id") or row["working_folder"]:  # those releases stored no working folder
        return False
    return bool(row["user_code"]) or "work" in measures_named(row["measures"] or "")


def _renew_rows(older_runs: dict[str, list[Row]], planned: Iterable[tuple[Job, Path, str]]) -> dict[int, Row]:
    """Change the rows that are runs of planned jobs. Return the changes by the runs' ids."""
    known_digests: dict[str, str] = {}
    changes = {}
    for job, file, digest in planned:
        for row in older_runs.get(_released_key(job, file, digest, known_digests), []):
            key = job_key(job, file, digest)
            if row["job_key"] != key:
                todays_row = row_of(job, file)
                change = {"job_key": key} | {name: todays_row.get(name) for name in RENEWED_COLUMNS}
                row.update(change)
                changes[row["run_id"]] = change
    return changes


def _released_key(job: Job, file: Path, digest: str, known_digests: dict[str, str]) -> str:
    """Return the key that earlier releases gave to the job on this file.

    `known_digests` remembers each code's released digest under today's, since many jobs share their code.
    """

    def digest_of(code: UserCode | OwnHeuristic) -> str:
        if code.digest not in known_digests:
            if isinstance(code, OwnHeuristic):
                known_digests[code.digest] = released_heuristic_digest(code)
            else:
                known_digests[code.digest] = _released_code_digest(code)
        return known_digests[code.digest]

    asked = measures_named(job.measure)
    if "all" in asked and "profile" not in asked:  # which those releases lacked
        job = replace(job, measure=[name for name in job.measures if name != "profile"])
    users_code = [digest_of(feature) for feature in job.functions]
    if job.own:
        users_code += [job.own.name, digest_of(job.own), job.own.start_hash or ""]
    if job.rule:
        users_code.append(digest_of(job.rule.function) if job.rule.function else job.rule.text)
    elif formula := shipped_rule(job):
        users_code.append(formula)
    return Identity(job).key_of(file, digest, flags_without_heuristic(job), users_code)


def released_heuristic_digest(own: OwnHeuristic) -> str:
    """Return the `heuristic_hash` that format 3 gave to this heuristic."""
    code = own.code
    if code.given is None:
        return heuristic_digest([_released_code_digest(code), code.name], own.declaration)
    modules = find_modules(code.source, code.folder, elsewhere=False)
    facts = [code.source, own.declaration.graph.code_digest()]
    facts += [module.source for module in modules.values()]
    return heuristic_digest(facts, own.declaration)


def _released_code_digest(code: UserCode) -> str:
    """Return the digest that format 3 gave to a file, by its text, or to an object, by its pickle."""
    if code.given is None:
        beside = {name: module for name, module in code.modules.items() if code.folder in Path(module.file).parents}
        return text_digest(code.source.encode(), beside)
    try:
        source = inspect.getsource(unwrapped(code.given))
    except (OSError, TypeError):
        source = code.name
    try:
        content = pickle_by_value(code.given, code.folder)
    except Exception:  # to pickle an object may raise anything
        content = source.encode()
    return text_digest(content, find_modules(source, code.folder, elsewhere=False))
