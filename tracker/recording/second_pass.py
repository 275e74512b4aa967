"""Repeats a search, to count exactly the partners that the first pass of --partners suggested."""

import logging
import signal
from collections.abc import Callable
from dataclasses import replace
from typing import cast

from solver.errors import OptionError
from solver.files.formula import Formula
from solver.process.signals import deferred_signals
from solver.solver import Result
from tracker.jobs.job import Job
from tracker.measures.measure import Rows
from tracker.measures.stickiness.partners import FirstPass, Partners
from tracker.recording.recorder import Recorder

log = logging.getLogger(__name__)


class NoPartnersError(Exception):
    """Says why. The run's other rows stand."""


def partners_of(recorder: Recorder) -> Partners:
    return cast(Partners, recorder.measures[Partners.name])


def count_partners(
    formula: Formula, job: Job, result: Result, first: FirstPass, on_pause: Callable[[], None] = lambda: None
) -> Rows:
    """One Ctrl-C ends only the first pass. Any other signal means that the process has no time left."""
    with deferred_signals() as signals:
        if result.failure or result.cut_short or set(signals) - {signal.SIGINT}:
            raise NoPartnersError("the run was stopped before their second pass")
        if earlier := signals.copy():
            log.warning("Repeating the search so far, to count the partners. Press Ctrl-C again to do without.")
        signals.clear()
        job = replace(job, measure="none", features=job.features if job.rule else ())
        try:
            solver = job.new_solver(formula)
            recorder = Recorder(solver, job, lambda rows: None, on_pause)
            partners_of(recorder).follow(first)
            if first.undone:
                solver.solve(result.conflicts + 1, observer=recorder)
            if (rows := partners_of(recorder).rows_after(first)) is None:
                unlike = "the search did not repeat itself, as when a keep rule or a feature draws random numbers"
                raise NoPartnersError("their second pass was interrupted" if signals else unlike)
            return rows
        except (MemoryError, OptionError) as error:
            raise NoPartnersError("their second pass ran out of memory") from error
        finally:
            signals[:0] = earlier
