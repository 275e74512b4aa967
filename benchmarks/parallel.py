"""A whole sweep with two workers against one: with the default measures, and with no rows to store."""

import tempfile
from itertools import product
from pathlib import Path

import pandas as pd

from benchmarks.commands import TRACK, cost_of
from benchmarks.common import arguments, show
from tracker import Job


def main() -> None:
    args = arguments(__doc__, repeats=4)
    sweep = [*TRACK, "sweep", *(Path(folder).resolve() for folder in args.instances), "--seeds", "1,2"]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for repeat, measure in product(range(args.repeats), (Job.measure, "none")):
            command = [*sweep, "--measure", measure]
            if repeat == 0:
                cost_of([*command, "--max-conflicts", 1], folder)  # compiles, if need be
            seconds = {
                jobs: cost_of([*command, "--jobs", jobs, "--db", f"{repeat}-{jobs}.duckdb"], folder).seconds
                for jobs in ((1, 2) if repeat % 2 else (2, 1))
            }
            times = {"one_job": seconds[1], "two_jobs": seconds[2], "speed_up": seconds[1] / seconds[2]}
            rows.append({"measure": measure, **times})
    show(pd.DataFrame(rows).groupby("measure").median().reset_index())


if __name__ == "__main__":
    main()
