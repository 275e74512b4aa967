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
from tracker.jobs.solving import started_on

if TYPE_CHECKING:
    from solver.files.formula import Formula

log = logging.getLogger(__name__)

MOST_FAILURES = 3  # formulas on which a `start` may fail before it has worked on any


def _start_key(job: Job) -> str:
    """Return a text that is the same for jobs whose `start` does the same."""
    return repr((job.own, job.numbers))


class Starts:
    """The results of the heuristics' `start` on the formulas of a sweep, which go by their numbers."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs: dict[str, Job] = {}  # one for each start key
        names = []
        for job in jobs:
            if job.own and job.own.declaration.has_start:
                self.jobs[_start_key(job)] = job
                if job.own.name not in names:
                    names.append(job.own.name)
        # By the start keys, and then by the formulas' numbers: the started heuristic, or why it could not start.
        self.results: dict[str, dict[int, OwnHeuristic | UserCodeError | None]] = {key: {} for key in self.jobs}
        if names:
            log.info("Calling the start of %s on each formula.", ", ".join(names))

    def call_on(self, number: int, formula: "Formula") -> None:
        """Call each `start` on the formula of this number."""
        for key, job in self.jobs.items():
            try:
                self.results[key][number] = started_on(job, formula).own
            except UserCodeError as error:
                self.results[key][number] = UserCodeError(str(error))  # without the frames, which hold the formula
        self.refuse_hopeless(MOST_FAILURES)

    def refuse_hopeless(self, least_failures: int) -> None:
        """Raise the error of a `start` that has failed this often and never worked. No sweep should wait on it."""
        for results in self.results.values():
            errors = [result for result in results.values() if isinstance(result, UserCodeError)]
            has_never_worked = len(errors) == len(results)
            if has_never_worked and len(errors) >= least_failures:
                raise errors[0]

    def started(self, job: Job, number: int) -> tuple[Job, str | None]:
        """Return the job as started on this formula, and None. If `start` failed, return the job as it was, and why."""
        if not self.jobs:
            return job, None
        result = self.results.get(_start_key(job), {}).get(number)
        if isinstance(result, OwnHeuristic):
            return replace(job, heuristic=result), None
        if isinstance(result, UserCodeError):
            return job, str(result)
        return job, None
