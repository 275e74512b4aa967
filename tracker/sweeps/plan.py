"""The runs that a sweep is made of: each of its jobs on each of its inputs."""

import logging
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from queries.storage.rows import Row
from solver.errors import InputError, OptionError
from tracker.jobs.identity import file_digest, job_key
from tracker.jobs.job import Job
from tracker.jobs.watched import parse_choice, watched_in
from tracker.sweeps.files import find_files, first_few
from tracker.sweeps.starts import Starts

if TYPE_CHECKING:
    from solver.files.dimacs import Instance
    from solver.files.formula import Formula
    from solver.files.names.given import GivenNames

log = logging.getLogger(__name__)

BYTES = bytes | bytearray | memoryview


class SweepInput(NamedTuple):
    """One formula of a sweep: a file that is read anew for each run, or a formula in memory."""

    file: Path  # for a formula in memory, its name
    formula: "Formula | None" = None


@dataclass(slots=True)
class PlannedRun:
    """One job on one input, and how its tries have gone so far."""

    input: SweepInput
    job: Job
    key: str
    digest: str = ""  # of the bytes that the key stands for
    failure: str | None = None  # of its heuristic's `start`
    number: int = 0  # its place in the plan
    tries: int = 0  # that gave no result
    deaths: int = 0  # of workers, while they ran it
    goes_alone: bool = False  # since a batch with it came to no end


def find_inputs(given: "Instance | Iterable[Instance]", strict: bool = False) -> list[SweepInput]:
    """Return the inputs for one instance, or for any mix of files, folders, patterns, open files and formulas."""
    instances = _listed_instances(given)
    paths = [instance for instance in instances if isinstance(instance, str | os.PathLike)]
    inputs = []
    for file in find_files(paths):
        formula = _read(file, strict) if file.is_fifo() else None  # a pipe cannot be read again for each run
        inputs.append(SweepInput(file, formula))
    for instance in instances:
        if not isinstance(instance, str | os.PathLike):
            formula = _read(instance, strict)
            inputs.append(SweepInput(Path(formula.name), formula))
    return inputs


def _listed_instances(given: Any) -> list[Any]:
    """Return a list of instances. A list of clauses is one instance."""
    if _is_one_instance(given):
        return [given]
    items = list(given)
    if any(isinstance(item, BYTES) for item in items):
        raise InputError("A list of instances cannot hold bytes. Give each formula's bytes as io.BytesIO(...).")
    if items and all(_is_clause(item) for item in items):
        return [items]
    return items


def _is_one_instance(given: Any) -> bool:
    if isinstance(given, str | os.PathLike | BYTES | Mapping) or not isinstance(given, Iterable):
        return True
    # These mark a formula, an open file and a MaxSAT formula, over which one may iterate too.
    return any(hasattr(given, attribute) for attribute in ("clauses", "read", "soft"))


def _is_clause(item: Any) -> bool:
    is_list = isinstance(item, Collection) and not isinstance(item, str) and not hasattr(item, "clauses")
    return is_list and all(isinstance(part, Number) for part in item)


def _read(instance: "Instance", strict: bool) -> "Formula":
    from solver.files.dimacs import as_formula  # which imports Numba, as the coordinator otherwise need not

    return as_formula(instance, strict)


def plan(inputs: Sequence[SweepInput], jobs: Sequence[Job], names: "GivenNames | None" = None) -> list[PlannedRun]:
    """Return a run of each job on each input, but only one for each key.

    They come job by job, and so seed by seed: a sweep cut short has covered every instance and solver as far as it
    could.
    """
    digests = [_digest_of(one) for one in inputs]
    starts = _look_at_formulas(inputs, jobs, names)
    runs: dict[str, PlannedRun] = {}  # by their keys
    twins = []
    for job in jobs:
        for number, one in enumerate(inputs):
            started_job, failure = starts.started(job, number)
            key = job_key(started_job, one.file, digests[number])
            if key not in runs:
                runs[key] = PlannedRun(one, started_job, key, digests[number], failure, number=len(runs))
            elif runs[key].input is not one:
                twins.append(f"{one.file} and {runs[key].input.file}")
    if twins:
        log.warning("Files with the same name, folder name and bytes run once: %s.", first_few(_distinct(twins), "; "))
    return list(runs.values())


def _digest_of(one: SweepInput) -> str:
    return one.formula.hash if one.formula else file_digest(one.file)


def _distinct(texts: Iterable[str]) -> list[str]:
    """Return each text once, in the order in which they first came."""
    return list(dict.fromkeys(texts))


def _look_at_formulas(inputs: Sequence[SweepInput], jobs: Sequence[Job], names: "GivenNames | None") -> Starts:
    """Check the names and call the heuristics' `start`, before any run. Without those, no formula is read."""
    starts = Starts(jobs)
    first_job = jobs[0]  # all the jobs read and measure alike
    watches_names = "stickiness" in first_job.measures and parse_choice(first_job.sticky_vars).reads_names
    if not (starts.jobs or names or watches_names):
        return starts
    for number, one in enumerate(inputs):
        try:
            formula = one.formula or _read(one.file, first_job.strict)
        except InputError:
            continue  # Its runs will fail, and say why.
        if names:
            names.check(formula.name, formula.variables, formula.hash)
            formula = names.put_on(formula)
        if watches_names:
            try:
                watched_in(formula, first_job)
            except OptionError as error:
                raise OptionError(f"{one.file}: {error}") from error
        starts.call_on(number, formula)
    starts.refuse_hopeless(least_failures=1)
    return starts


def warn_of_files(runs: Sequence[PlannedRun], rows: Mapping[str, Row]) -> None:
    """After a sweep, name the files that could not be read, and those that hold one formula.

    `rows` are those of `runs`, by their keys.
    """
    files_by_hash: dict[str | None, list[str]] = defaultdict(list)
    for run in runs:
        if row := rows.get(run.key):
            files_by_hash[row.get("instance_hash")].append(str(run.input.file))
    without_formula = _distinct(files_by_hash.pop(None, []))
    groups = [_distinct(files) for files in files_by_hash.values()]
    read = set().union(*groups)
    if unread := [file for file in without_formula if file not in read]:
        log.warning("No formula was read from %s. `track runs` gives the reasons.", first_few(unread))
    if copies := [first_few(files, " = ") for files in groups if len(files) > 1]:
        effect = "Each keeps its runs, and figures over instances count the formula once"
        log.warning("Some files hold the same formula: %s. %s.", first_few(copies, "; "), effect)
