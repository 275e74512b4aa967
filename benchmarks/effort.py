"""Refits the weights of effort to CPU time, and reports their error on families that the fit did not see.

Timings are added to --times, and the fit takes all that are there. So call it once for short runs and once for long
ones, or give it the long runs of a race. A call that was stopped goes on where it was, and one without instances only
reports.
"""

import argparse
import random
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from benchmarks.common import show
from benchmarks.timing import store, stored, time_in_turns
from solver import PRESETS, Formula, Solver, effort, read_dimacs
from solver.options import Value
from solver.state import Counts
from tracker.jobs.identity import family
from tracker.sweeps.files import find_files

BASELINE = "glucose4"
# Beside the presets, the two extremes of cleaning.
SOLVERS: dict[str, tuple[str, dict[str, Value]]] = {name: (name, {}) for name in PRESETS} | {
    "keep all": (BASELINE, {"cleaning": "none"}),
    "keep few": (BASELINE, {"cleaning": "size", "clean_fraction": 0.8, "schedule": "sqrt", "clean_interval": 500}),
}
BETWEEN_PAUSES = [
    *("collections", "watches_collected", "clauses_ranked"),
    *("literals_sorted", "probing_work", "elimination_work"),
]
IN_THE_LOOP = [name for name in ("conflicts", *Counts.fields) if name not in BETWEEN_PAUSES]
SHORTEST, LONG = 0.1, 3.0  # seconds: of a run that counts, and the limit of a long one


def solver_named(name: str, formula: Formula) -> Solver:
    return Solver(formula, *SOLVERS[name], seed=1)


def time_runs(files: list[Path], limit: float, rivals: int, times: Path) -> None:
    """Where each instance takes only some of the baseline's rivals, they are dealt out in turn."""
    others = [name for name in SOLVERS if name != BASELINE]
    random.Random(0).shuffle(others)
    done = set(stored(times).query("limit == @limit")["instance"])
    for number, file in enumerate(files):
        if file.name not in done:
            names = {BASELINE, *(others[(number * rivals + i) % len(others)] for i in range(rivals))}
            rows = time_in_turns(read_dimacs(file), {name: partial(solver_named, name) for name in names}, limit)
            store(rows.assign(instance=file.name, family=family(file), limit=limit), times)
            print(file.name, file=sys.stderr)


def fit(runs: pd.DataFrame) -> "pd.Series[float]":
    """Least squares of the relative error, with no negative weight. The loop and the rest are fitted apart."""
    weights: dict[str, float] = {}
    share = runs["loop_seconds"] / runs["seconds"]
    for names, part in ((IN_THE_LOOP, share), (BETWEEN_PAUSES, 1 - share)):
        per_nanosecond = runs[names].div(runs["seconds"] * 1e9, axis=0)
        weights |= zip(names, nnls(per_nanosecond.to_numpy(), part.to_numpy())[0], strict=True)
    return pd.Series(weights)


def weighed(runs: pd.DataFrame, weights: "pd.Series[float]") -> "pd.Series[float]":
    return (runs[weights.index] * weights).sum(axis=1)


def held_out_effort(runs: pd.DataFrame) -> "pd.Series[float]":
    return pd.concat(weighed(own, fit(runs.drop(own.index))) for _, own in runs.groupby("family"))


def errors(runs: pd.DataFrame, count: "pd.Series[float]") -> "pd.Series[float]":
    """The logarithm of a run's ratio to the baseline by this count, over its ratio in time."""
    logs = (count / runs["seconds"]).apply(np.log)
    contest = runs.groupby(["instance", "limit", "seed"], dropna=False).ngroup()
    baseline = logs.where(runs["solver"] == BASELINE).groupby(contest).transform("max")
    return (logs - baseline)[runs["solver"] != BASELINE].dropna()


def report(runs: pd.DataFrame) -> None:
    weights, refitted = fit(runs), held_out_effort(runs)
    shipped = pd.Series({name: getattr(effort, name.upper()) for name in weights.index})
    shares = (runs[weights.index] * weights).div(weighed(runs, weights), axis=0).mean()
    show(pd.DataFrame({"shipped": shipped, "refitted": weights, "share": shares}).reset_index(names="count"))
    counts = {"bogoprops": runs["bogoprops"], "effort_held_out": refitted, "effort_shipped": weighed(runs, shipped)}
    logs = pd.DataFrame({name: errors(runs, count) for name, count in counts.items()})
    lengths = (runs["limit"] >= LONG).map({False: "short", True: "long"}).rename("length")
    for keys in ([runs["solver"]], [lengths, runs["solver"]]):
        groups = logs.groupby(keys)
        show(groups.mean().apply(np.exp).assign(runs=groups.size()).reset_index())
    print("One run's error, as the root mean square of its logarithm; and held-out effort per nanosecond:\n")
    speed = (refitted / runs["seconds"] / 1e9).groupby(lengths).quantile(np.array([0.05, 0.5, 0.95])).unstack()
    show((logs**2).groupby(lengths).mean().pow(0.5).join(speed.add_prefix("quantile_")).reset_index())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", help="folders with a subfolder per family")
    parser.add_argument("--seconds", type=float, default=0.4, help="of each run, at most")
    parser.add_argument("--rivals", type=int, default=len(SOLVERS) - 1, help=f"solvers per instance, beside {BASELINE}")
    parser.add_argument("--times", type=Path, default=Path("demo/effort.csv"))
    parser.add_argument("--race", type=Path, help="the --times of benchmarks.seconds, to fit on those runs too")
    args = parser.parse_args()
    if args.race and not args.race.is_file():
        parser.error(f"{args.race}: no such file.")
    if args.instances:
        time_runs(find_files(args.instances), args.seconds, args.rivals, args.times)
    runs = stored(args.times).assign(seed=1)
    if args.race:
        runs = pd.concat([runs, stored(args.race).assign(limit=np.inf)], ignore_index=True)
    if runs.empty or runs["family"].nunique() < 2:
        parser.error(f"{args.times} needs timings of two families or more. Name a folder with a subfolder per family.")
    report(runs[runs["seconds"] >= SHORTEST])


if __name__ == "__main__":
    main()
