"""CPU times of solvers that take turns on one formula, so that the machine's drift hits them all alike."""

import random
import time
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from solver import Solver
from solver.search import Budget
from solver.solver import Observer, Status
from solver.state import State
from tracker.recording.history import search_counts

TURN = 0.1  # seconds


class Stopwatch(Observer):
    """CPU time in all, and the part of it in the compiled loop."""

    seconds = loop_seconds = 0.0

    def search(self, s: State, budget: Budget) -> None:
        start = time.process_time()
        super().search(s, budget)
        self.loop_seconds += time.process_time() - start

    def take_turn(self, solver: Solver) -> Status:
        start = time.process_time()
        status = solver.solve(time_limit=TURN, observer=self).status
        self.seconds += time.process_time() - start
        return status


def time_in_turns(solvers: Mapping[str, Solver], limit: float) -> pd.DataFrame:
    """A row per solver, with its counts at its answer or after `limit` seconds."""
    Observer().compile()
    watches, waiting, rows = {name: Stopwatch() for name in solvers}, list(solvers), []
    while waiting:
        for name in random.sample(waiting, len(waiting)):
            watch = watches[name]
            status = watch.take_turn(solvers[name])
            if status == Status.INTERRUPTED:
                raise KeyboardInterrupt
            if status != Status.UNKNOWN or watch.seconds >= limit:
                waiting.remove(name)
                times = {"seconds": watch.seconds, "loop_seconds": watch.loop_seconds}
                rows.append({"solver": name, "status": status, **times, **search_counts(solvers[name].state)})
    return pd.DataFrame(rows)


def stored(file: Path) -> pd.DataFrame:
    """What earlier calls have timed."""
    return pd.read_csv(file) if file.exists() else pd.DataFrame(columns=["instance", "solver", "seed", "limit"])


def store(rows: pd.DataFrame, file: Path) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    rows.to_csv(file, mode="a", header=not file.exists(), index=False)
