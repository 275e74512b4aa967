"""Loads the user's code that a job names, and lists it: the features, the keep rule and the heuristic."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from queries.home import expanded
from solver.errors import OptionError
from tracker.jobs.own_heuristic import own_heuristic
from tracker.rules.keep_rule import keep_rule
from tracker.user_code import UserCode, user_function
from tracker.user_code.loading import is_outdated

if TYPE_CHECKING:
    from tracker.jobs.job import Job


def loaded_fields(job: "Job") -> dict[str, Any]:
    """Return the job's fields that name code, with that code loaded. A missing or broken file is an `OptionError`."""
    features = _loaded_features(job.features)
    names = [feature.name for feature in features]
    _check_feature_names(names)
    return {"features": features, "keep_by": keep_rule(job.keep_by, names), "heuristic": own_heuristic(job.heuristic)}


def _loaded_features(given: Any) -> tuple[UserCode, ...]:
    """Load one feature, a list of them, or None."""
    if isinstance(given, str) or callable(given):
        return (user_function(given),)
    return tuple(user_function(feature) for feature in given or ())


def _check_feature_names(names: Sequence[str]) -> None:
    """Refuse a name that cannot be that of a column. To SQL, upper and lower case are the same."""
    if not names:
        return  # and spare the import
    from analysis.rules.columns import RESERVED

    taken = set()
    for name in names:
        if not name.isidentifier():
            raise OptionError("A feature is stored under its function's name, so define it with def, not lambda.")
        if name.lower() in RESERVED:
            raise OptionError(f"The feature {name} has the name of a built-in column or feature. Rename the function.")
        if name.lower() in taken:
            raise OptionError(f"Two features are named {name}. Rename one of the functions.")
        taken.add(name.lower())


def up_to_date(job: "Job") -> "Job":
    """Return the job with its functions and classes as they are now. A notebook may have changed them since."""
    changes: dict[str, Any] = {}
    if any(is_outdated(feature) for feature in job.functions):
        changes["features"] = [feature if feature.given is None else feature.given for feature in job.functions]
    if job.rule and job.rule.function and is_outdated(job.rule.function):
        changes["keep_by"] = job.rule.function.given
    if job.own and is_outdated(job.own.code):
        changes["heuristic"] = job.own.code.given
    return replace(job, **changes) if changes else job


def user_codes(job: "Job") -> list[UserCode]:
    """Return all of the user's Python in the job: the features, the keep rule unless it is SQL, and the heuristic."""
    codes = list(job.functions)
    if job.rule and job.rule.function:
        codes.append(job.rule.function)
    if job.own:
        codes.append(job.own.code)
    return codes


def steering_features(job: "Job") -> list[UserCode]:
    """Return the features that the keep rule reads, and that so steer the search. The others only measure."""
    if not job.rule:
        return []
    return [feature for feature in job.functions if job.rule.reads(feature.name)]


def files_of(job: "Job") -> list[Path]:
    """Return the files that the features, the keep rule and the heuristic came from."""
    names = [feature.file for feature in job.functions]
    if job.rule and job.rule.file:
        names.append(job.rule.file)
    if job.own:
        names.append(job.own.code.file)
    return [Path(expanded(name)) for name in names if name]
