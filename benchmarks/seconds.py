"""Races solvers to the end in CPU time, taking turns, and sets their effort beside it.

Timings are added to --times. A call that was stopped goes on where it was, and one without instances only reports.
"""

import argparse
import sys
from functools import partial
from itertools import combinations
from pathlib import Path

import pandas as pd

from analysis.rules.tuning import ratio
from benchmarks.common import show
from benchmarks.timing import store, stored, time_in_turns
from solver import Formula, Solver, read_dimacs
from tracker.jobs.identity import family
from tracker.sweeps.files import find_files


def solver_named(name: str, seed: int, formula: Formula) -> Solver:
    preset, *settings = name.split()
    return Solver(formula, preset, dict(setting.split("=") for setting in settings), seed=seed)


def time_runs(files: list[Path], names: list[str], seeds: int, limit: float, times: Path) -> None:
    for file in files:
        formula = read_dimacs(file)
        for seed in range(1, seeds + 1):
            done = stored(times).query("instance == @file.name and seed == @seed")["solver"]
            if solvers := {name: partial(solver_named, name, seed) for name in set(names) - set(done)}:
                rows = time_in_turns(formula, solvers, limit)
                store(rows.assign(instance=file.name, family=family(file), seed=seed), times)
        print(file.name, file=sys.stderr)


def report(runs: pd.DataFrame, names: list[str]) -> None:
    stopped = runs["instance"][runs["status"] == "UNKNOWN"].unique()
    if len(stopped):
        print(f"Left out, since a run was stopped: {', '.join(stopped)}.\n")
    runs = runs[~runs["instance"].isin(stopped)].rename(columns={"instance": "formula"})
    units = ["seconds", "effort", "conflicts"]
    means = runs.groupby(["family", "formula", "solver"])[units].mean().unstack()
    show(means["seconds"].reset_index())
    rows = []
    for theirs, ours in combinations(names, 2):
        ratios = {unit: ratio(means[unit][ours], means[unit][theirs]) for unit in units}
        others = {unit: ratios[unit]["ratio"] for unit in ("effort", "conflicts")}
        wins = (means["seconds"][ours] < means["seconds"][theirs]).sum()
        rows.append({"solver": ours, "against": theirs} | dict(ratios["seconds"]) | {"wins": wins} | others)
    show(pd.DataFrame(rows).rename(columns={"ratio": "seconds"}))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", help="folders with a subfolder per family")
    parser.add_argument("--solvers", nargs="+", required=True, help="each a preset, with any options as name=value")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=300, help="of each run, at most")
    parser.add_argument("--times", type=Path, default=Path("demo/seconds.csv"))
    args = parser.parse_args()
    if args.instances:
        time_runs(find_files(args.instances), args.solvers, args.seeds, args.seconds, args.times)
    runs = stored(args.times)
    if missing := set(args.solvers) - set(runs["solver"]):
        parser.error(f"{args.times} has no timings of {', '.join(sorted(missing))}. Name a folder of instances.")
    report(runs[runs["solver"].isin(args.solvers)], args.solvers)


if __name__ == "__main__":
    main()
