"""The runs that a sweep is made of."""

import glob
import logging
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from numbers import Number
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from queries.home import expanded
from queries.outputs import FORMULA_NAME
from queries.solvers import MARK_LENGTH
from queries.storage.rows import Row
from solver.errors import InputError, OptionError
from solver.options import Value
from solver.values import listed
from tracker.jobs.identity import Identity, file_digest
from tracker.jobs.job import Job
from tracker.jobs.own_heuristic import GivenHeuristic, OwnHeuristic, own_heuristic
from tracker.jobs.watched import parse_choice, watched_in
from tracker.rules.keep_rule import Given
from tracker.sweeps.starts import Starts

if TYPE_CHECKING:
    from solver.files.dimacs import Instance
    from solver.files.formula import Formula
    from solver.files.names.given import GivenNames

log = logging.getLogger(__name__)

MOST_NAMED = 5  # in a notice
BYTES = bytes | bytearray | memoryview


class Source(NamedTuple):
    file: Path  # for a formula in memory, its name
    formula: "Formula | None" = None


@dataclass(slots=True)
class Task:
    source: Source
    job: Job
    key: str
    digest: str = ""  # of the bytes that the key stands for
    failure: str | None = None  # of its heuristic's `start`
    number: int = 0  # its place in the plan
    tries: int = 0  # that gave no result
    deaths: int = 0  # of workers, while they ran it
    goes_alone: bool = False  # since a batch with it came to no end


def find_sources(given: "Instance | Iterable[Instance]", strict: bool = False) -> list[Source]:
    """Of one instance, or of any mix of files, folders, patterns, open files and formulas in memory."""
    items = _instances(given)
    files = find_files(item for item in items if isinstance(item, str | os.PathLike))
    sources = [Source(file, _read_now(file, strict) if file.is_fifo() else None) for file in files]
    formulas = [_read_now(item, strict) for item in items if not isinstance(item, str | os.PathLike)]
    return sources + [Source(Path(formula.name), formula) for formula in formulas]


def _instances(given: Any) -> list[Any]:
    alone = isinstance(given, str | os.PathLike | BYTES | Mapping) or not isinstance(given, Iterable)
    if alone or hasattr(given, "clauses") or hasattr(given, "read") or hasattr(given, "soft"):
        return [given]
    items = list(given)
    if any(isinstance(item, BYTES) for item in items):
        raise InputError("A list of instances cannot hold bytes. Give each formula's bytes as io.BytesIO(...).")
    return [items] if items and all(map(_is_clause, items)) else items


def _is_clause(item: Any) -> bool:
    is_list = isinstance(item, Collection) and not isinstance(item, str) and not hasattr(item, "clauses")
    return is_list and all(isinstance(part, Number) for part in item)


def _read_now(instance: "Instance", strict: bool) -> "Formula":
    """For what cannot be read again for each run."""
    from solver.files.dimacs import as_formula

    return as_formula(instance, strict)


def find_files(paths: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Files as they are given; of a folder, the formulas at any depth; and whatever a pattern matches."""
    files: dict[Path, Path] = {}
    links = []
    for given in (expanded(os.fspath(path)) for path in paths):
        matches = [given] if Path(given).exists() else sorted(glob.glob(given, recursive=True))  # noqa: PTH207
        found = [file for match in map(Path, matches) for file in (_formulas_in(match) if match.is_dir() else [match])]
        if not found:
            cause = "holds no .cnf or .dimacs file, plain or compressed" if matches else "no such file or folder"
            raise InputError(f"{given}: {cause}.")
        for file in found:
            first = files.setdefault(Path(os.path.realpath(file)), file)
            if os.path.abspath(first) != os.path.abspath(file):  # noqa: PTH100
                links.append(f"{file} is {first}")
    if links:
        log.warning("Files that links reach by several paths run once: %s.", some(links, "; "))
    return list(files.values())


def _formulas_in(folder: Path) -> list[Path]:
    """What is hidden in it is left out, since editors and notebooks keep stale copies there."""

    def complain(error: OSError) -> None:
        log.warning("Cannot read the folder %s: %s.", error.filename, error.strerror)

    taken: list[Path] = []
    others: list[Path] = []
    hidden_folders: list[Path] = []
    seen: set[Path] = set()
    tops = [folder]
    for top in tops:  # links come last, so that a folder goes by its own path where it has one
        for parent, folders, names in os.walk(top, onerror=complain):
            if (real := Path(parent).resolve()) in seen:
                folders.clear()
                continue
            seen.add(real)
            hidden_folders += [Path(parent, name) for name in folders if name.startswith(".")]
            folders[:] = [name for name in folders if not name.startswith(".")]
            tops += [path for name in sorted(folders) if (path := Path(parent, name)).is_symlink()]
            for name in names:
                (taken if FORMULA_NAME.fullmatch(name) and name[0] != "." else others).append(Path(parent, name))
    if hidden_folders:
        left = some([str(path.relative_to(folder)) for path in sorted(hidden_folders)])
        log.warning("%s: left out hidden folders, which are read only if you name them: %s.", folder, left)
    if others and (taken or any(FORMULA_NAME.fullmatch(path.name) for path in others)):
        counts = f"{len(others):,} of {len(taken) + len(others):,} files"
        left = some([str(path.relative_to(folder)) for path in sorted(others)])
        log.warning("%s: left out %s, which are hidden or not named .cnf or .dimacs: %s.", folder, counts, left)
    return sorted(taken)


def some(names: Sequence[str], separator: str = ", ") -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return separator.join(names[:MOST_NAMED]) + more


def grid(
    base: Job,
    presets: Sequence[str] = (),
    seeds: Sequence[int] = (),
    options: Mapping[str, Sequence[Value]] | None = None,
    keep_by: Sequence[Given] = (),
    heuristic: GivenHeuristic | Sequence[GivenHeuristic] = (),
) -> list[Job]:
    """Each argument may be one value, or any collection of them."""
    presets, seeds = listed(presets), listed(seeds)
    options = {name: listed(values) for name, values in (options or {}).items()}
    ruled = [replace(base, keep_by=rule) for rule in listed(keep_by)] or [base]
    contents: dict[str, str] = {}
    for rule in (job.rule for job in ruled if job.rule):
        if contents.setdefault(rule.name, rule.content) != rule.content:
            raise OptionError(f'Two keep rules are named {rule.name}. Tell them apart with "RULE AS name".')
    heuristics = [own_heuristic(given) for given in listed(heuristic)] or [base.own]
    settings = [{**base.options, **dict(zip(options, values, strict=True))} for values in product(*options.values())]
    jobs = [
        replace(job, preset=preset, seed=seed, heuristic=own, options=_settings_for(own, heuristics, setting))
        for seed in seeds or [base.seed]
        for job in ruled
        for own in heuristics
        for preset in presets or [base.preset]
        for setting in settings
    ]
    _tell_of_namesakes(jobs)
    return jobs


def _settings_for(
    own: OwnHeuristic | None, heuristics: Sequence[OwnHeuristic | None], settings: Mapping[str, Value]
) -> dict[str, Value]:
    """A field is set where there is one. The jobs of the others then coincide, and `plan` makes them once."""
    kept = {}
    for name, value in settings.items():
        takers = [other for other in heuristics if other and other.declaration.takes(name, value)]
        if own in takers or not takers:
            kept[name] = value
    if not own:  # A misspelt field gets its hint from a heuristic.
        for other in filter(None, heuristics):
            other.declaration.split(kept)
    return kept


def _tell_of_namesakes(jobs: Sequence[Job]) -> None:
    by_name: dict[str, dict[str, str]] = defaultdict(dict)
    for job in jobs:
        if job.own and job.own.digest not in by_name[job.own.name]:
            by_name[job.own.name][job.own.digest] = f"#{Identity(job).hash[:MARK_LENGTH]} is {job.own.spec}"
    for name, marks in by_name.items():
        if len(marks) > 1:
            log.warning('Several heuristics are named %s: %s. "AS name" renames one.', name, ", ".join(marks.values()))


def plan(sources: Sequence[Source], jobs: Sequence[Job], names: "GivenNames | None" = None) -> list[Task]:
    """Seed by seed, so that a sweep cut short has covered every instance and solver as far as it could."""
    digests = [source.formula.hash if source.formula else file_digest(source.file) for source in sources]
    tasks: dict[str, Task] = {}
    twins: dict[str, None] = {}
    starts = _look_at_formulas(sources, jobs, names)
    for job, (number, (source, digest)) in product(jobs, enumerate(zip(sources, digests, strict=True))):
        job, failure = starts.of(job, number)
        key = job.key(source.file, digest)
        task = Task(source, job, key, digest, failure, number=len(tasks))
        if (first := tasks.setdefault(key, task).source) is not source:
            twins[f"{source.file} and {first.file}"] = None
    if twins:
        log.warning("Files with the same name, folder name and bytes run once: %s.", some([*twins], "; "))
    return list(tasks.values())


def _look_at_formulas(sources: Sequence[Source], jobs: Sequence[Job], names: "GivenNames | None") -> Starts:
    """Checks the names and calls the heuristics' `start`, before any run. Without those, no formula is read."""
    starts = Starts(jobs)
    watches_names = "stickiness" in jobs[0].measures and parse_choice(jobs[0].sticky_vars).reads_names
    for number, source in enumerate(sources if starts.jobs or names or watches_names else ()):
        try:
            formula = source.formula or _read_now(source.file, jobs[0].strict)
        except InputError:
            continue  # Its runs will fail, and say why.
        if names:
            names.check(formula.name, formula.variables, formula.hash)
            formula = names.put_on(formula)
        if watches_names:
            try:
                watched_in(formula, jobs[0])
            except OptionError as error:
                raise OptionError(f"{source.file}: {error}") from error
        starts.call_on(number, formula)
    starts.refuse_hopeless(least=1)
    return starts


def tell_of_files(tasks: Sequence[Task], rows: Mapping[str, Row]) -> None:
    """What only reading them shows. `rows` are by the tasks' keys."""
    files: dict[str | None, dict[str, None]] = defaultdict(dict)
    for task in tasks:
        if row := rows.get(task.key):
            files[row.get("instance_hash")][str(task.source.file)] = None
    read = {file for formula, names in files.items() if formula for file in names}
    if unread := [file for file in files.pop(None, ()) if file not in read]:
        log.warning("No formula was read from %s. `track runs` gives the reasons.", some(unread))
    if copies := [some([*names], " = ") for names in files.values() if len(names) > 1]:
        effect = "Each keeps its runs, and figures over instances count the formula once"
        log.warning("Some files hold the same formula: %s. %s.", some(copies, "; "), effect)
