"""A whole sweep with two workers against one."""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.commands import TRACK, cost_of
from benchmarks.common import arguments, show


def main() -> None:
    args = arguments(__doc__, repeats=2)
    sweep = [*TRACK, "sweep", *(Path(folder).resolve() for folder in args.instances)]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        cost_of([*sweep, "--max-conflicts", 1], folder)  # compiles, if need be
        for repeat in range(args.repeats):
            order = (1, 2) if repeat % 2 else (2, 1)
            runs = {
                jobs: [*sweep, "--seeds", "1,2", "--jobs", jobs, "--db", f"{repeat}-{jobs}.duckdb"] for jobs in order
            }
            seconds = {jobs: cost_of(command, folder).seconds for jobs, command in runs.items()}
            rows.append({"one_job": seconds[1], "two_jobs": seconds[2], "speed_up": seconds[1] / seconds[2]})
    show(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
