"""Calls the `start` of a sweep's heuristics on each formula.

What `start` fills is part of a job's key, by which a sweep knows what is done. So it runs while the sweep is planned,
once for all seeds and presets, and its result travels to the workers.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from solver.errors import UserCodeError
from tracker.jobs.job import Job
from tracker.jobs.own_heuristic import OwnHeuristic

if TYPE_CHECKING:
    from solver.files.formula import Formula

log = logging.getLogger(__name__)

PATIENCE = 3  # formulas on which a `start` may fail before it has worked on any


def _key(job: Job) -> str:
    return repr((job.own, job.numbers))


class Starts:
    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs = {_key(job): job for job in jobs if job.own and job.own.declaration.has_start}
        # By the formulas' numbers.
        self.outcomes: dict[str, dict[int, OwnHeuristic | UserCodeError | None]] = {key: {} for key in self.jobs}
        if names := dict.fromkeys(job.own.name for job in self.jobs.values() if job.own):
            log.info("Calling the start of %s on each formula.", ", ".join(names))

    def call_on(self, number: int, formula: "Formula") -> None:
        for key, job in self.jobs.items():
            try:
                self.outcomes[key][number] = job.started_on(formula).own
            except UserCodeError as error:
                self.outcomes[key][number] = UserCodeError(str(error))  # without the frames, which hold the formula
        self.refuse_hopeless(PATIENCE)

    def refuse_hopeless(self, least: int) -> None:
        """A `start` that has failed this often, and never worked, has a mistake that no sweep should wait on."""
        for outcomes in self.outcomes.values():
            errors = [outcome for outcome in outcomes.values() if isinstance(outcome, UserCodeError)]
            if len(errors) == len(outcomes) >= least:
                raise errors[0]

    def of(self, job: Job, number: int) -> tuple[Job, str | None]:
        """The job as started on this formula; or else as it was, and why."""
        outcome = self.outcomes.get(_key(job), {}).get(number) if self.jobs else None
        if isinstance(outcome, OwnHeuristic):
            return replace(job, heuristic=outcome), None
        return job, str(outcome) if outcome else None
