"""The runs that a sweep is made of."""

import glob
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

from solver.errors import InputError, OptionError
from solver.options import Value
from tracker.job import Job, file_digest
from tracker.keep_rule import Given

FORMULA_NAME = re.compile(r"[^.].*\.(cnf|dimacs)(\.(gz|xz|bz2|lzma))?", re.IGNORECASE)


@dataclass
class Task:
    file: Path
    job: Job
    key: str
    attempts: int = 0


def find_files(paths: Iterable[str | Path]) -> list[Path]:
    """Files as they are given; of a folder, the formulas at any depth; and whatever a pattern matches."""
    files: dict[Path, Path] = {}
    for given in paths:
        matches = [given] if Path(given).exists() else sorted(glob.glob(str(given), recursive=True))  # noqa: PTH207
        found = [file for match in map(Path, matches) for file in (_formulas_in(match) if match.is_dir() else [match])]
        if not found:
            cause = "holds no .cnf or .dimacs file, plain or compressed" if matches else "no such file or folder"
            raise InputError(f"{given}: {cause}.")
        for file in found:
            files.setdefault(file.resolve(), file)
    return list(files.values())


def _formulas_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if FORMULA_NAME.fullmatch(path.name) and not path.is_dir())


def grid(
    base: Job,
    presets: Sequence[str] = (),
    seeds: Sequence[int] = (),
    options: Mapping[str, Sequence[Value]] | None = None,
    keep_by: Sequence[Given] = (),
) -> list[Job]:
    options = options or {}
    ruled = [replace(base, keep_by=rule) for rule in ([keep_by] if isinstance(keep_by, str) else keep_by)] or [base]
    contents: dict[str, str] = {}
    for rule in (job.rule for job in ruled if job.rule):
        if contents.setdefault(rule.name, rule.content) != rule.content:
            raise OptionError(f'Two keep rules are named {rule.name}. Tell them apart with "RULE AS name".')
    return [
        replace(job, preset=preset, seed=seed, options={**base.options, **dict(zip(options, values, strict=True))})
        for seed in seeds or [base.seed]
        for job in ruled
        for preset in presets or [base.preset]
        for values in product(*options.values())
    ]


def plan(files: Sequence[Path], jobs: Sequence[Job]) -> list[Task]:
    """Seed by seed, so that a sweep cut short has covered every instance and solver as far as it could."""
    digests = {file: file_digest(file) for file in files}
    tasks = [Task(file, job, job.key(file, digests[file])) for job in jobs for file in files]
    return list({task.key: task for task in tasks}.values())
