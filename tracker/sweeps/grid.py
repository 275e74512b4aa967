"""The jobs of a sweep: one for each combination of seed, keep rule, heuristic, preset and options."""

import logging
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

from queries.solvers import MARK_LENGTH
from solver.errors import OptionError
from solver.options import Value
from solver.values import listed
from tracker.jobs.identity import Identity
from tracker.jobs.job import Job
from tracker.jobs.own_heuristic import GivenHeuristic, OwnHeuristic, own_heuristic
from tracker.rules.keep_rule import GivenRule

log = logging.getLogger(__name__)


def grid(
    base: Job,
    presets: Sequence[str] = (),
    seeds: Sequence[int] = (),
    options: Mapping[str, Sequence[Value]] | None = None,
    keep_by: Sequence[GivenRule] = (),
    heuristic: GivenHeuristic | Sequence[GivenHeuristic] = (),
) -> list[Job]:
    """Return a job for each combination, seed by seed.

    Each argument may be one value, or any collection of them. Where it is empty, the base job's value holds.
    """
    presets = listed(presets) or [base.preset]
    seeds = listed(seeds) or [base.seed]
    all_settings = _combinations(base.options, options or {})
    jobs_by_rule = [replace(base, keep_by=rule) for rule in listed(keep_by)] or [base]
    _check_names_of_rules(jobs_by_rule)
    heuristics = [own_heuristic(given) for given in listed(heuristic)] or [base.own]
    jobs = []
    for seed, job, own, preset, settings in product(seeds, jobs_by_rule, heuristics, presets, all_settings):
        own_settings = _settings_for(own, heuristics, settings)
        jobs.append(replace(job, preset=preset, seed=seed, heuristic=own, options=own_settings))
    _warn_of_namesakes(jobs)
    return jobs


def _combinations(fixed: Mapping[str, Value], varied: Mapping[str, Sequence[Value]]) -> list[dict[str, Value]]:
    """Return the fixed settings along with each combination of the varied ones."""
    choices = {name: listed(values) for name, values in varied.items()}
    if empty := [name for name, values in choices.items() if not values]:
        raise OptionError(f"The sweep's options give no value for {empty[0]}.")
    return [{**fixed, **dict(zip(choices, values, strict=True))} for values in product(*choices.values())]


def _check_names_of_rules(jobs: Sequence[Job]) -> None:
    """Refuse two keep rules that differ and have one name."""
    contents: dict[str, str] = {}
    for rule in (job.rule for job in jobs if job.rule):
        first_content = contents.setdefault(rule.name, rule.content)
        if rule.content != first_content:
            raise OptionError(f'Two keep rules are named {rule.name}. Tell them apart with "RULE AS name".')


def _settings_for(
    own: OwnHeuristic | None, heuristics: Sequence[OwnHeuristic | None], settings: Mapping[str, Value]
) -> dict[str, Value]:
    """Return the settings without those that are for fields of other heuristics only.

    Jobs that differ only in such a field then coincide, and `plan` makes them once.
    """
    all_heuristics = [heuristic for heuristic in heuristics if heuristic]
    kept = {}
    for name, value in settings.items():
        with_field = [heuristic for heuristic in all_heuristics if heuristic.declaration.takes(name, value)]
        if own in with_field or not with_field:
            kept[name] = value
    if not own:
        for heuristic in all_heuristics:
            heuristic.declaration.split(kept)  # which refuses a misspelt field, with a better hint than the job's
    return kept


def _warn_of_namesakes(jobs: Sequence[Job]) -> None:
    """Warn of different heuristics that have one name, and give the mark by which the figures will tell each."""
    marks: dict[str, dict[str, str]] = defaultdict(dict)  # by the heuristics' names, and then by their digests
    for job in jobs:
        if job.own and job.own.digest not in marks[job.own.name]:
            marks[job.own.name][job.own.digest] = f"#{Identity(job).hash[:MARK_LENGTH]} is {job.own.spec}"
    for name, by_digest in marks.items():
        if len(by_digest) > 1:
            which = ", ".join(by_digest.values())
            log.warning('Several heuristics are named %s: %s. "AS name" renames one.', name, which)
