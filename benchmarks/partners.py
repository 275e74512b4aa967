"""--partners against the exact counts of --sticky-vars all, and the time of both passes against an untracked run."""

import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from benchmarks.common import Figures, arguments, show, warmed_up
from benchmarks.turns import in_turns
from queries.figures.groups import connected
from queries.statistics.estimating import geometric_mean
from solver import Formula, Solver, read_dimacs
from tracker import Job
from tracker.recording.recorder import Recorder
from tracker.recording.second_pass import count_partners, partners_of
from tracker.running import SpooledRun
from tracker.sweeps.files import find_files

LEAST_LEVELS, LEAST_STICK, TOLERANCE = 20, 0.5, 0.02


def cpu_seconds(job: Job, formula: Formula) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        SpooledRun(formula, job, {}, Path(folder), None).solve()
        return time.process_time() - start


def group_sizes(pairs: pd.DataFrame) -> NDArray[np.int64]:
    """Under the defaults of the query `sticky-groups`."""
    links = pairs[(pairs["stick"] >= 0.9) & (pairs["n_xy"] >= 10)]
    return np.array([len(group) for group in connected(links["x"].to_numpy(), links["y"].to_numpy())], np.int64)


def accuracy(formula: Formula, job: Job) -> Figures:
    """No database, since all pairs of 10,000 variables are 50 million rows."""
    solver = Solver(formula, job.preset)
    recorder = Recorder(solver, job, lambda rows: None)
    result = solver.solve(job.max_conflicts, observer=recorder)
    tables: dict[str, Any] = dict(recorder.remaining_rows(final=True))
    rows = count_partners(formula, job, result, partners_of(recorder).first_pass())
    stored = pd.concat(pd.DataFrame(columns).assign(table=table) for table, columns in rows)
    found = stored[stored["table"] == "sticky_partners"].groupby("x")["stick"].max()
    levels, best = np.append(0, tables["sticky_vars"]["n"]), np.zeros(formula.variables + 1)
    x, y, both = tables["sticky_pairs"].values()
    every = pd.DataFrame({"x": x, "y": y, "n_xy": both, "stick": both / (levels[x] + levels[y] - both)}, copy=False)
    for side in (x, y):
        np.maximum.at(best, side, every["stick"].to_numpy())
    hit = best - found.reindex(range(len(best)), fill_value=0).to_numpy() <= TOLERANCE
    often = levels >= LEAST_LEVELS
    judged = often & (best > LEAST_STICK)
    shares = {"found": hit[judged], "found_at_any_stickiness": hit[often]}
    row = {"judged": judged.sum()} | {name: hits.mean() if len(hits) else np.nan for name, hits in shares.items()}
    # Stored counts are exact, so a group that they give lies within a true one.
    true, seen = group_sizes(every), group_sizes(stored)
    together = (seen * (seen - 1)).sum() / ((true * (true - 1)).sum() or np.nan)
    return row | {"true_groups": len(true), "groups": len(seen), "grouped_pairs_found": together}


def main() -> None:
    args = arguments(__doc__, partners=5, conflicts=20_000, most_variables=10_000)
    limit, rows = {"max_conflicts": args.conflicts}, []
    untracked, both = (Job(measure="none", partners=partners, **limit) for partners in (0, args.partners))
    for file in find_files(args.instances):
        formula = read_dimacs(file)
        jobs = enumerate((untracked, both))
        timed = {number: partial(warmed_up, partial(cpu_seconds, job), formula) for number, job in jobs}
        seconds, with_partners = in_turns(timed).values()
        row = {"instance": file.name[-40:], "variables": formula.variables, "untracked_cpu_seconds": seconds}
        row["both_passes"] = with_partners / seconds
        if formula.variables <= args.most_variables:
            row |= accuracy(formula, Job(measure="stickiness", sticky_vars="all", partners=args.partners, **limit))
        rows.append(row)
    show(frame := pd.DataFrame(rows))
    print(f"Both passes, geometric mean: {geometric_mean(frame['both_passes']):.2f} times the untracked run")


if __name__ == "__main__":
    main()
