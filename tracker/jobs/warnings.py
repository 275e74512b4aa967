"""The warnings that a job gives on any formula."""

from typing import TYPE_CHECKING

from tracker.jobs.identity import search_code_of
from tracker.jobs.loading import steering_features
from tracker.jobs.measure_names import measures_named

if TYPE_CHECKING:
    from tracker.jobs.job import Job

MOST_FILES_NAMED = 3


def warnings_of(job: "Job") -> list[str]:
    """Return a sentence for each thing that may surprise the user in a run of this job."""
    warnings = []
    if "all" in measures_named(job.measure) and "proof" not in job.measures:
        warnings.append("The measure proof is left out: it cannot follow the option premises.")
    if edited := search_code_of(job).edited:
        files = ", ".join(edited[:MOST_FILES_NAMED])
        if len(edited) > MOST_FILES_NAMED:
            files += f" and {len(edited) - MOST_FILES_NAMED} more"
        warnings.append(f"The search's code is edited ({files}), so this counts as another solver.")
    steering = steering_features(job)
    if job.rule and job.rule.function:
        steering.append(job.rule.function)
    for code in steering:
        if code.unsteady:
            names = ", ".join(code.unsteady)
            warnings.append(f"{code.file} gives {names} another value at each load, so this search may not repeat.")
    return warnings
