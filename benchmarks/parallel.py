"""A whole sweep with two workers against the same sweep with one. The two take turns.

--flags goes to `track sweep`.
"""

import shlex
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.commands import TRACK, cost_of
from benchmarks.common import arguments, show
from benchmarks.turns import in_turns

TURNS = {1: 17.0, 2: 10.0}  # seconds, by workers. They are long, since a sweep's own timers run on while it is stopped.


def main() -> None:
    args = arguments(__doc__, flags="--seeds 1,2")
    sweep = [*TRACK, "sweep", *(Path(folder).resolve() for folder in args.instances), *shlex.split(args.flags)]
    with tempfile.TemporaryDirectory() as folder:
        cost_of([*sweep, "--max-conflicts", 1], folder)  # compiles, if need be
        commands = {jobs: [*sweep, "--jobs", jobs, "--db", f"{jobs}.duckdb"] for jobs in TURNS}
        costs = in_turns({jobs: partial(cost_of, command, folder) for jobs, command in commands.items()}, TURNS)
    seconds = pd.Series({jobs: costs[jobs].seconds for jobs in TURNS})
    table = pd.DataFrame({"seconds": seconds, "speed_up": seconds[1] / seconds})
    show(table.assign(coordinator_cpu_seconds=[costs[jobs].cpu_seconds for jobs in TURNS]).reset_index(names="jobs"))


if __name__ == "__main__":
    main()
