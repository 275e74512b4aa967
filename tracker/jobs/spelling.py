"""Spells a job as the flags of `track run`. Jobs' keys are made of these words, so their form must not change."""

from dataclasses import fields
from typing import TYPE_CHECKING, Any

from solver.options import Value
from solver.presets import UNDER_A_RULE, resolve, spelled
from tracker.jobs.watched import parse_choice

if TYPE_CHECKING:
    from tracker.jobs.job import Job

# The flag of every other field is its name, followed by its value.
SPECIALLY_SPELLED = ("preset", "options", "features", "keep_by", "heuristic")


def usual_options(preset: str, has_rule: bool) -> dict[str, Value]:
    """Return the values of the options in a job that sets none."""
    return resolve(preset, UNDER_A_RULE if has_rule else None)


def settings_of(job: "Job") -> list[str]:
    """Return NAME=VALUE for each option, and then for each field of the heuristic, that is not at its default."""
    usual = usual_options(job.preset, has_rule=bool(job.rule))
    settings = spelled({name: value for name, value in job.values.items() if value != usual[name]})
    if job.own:
        defaults = job.own.declaration.numbers
        settings += spelled({name: value for name, value in job.numbers.items() if value != defaults[name]})
    return settings


def flags_of(job: "Job") -> list[str]:
    """Return the flags of `track run` that give this job, in one normal form."""
    words = flags_without_heuristic(job)
    if job.own:
        words += ["--heuristic", job.own.spec]
    return words


def flags_without_heuristic(job: "Job") -> list[str]:
    """Return all the job's flags but `--heuristic`."""
    words = flags_without_code(job)
    for feature in job.functions:
        words += ["--feature", feature.spec]
    if job.rule:
        words.append(f"--keep-by={job.rule.spec}")  # one word, since SQL may begin with a minus
    return words


def flags_without_code(job: "Job") -> list[str]:
    """Return the job's flags that name none of the user's code. Those at their defaults are left out."""
    words = ["--preset", job.preset]
    for setting in settings_of(job):
        words += ["--set", setting]
    normal = _normal_values(job)
    for spec in fields(job):
        if spec.name in SPECIALLY_SPELLED:
            continue
        value = normal.get(spec.name, getattr(job, spec.name))
        if str(value) != str(spec.default):
            words.append("--" + spec.name.replace("_", "-"))
            if value is not True:
                words.append(str(value))
    return words


def _normal_values(job: "Job") -> dict[str, Any]:
    """Return one form for each field that can be written in several, as 60 and 60.0 are."""
    normal = {
        "measure": ",".join(job.measures) or "none",
        "sticky_vars": parse_choice(job.sticky_vars).text,
        "plain_python": bool(job.plain_python and job.own),
    }
    for name in ("time_limit", "max_effort", "clause_rate"):
        if getattr(job, name) is not None:
            normal[name] = float(getattr(job, name))
    return normal
