"""What the benchmarks share. Each compares things within one run, in random order, so that drift hits all alike."""

import argparse
import random
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pysat.solvers import Solver as Outside

from analysis.tables import write_frame
from solver import Formula, read_dimacs
from tracker import Job
from tracker.running import SpooledRun
from tracker.sweeps.plan import find_files

Figures = dict[str, Any]
Contender = Callable[[Formula], Figures]


def arguments(description: str | None, folders: bool = True, **defaults: float | str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    if folders:
        parser.add_argument("instances", nargs="+", help="folders of formulas")
    for name, default in defaults.items():
        parser.add_argument("--" + name.replace("_", "-"), type=type(default), default=default)
    return parser.parse_args()


def ours(job: Job) -> Contender:
    """Timed as `solve_seconds` is: up to the last row spooled."""

    def contend(formula: Formula) -> Figures:
        with tempfile.TemporaryDirectory() as folder:
            result, timing = SpooledRun(formula, job, {}, Path(folder), None).solve()
        counts = {"conflicts": result.conflicts, "propagations": result.propagations}
        return counts | {"seconds": timing["solve_seconds"], "solved": result.status != "UNKNOWN"}

    return contend


def outside(name: str) -> Contender:
    def contend(formula: Formula) -> Figures:
        with Outside(name, bootstrap_with=formula) as solver:
            start = time.perf_counter()
            solver.solve()
            figures = {"seconds": time.perf_counter() - start, "solved": True}
            with suppress(NotImplementedError):  # Kissat gives no counts
                figures |= solver.accum_stats()
            return figures

    return contend


def contest(paths: Sequence[str], contenders: Mapping[str, Contender], shuffles: Sequence[int] = (0,)) -> pd.DataFrame:
    """Every contender gets the same shuffles of each formula; 0 is the file as it is."""
    rows = []
    for file in find_files(paths):
        formula = read_dimacs(file)
        for shuffle in shuffles:
            given = formula.shuffled(shuffle)[0] if shuffle else formula
            for name in random.sample(list(contenders), len(contenders)):
                rows.append({"instance": file.name, "shuffle": shuffle, "name": name, **contenders[name](given)})
        print(file.name, file=sys.stderr)
    frame = pd.DataFrame(rows)
    rates = {f"{count}_per_second": frame[count] / frame["seconds"] for count in ("conflicts", "propagations")}
    return frame.assign(**rates)


def ratios(frame: pd.DataFrame, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """Geometric means over instances and shuffles. A count of 0 is taken as 1."""
    columns = ["seconds", "conflicts", "conflicts_per_second", "propagations_per_second"]
    logs: Any = frame.set_index(["name", "instance", "shuffle"])[columns].replace(0, 1).apply(np.log)
    return pd.DataFrame({"of": a, "to": b, **dict(np.exp((logs.loc[a] - logs.loc[b]).mean(axis=0)))} for a, b in pairs)


def show(frame: pd.DataFrame) -> None:
    write_frame(frame, "markdown", sys.stdout)
    print(flush=True)
