"""The coordinator's CPU time and memory per run, in a large sweep against a small one.

It plans, hands out, spools and stores as always. But a stand-in takes the cluster's place, and answers every order at
once with the rows of one real run. Real workers would take far longer, and share the cores with what is timed.
"""

import resource
import tempfile
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import cnfgen
import pandas as pd

from benchmarks.common import arguments, show
from benchmarks.turns import alone, in_turns
from solver.files.dimacs import as_formula
from tracker import Job
from tracker.running import SpooledRun
from tracker.spool.folders import batch_files
from tracker.sweeps import sweeping
from tracker.sweeps.orders import Batch, Parcel, Report

SEEDS = 4
RUN_SECONDS = 0.015  # that the stand-in claims for each run
SHORT_TURN = 0.2  # seconds


def files_of_a_run() -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        SpooledRun(as_formula(cnfgen.RandomKCNF(3, 50, 218, seed=0)), Job(), {}, Path(folder), None).solve()
        return {path.name: path.read_bytes() for path in batch_files(Path(folder))}


class Answered(Future[Report]):
    def __init__(self, report: Report) -> None:
        super().__init__()
        self.key = uuid.uuid4().hex
        self.set_result(report)

    def release(self) -> None:
        pass


class StandIn:
    """As much of Dask's client as a sweep uses."""

    cluster = True

    def __init__(self, files: dict[str, bytes]) -> None:
        self.files = files

    def subscribe_topic(self, topic: str, handler: Callable[[Any], None]) -> None:
        pass

    def nthreads(self) -> dict[str, int]:
        return {"stand-in": 2}

    def submit(self, function: object, batch: Batch, pure: bool) -> Answered:
        rows = [order.row | {"instance_hash": order.name} for order in batch.orders]
        parcels = [Parcel("stand-in", "", {}, row, self.files) for row in rows]
        return Answered(Report(list(parcels), [RUN_SECONDS] * len(parcels)))


def write_formulas(runs: int, folder: Path) -> Path:
    """They differ, so that each run has a key of its own."""
    folder.mkdir()
    for variable in range(1, runs // SEEDS + 1):
        (folder / f"{variable}.cnf").write_text(f"p cnf {variable} 1\n{variable} 0\n")
    return folder


def cost_of_sweep(formulas: Path, files: dict[str, bytes]) -> dict[str, float]:
    start = time.process_time()
    with patch.object(sweeping, "connect", lambda *_: nullcontext(StandIn(files))):
        result = sweeping.sweep(formulas, db=formulas.with_suffix(".duckdb"), seeds=range(SEEDS))
    runs, peak_mb = len(result.run_ids), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    return {"runs": runs, "ms_per_run": 1000 * (time.process_time() - start) / runs, "peak_mb": peak_mb}


def main() -> None:
    args = arguments(__doc__, folders=False, small=2000, large=100_000)
    files, sizes = alone(files_of_a_run), (args.small, args.large)
    with tempfile.TemporaryDirectory() as scratch:
        sweeps = {runs: partial(cost_of_sweep, write_formulas(runs, Path(scratch, str(runs))), files) for runs in sizes}
        costs = in_turns(sweeps, {runs: SHORT_TURN * runs / args.small for runs in sizes})
    table = pd.DataFrame(costs[runs] for runs in sizes)
    show(table.assign(against_the_small=table["ms_per_run"] / table["ms_per_run"][0]))
    more = table.diff().iloc[1]
    print(f"Each further run adds {1024 * more['peak_mb'] / more['runs']:.1f} KB to the peak.")


if __name__ == "__main__":
    main()
