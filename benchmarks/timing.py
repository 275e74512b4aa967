"""CPU times of solvers that take turns on one formula, so that the machine's drift hits them all alike."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.common import Figures, warmed_up
from benchmarks.turns import in_turns
from solver import Formula, Solver
from solver.search import Budget
from solver.solver import Observer
from solver.state import State
from tracker.recording.history import search_counts

Maker = Callable[[Formula], Solver]


class Stopwatch(Observer):
    """CPU time in the compiled loop."""

    loop_seconds = 0.0

    def search(self, s: State, budget: Budget) -> None:
        start = time.process_time()
        super().search(s, budget)
        self.loop_seconds += time.process_time() - start


def _timed(make: Maker, limit: float, formula: Formula) -> Figures:
    solver, watch = make(formula), Stopwatch()
    start = time.process_time()
    status = solver.solve(time_limit=limit, observer=watch).status
    times = {"seconds": time.process_time() - start, "loop_seconds": watch.loop_seconds}
    return {"status": status, **times, **search_counts(solver.state)}


def time_in_turns(formula: Formula, solvers: Mapping[str, Maker], limit: float) -> pd.DataFrame:
    """A row per solver, with its counts at its answer or after `limit` seconds."""
    timed = {name: partial(warmed_up, partial(_timed, make, limit), formula) for name, make in solvers.items()}
    return pd.DataFrame({"solver": name} | figures for name, figures in in_turns(timed).items())


def stored(file: Path) -> pd.DataFrame:
    """What earlier calls have timed."""
    return pd.read_csv(file) if file.exists() else pd.DataFrame(columns=["instance", "solver", "seed", "limit"])


def store(rows: pd.DataFrame, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    rows.to_csv(file, mode="a", header=not file.exists(), index=False)
