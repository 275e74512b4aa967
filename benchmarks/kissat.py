"""The preset kissat4 against Kissat 4.0.4: conflicts on each instance, and the schedule.

The folder needs an `index.tsv` with the columns file, status and kissat_conflicts. The last is over 3 shuffles, for a
Kissat that does only what the preset follows; docs/presets.md has its options.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import arguments, show
from queries.statistics.estimating import geometric_mean
from solver import Solver, read_dimacs

PRESET, FACTOR = "kissat4", 1.5
SCHEDULE_CONFLICTS = 80_000
COUNTS = ("cleanings", "mode_switches", "rephasings", "restarts", "decisions", "vivification_passes", "vivified")
# What that Kissat counted after so many conflicts.
SCHEDULES = {
    "uuf250-013": (24, 14, 8, 2257, 124_125, 6, 6262),
    "cmu-bmc-longmult15": (24, 14, 7, 5020, 141_884, 7, 7357),
    "hole9": (24, 14, 7, 1961, 98_430, 5, 4078),
}


def schedule(file: Path, shuffle: int) -> tuple[int, ...]:
    solver = Solver(file, PRESET, shuffle=shuffle)
    decisions, s, found = solver.solve(SCHEDULE_CONFLICTS).decisions, solver.state, solver.state.found
    restarts = found.restarts_averages + found.restarts_luby
    vivified = found.vivified_clauses + found.vivified_clauses_deleted
    passes = s.tier_vivification.passes
    return s.cleaning.cleanno, found.mode_switches, found.rephasings, restarts, decisions, passes, vivified


def schedules(files: list[Path], shuffles: range) -> pd.DataFrame:
    rows: list[tuple[object, ...]] = []
    for file in files:
        if (name := file.name.split(".")[0]) in SCHEDULES:
            rows.append((name, "Kissat", *SCHEDULES[name]))
            rows += [(name, f"shuffle {shuffle}", *schedule(file, shuffle)) for shuffle in shuffles]
    return pd.DataFrame(rows, columns=["instance", "run", *COUNTS])


def mean_conflicts(file: Path, shuffles: range) -> int:
    print(file.name, file=sys.stderr)
    formula = read_dimacs(file)
    counts = [Solver(formula, PRESET, shuffle=shuffle).solve().conflicts for shuffle in shuffles]
    return round(geometric_mean(np.maximum(counts, 1)))


def main() -> None:
    args = arguments(__doc__, shuffles=3, first_shuffle=1)
    index = pd.concat(pd.read_csv(Path(path, "index.tsv"), sep="\t").assign(folder=path) for path in args.instances)
    index = index[index.status == "UNSAT"]
    files = [Path(folder, file) for folder, file in zip(index.folder, index.file, strict=True)]
    shuffles = range(args.first_shuffle, args.first_shuffle + args.shuffles)
    show(schedules(files, shuffles))
    frame = pd.DataFrame({"instance": [file.name[-40:] for file in files], "kissat": index.kissat_conflicts.to_numpy()})
    frame["ours"] = [mean_conflicts(file, shuffles) for file in files]
    frame["ratio"] = frame.ours / frame.kissat
    show(frame)
    near, mean = frame.ratio.between(1 / FACTOR, FACTOR).sum(), geometric_mean(frame.ratio)
    print(f"Within a factor of {FACTOR} on {near} of {len(frame)} UNSAT instances. Geometric mean: {mean:.2f}.\n")


if __name__ == "__main__":
    main()
