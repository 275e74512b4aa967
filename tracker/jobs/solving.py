"""Makes a job's solver: compiles the user's heuristic, calls its `start`, and hands both to a new `Solver`."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from solver.files.formula import Formula
    from solver.solver import Solver
    from tracker.jobs.job import Job


def compile_heuristic(job: "Job") -> None:
    """Compile the job's heuristic, unless it has none or runs as plain Python. A second call costs nothing.

    Whatever uses a job calls this first. A mistake in the heuristic then shows before any long work and with nothing
    stored, and compiling is never timed.
    """
    if job.own and not job.plain_python:
        job.own.compile()


def started_on(job: "Job", formula: "Formula") -> "Job":
    """Return the job with what its heuristic's `start` fills on this formula, which is part of the job's key."""
    if not job.own:
        return job
    compile_heuristic(job)
    started = job.own.started_on(formula, job.numbers)
    return job if started is job.own else replace(job, heuristic=started)


def new_solver(job: "Job", formula: "Formula", proof: str | Path | None = None) -> "Solver":
    """Return a solver with the job's preset, options, seeds and heuristic. A `Recorder` adds the keep rule."""
    from solver.solver import Solver

    plugin = None
    if job.own:
        compile_heuristic(job)
        plugin = job.own.plugin(formula, job.numbers, job.plain_python)
    return Solver(formula, job.preset, job.values, seed=job.seed, shuffle=job.shuffle, proof=proof, heuristic=plugin)
