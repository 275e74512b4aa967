"""What a solver is. One list of facts gives its name, its hash, and the key by which a sweep knows a job."""

import hashlib
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from queries.solvers import is_corrected, solver_hash
from tracker.jobs.loading import steering_features
from tracker.jobs.search_code import SearchCode, search_code
from tracker.jobs.spelling import flags_without_code, settings_of

if TYPE_CHECKING:
    from tracker.jobs.job import Job


class SolverFact(NamedTuple):
    """Something that can steer a search."""

    shown: str = ""  # in the solver's name
    users_code: str = ""  # what the name cannot show of a user's code: its text or its digest
    our_code: str = ""  # the digest of gluetrack's code, if that is edited


def facts_of(job: "Job") -> list[SolverFact]:
    """Return all that can steer the job's search, but for its seeds."""
    facts = [SolverFact(job.preset)]
    facts += [SolverFact(setting) for setting in settings_of(job)]
    if job.own:
        facts.append(SolverFact(f"heuristic={job.own.name}", job.own.digest))
    if job.rule:
        facts.append(SolverFact(f"keep={job.rule.name}", job.rule.content))
    elif formula := shipped_rule(job):
        facts.append(SolverFact(users_code=formula))
    for feature in sorted(steering_features(job), key=lambda feature: feature.name):
        facts.append(SolverFact(users_code=feature.digest))
    code = search_code_of(job)
    if code.edited:
        facts.append(SolverFact(f"(edited {code.digest[:6]})", our_code=code.digest))
    return facts


def shipped_rule(job: "Job") -> str | None:
    """Return the formula behind `cleaning=worth` or `cleaning=lean`, or None under any other cleaning."""
    cleaning = job.values["cleaning"]
    if job.rule or cleaning not in ("worth", "lean"):
        return None
    from solver.heuristics.keeping.worth import LEAN, WORTH, formula

    return formula(WORTH if cleaning == "worth" else LEAN)


def search_code_of(job: "Job") -> SearchCode:
    """Return which of gluetrack's code makes the job's search."""
    return search_code(has_rule=bool(job.rule))


class Identity:
    """The name and the hash of a job's solver, and the digests of the code that the hash covers."""

    def __init__(self, job: "Job") -> None:
        facts = facts_of(job)
        self.job = job
        self.name = " ".join(fact.shown for fact in facts if fact.shown)
        self.users_code = [fact.users_code for fact in facts if fact.users_code]
        self.our_code = [fact.our_code for fact in facts if fact.our_code]
        self.hash = solver_hash(self.name, self.users_code, self.our_code)

    def key_of(self, file: Path, digest: str, flags: list[str], users_code: list[str]) -> str:
        """Hash these parts into a job's key. Stored sweeps resume only as long as this stays as it is."""
        parts: list[Any] = [family(file), file.name, digest, flags, *users_code]
        if is_corrected(self.job.preset, self.job.values):  # so that a run of release 0.1.0 does not count as done
            parts.append("corrected")
        parts += self.our_code
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:32]


def solver_name(job: "Job") -> str:
    """Return the name of the job's solver, such as `glucose4 var_decay=0.9 keep=lean`."""
    return Identity(job).name


def job_key(job: "Job", file: Path, digest: str) -> str:
    """Return the key of the job on a file with this digest: of its solver, and of its seeds, limits and measures.

    The key stays the same wherever the file's folder and the user's code are moved.
    """
    identity = Identity(job)
    flags = flags_without_code(job)
    flags += [f"--feature={feature.digest}" for feature in job.functions]
    if job.rule:
        flags.append(f"--keep-by={job.rule.name}")
    if job.own:
        flags += [f"--heuristic={job.own.name}", job.own.start_hash or ""]
    return identity.key_of(file, digest, flags, identity.users_code)


def family(file: Path) -> str | None:
    """Return the family of a formula, which is the name of its folder. Standard input has none."""
    if str(file) == "-":
        return None
    return file.absolute().parent.resolve().name


def file_digest(file: Path) -> str:
    """Return the SHA-256 of a file's bytes, or "" if the file cannot be read twice, or at all."""
    try:
        if not file.is_file():
            return ""
        with file.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""
