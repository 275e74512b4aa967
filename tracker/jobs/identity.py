"""What a solver is. One list of facts gives its name, its hash, and the key by which a sweep knows a job."""

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from queries.solvers import is_corrected, solver_hash

if TYPE_CHECKING:
    from tracker.jobs.job import Job


class Fact(NamedTuple):
    """Something that can steer a search."""

    shown: str = ""  # in the solver's name
    users_code: str = ""  # what the name cannot show of a user's code: its text or its digest
    own_code: str = ""  # the same of ours


def facts_of(job: "Job") -> list[Fact]:
    facts = [Fact(job.preset), *map(Fact, job.settings)]
    if job.own:
        facts.append(Fact(f"heuristic={job.own.name}", job.own.digest))
    if job.rule:
        facts.append(Fact(f"keep={job.rule.name}", job.rule.content))
    elif job.shipped_rule:
        facts.append(Fact(users_code=job.shipped_rule))
    for feature in sorted(job.steering_features, key=lambda feature: feature.name):
        facts.append(Fact(users_code=feature.digest))
    if (code := job.code).edited:
        facts.append(Fact(f"(edited {code.digest[:6]})", own_code=code.digest))
    return facts


class Identity:
    def __init__(self, job: "Job") -> None:
        facts = facts_of(job)
        self.job = job
        self.name = " ".join(fact.shown for fact in facts if fact.shown)
        self.users_code = [fact.users_code for fact in facts if fact.users_code]
        self.own_code = [fact.own_code for fact in facts if fact.own_code]
        self.hash = solver_hash(self.name, self.users_code, self.own_code)

    def key(self, file: Path, digest: str) -> str:
        """Names the job on a file with this digest: its solver, and also its seeds, limits and measures."""
        job = self.job
        flags = job.plain_flags()
        flags += [f"--feature={feature.digest}" for feature in job.functions]
        if job.rule:
            flags.append(f"--keep-by={job.rule.name}")
        if job.own:
            flags += [f"--heuristic={job.own.name}", job.own.start_hash or ""]
        return self.key_of(file, digest, flags, self.users_code)

    def key_of(self, file: Path, digest: str, flags: list[str], users_code: list[str]) -> str:
        """The frame of a key. Stored sweeps resume only as long as it stays as it is."""
        facts: list[Any] = [family(file), file.name, digest, flags, *users_code]
        if is_corrected(self.job.preset, self.job.values):  # so that a run of release 0.1.0 does not count as done
            facts.append("corrected")
        return hashlib.sha256(json.dumps([*facts, *self.own_code]).encode()).hexdigest()[:32]


def family(file: Path) -> str | None:
    return None if str(file) == "-" else file.absolute().parent.resolve().name


def file_digest(file: Path) -> str:
    """Empty for what cannot be read twice, or at all."""
    try:
        if not file.is_file():
            return ""
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""
