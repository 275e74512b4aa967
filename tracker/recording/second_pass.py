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
from tracker.jobs.solving import new_solver
from tracker.measures.measure import Rows
from tracker.measures.stickiness.partners import FirstPass, Partners
from tracker.recording.recorder import Recorder

log = logging.getLogger(__name__)

NOT_REPEATED = "the search did not repeat itself, as when a keep rule or a feature draws random numbers"


class NoPartnersError(Exception):
    """The partners could not be counted, for the reason in the message. The run's other rows are still good."""


def partners_of(recorder: Recorder) -> Partners:
    """Return the recorder's measure of partners."""
    return cast(Partners, recorder.measures[Partners.name])


def count_partners(
    formula: Formula, job: Job, result: Result, first: FirstPass, on_pause: Callable[[], None] = lambda: None
) -> Rows:
    """Repeat the search that gave `result`, and return the rows of the partners; or raise `NoPartnersError`.

    One Ctrl-C ends only the first pass. Any other signal means that the process has no time left.
    """
    with deferred_signals() as signals:
        has_no_time = any(number != signal.SIGINT for number in signals)
        if result.failure or result.cut_short or has_no_time:
            raise NoPartnersError("the run was stopped before their second pass")
        # The signals so far are set aside, or they would stop the second pass at once.
        earlier_signals = signals.copy()
        if earlier_signals:
            log.warning("Repeating the search so far, to count the partners. Press Ctrl-C again to do without.")
        signals.clear()
        # Nothing else is measured again, but a keep rule may read the features.
        job = replace(job, measure="none", features=job.features if job.rule else ())
        try:
            rows = _search_again(formula, job, result, first, on_pause)
            if rows is None:
                raise NoPartnersError("their second pass was interrupted" if signals else NOT_REPEATED)
            return rows
        except (MemoryError, OptionError) as error:
            raise NoPartnersError("their second pass ran out of memory") from error
        finally:
            signals[:] = earlier_signals + signals


def _search_again(
    formula: Formula, job: Job, result: Result, first: FirstPass, on_pause: Callable[[], None]
) -> Rows | None:
    """Return the rows of the partners, or None if this search did not come to where the first one ended."""
    solver = new_solver(job, formula)
    recorder = Recorder(solver, job, emit=lambda rows: None, on_pause=on_pause)
    partners = partners_of(recorder)
    partners.follow(first)
    if first.undone:
        solver.solve(result.conflicts + 1, observer=recorder)
    return partners.rows_after(first)
