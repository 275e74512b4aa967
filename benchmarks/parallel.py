"""A whole sweep with two workers against one: with the default measures, and with no rows to store."""

import tempfile
from itertools import product
from pathlib import Path

import pandas as pd

from benchmarks.commands import TRACK, cost_of
from benchmarks.common import arguments, show
from queries import query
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
            costs, solving = {}, {}
            for jobs in (1, 2) if repeat % 2 else (2, 1):
                db = Path(folder) / f"{repeat}-{jobs}-{measure}.duckdb"
                costs[jobs] = cost_of([*command, "--jobs", jobs, "--db", db], folder).seconds
                solving[jobs] = query("SELECT sum(solve_seconds) AS seconds FROM runs", db).seconds[0]
            times = {"one_job": costs[1], "two_jobs": costs[2], "speed_up": costs[1] / costs[2]}
            slowing = {"solving_one_job": solving[1], "solving_two_jobs": solving[2]}
            rows.append({"measure": measure, **times, **slowing, "outside_solving": costs[2] - solving[2] / 2})
    show(pd.DataFrame(rows).groupby("measure").median().reset_index())
    print("solving sums the runs' own times; outside_solving is the rest of two_jobs: start, reading, idling, end.")


if __name__ == "__main__":
    main()
