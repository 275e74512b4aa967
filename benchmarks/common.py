"""What the benchmarks share. Each compares things within one run, in turns, so that drift hits all alike."""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from pysat.solvers import Solver as Outside

from analysis.reports.tables import write_frame
from benchmarks.turns import in_turns
from queries.statistics.estimating import estimate, geometric_mean
from solver import Formula, read_dimacs
from tracker import Job
from tracker.running import SpooledRun
from tracker.sweeps.files import find_files

T = TypeVar("T")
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
    """Timed as `solve_seconds` is: up to the last row spooled. `limit` is 1 + the detours' bogoprops / the search's."""

    def contend(formula: Formula) -> Figures:
        with tempfile.TemporaryDirectory() as folder:
            run = SpooledRun(formula, job, {}, Path(folder), None)
            start, cpu_start = time.perf_counter(), time.process_time()
            result, timing = run.solve()
            setting_up = run.start - start  # on one thread, so this is CPU time too
            times = {"seconds": timing["solve_seconds"], "cpu_seconds": time.process_time() - cpu_start - setting_up}
        limit = 1 + run.recorder.solver.state.journal.spent / max(result.bogoprops, 1)
        counts = {"conflicts": result.conflicts, "propagations": result.propagations}
        return times | counts | {"limit": limit, "status": result.status.value}

    return contend


def outside(name: str, max_conflicts: int | None = None) -> Contender:
    def contend(formula: Formula) -> Figures:
        with Outside(name, bootstrap_with=formula) as solver:
            if max_conflicts:
                solver.conf_budget(max_conflicts)
            start, cpu_start = time.perf_counter(), time.process_time()
            answer = solver.solve_limited() if max_conflicts else solver.solve()
            figures: Figures = {"seconds": time.perf_counter() - start, "cpu_seconds": time.process_time() - cpu_start}
            with suppress(NotImplementedError):  # Kissat gives no counts
                figures |= solver.accum_stats()
            return figures | {"status": {True: "SAT", False: "UNSAT", None: "UNKNOWN"}[answer]}

    return contend


def contest(
    paths: Sequence[str], contenders: Mapping[str, Contender], shuffles: Sequence[int] = (0,), kept: Path | None = None
) -> pd.DataFrame:
    """The contenders take turns on the same shuffles of each formula; 0 is the file as it is.

    The file `kept` gets the rows as they come, and what it holds is not timed again.
    """
    earlier: list[Any] = pd.read_csv(kept).to_dict("records") if kept and kept.exists() else []
    rows: list[Any] = []
    for file, shuffle in product(find_files(paths), shuffles):
        found = [row for row in earlier if (row["instance"], row["shuffle"]) == (file.name, shuffle)]
        if {row["name"] for row in found} != set(contenders):
            formula = read_dimacs(file)
            given = formula.shuffled(shuffle)[0] if shuffle else formula
            timed = in_turns({name: partial(warmed_up, contend, given) for name, contend in contenders.items()})
            earlier = [row for row in earlier if row not in found]
            found = [{"instance": file.name, "shuffle": shuffle, "name": name, **timed[name]} for name in contenders]
            earlier += found
            if kept:
                pd.DataFrame(earlier).to_csv(kept, index=False)
            print(file.name, file=sys.stderr)
        rows += found
    frame = pd.DataFrame(rows)
    rates = {f"{count}_per_second": frame[count] / frame["seconds"] for count in ("conflicts", "propagations")}
    return frame.assign(**rates)


def warmed_up(contend: Callable[[Formula], T], formula: Formula) -> T:
    """A new process first loads its code. That is start-up, which has a benchmark of its own."""
    contend(Formula.from_clauses([[1, 2], [1, -2], [-1, 2], [-1, -2]]))
    return contend(formula)


def ratios(frame: pd.DataFrame, pairs: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """Geometric means over instances and shuffles. A count of 0 is taken as 1."""
    columns = ["seconds", "conflicts", "conflicts_per_second", "propagations_per_second"]
    counts: Any = frame.set_index(["name", "instance", "shuffle"])[columns].replace(0, 1)
    means = ({"of": a, "to": b, **(counts.loc[a] / counts.loc[b]).apply(geometric_mean)} for a, b in pairs)
    return pd.DataFrame(means)


def mean_ratio(ratios: "pd.Series[float]") -> str:
    """The geometric mean, with its 95% interval over the instances."""
    instances = ratios.index.get_level_values("instance")
    logs = pd.DataFrame({"family": instances, "formula": instances, "ratio": np.log(ratios.to_numpy())})
    mean, low, high = estimate(logs, "ratio", scale="geometric")[["ratio", "low", "high"]].to_numpy(float)[0]
    return f"{mean:.3f} ({low:.2f} to {high:.2f})"


def show(frame: pd.DataFrame) -> None:
    write_frame(frame, "markdown", sys.stdout)
    print(flush=True)
