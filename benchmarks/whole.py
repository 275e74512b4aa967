"""What a user waits for: the whole command `track run` against `track solve`, and against the least that it can take.

Each run has a new database. --against names other checkouts, with commas, whose commands take turns with ours.
"""

import sys
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.commands import TRACK, checkouts, seconds_in_a_new_folder
from benchmarks.common import arguments, mean_ratio, ours, show
from benchmarks.turns import alone, in_turns
from solver import read_dimacs
from tracker import Job
from tracker.sweeps.files import find_files


def seconds_of(command: str, file: Path, conflicts: int, checkout: str) -> float:
    return seconds_in_a_new_folder([*TRACK, command, file, "--max-conflicts", conflicts], checkout)


def limit_of(file: Path, conflicts: int) -> float:
    return ours(Job(max_conflicts=conflicts))(read_dimacs(file))["limit"]


def main() -> None:
    args = arguments(__doc__, conflicts=150_000, against="")
    files, sources, rows = [file.resolve() for file in find_files(args.instances)], checkouts(args.against), []
    contenders = [(name, command) for name in sources for command in ("solve", "run")]
    for name, command in contenders:  # compiles, if need be
        seconds_of(command, files[0], 5000, sources[name])
    for file in files:
        timed = {key: partial(seconds_of, key[1], file, args.conflicts, sources[key[0]]) for key in contenders}
        seconds, limit = in_turns(timed), alone(partial(limit_of, file, args.conflicts))
        for name in sources:
            times = {command: seconds[name, command] for command in ("solve", "run")}
            rows.append({"checkout": name, "instance": file.name, **times, "limit": limit})
        print(file.name, file=sys.stderr)
    frame = pd.DataFrame(rows)
    show(frame)
    summary = []
    for checkout, own in frame.set_index("instance").groupby("checkout", sort=False):
        ratio = own["run"] / own["solve"]
        figures = {"run / solve": ratio, "limit": own["limit"], "over the limit": ratio / own["limit"]}
        summary.append({"checkout": checkout} | {title: mean_ratio(ratios) for title, ratios in figures.items()})
    show(pd.DataFrame(summary))


if __name__ == "__main__":
    main()
