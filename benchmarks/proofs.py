"""The speed and memory of `track import --lrat`, on a proof of CaDiCaL's and on one ten times as large."""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.commands import TRACK, cost_of
from benchmarks.common import arguments, show
from benchmarks.turns import in_turns
from examples import multiplier
from tracker import import_proof

BITS = 12
# In a process of its own, since a child starts with its parent's peak of memory.
WRITE = """import sys, pathlib, solver, examples.cadical as c
c.solve(solver.read_dimacs(sys.argv[1]), pathlib.Path(sys.argv[2]), max_conflicts=int(sys.argv[3]))"""


def beginning(proof: Path, size: int, part: Path) -> Path:
    with proof.open("rb") as source, part.open("wb") as target:
        while target.tell() < size:
            target.write(source.readline())
    return part


def times_of_import(proof: Path, formula: Path, tiny: Path) -> tuple[float, float]:
    """Wall and CPU. The tiny proof goes first, and loads the code."""
    import_proof(tiny, formula, proof.with_suffix(".duckdb"))
    start, cpu_start = time.perf_counter(), time.process_time()
    import_proof(proof, formula, proof.with_suffix(".duckdb"))
    return time.perf_counter() - start, time.process_time() - cpu_start


def main() -> None:
    args = arguments(__doc__, folders=False, conflicts=400_000, repeats=3)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        formula, whole = folder / "multiplier.cnf", folder / "whole.lrat"
        with formula.open("w") as out:
            multiplier.write(BITS, out)
        cost_of([sys.executable, "-c", WRITE, formula, whole, args.conflicts], Path.cwd())
        tiny, tenth = (beginning(whole, whole.stat().st_size // n, folder / f"{n}.lrat") for n in (10_000, 10))
        commands = ([*TRACK, "import", "--lrat", proof, "--instance", formula] for proof in (tiny, tiny, tenth, whole))
        _, least, *peaks = (cost_of(command, folder).peak_mb for command in commands)
        timed = {proof: partial(times_of_import, proof, formula, tiny) for proof in (tenth, whole)}
        times, rows = [in_turns(timed) for _ in range(args.repeats)], []
        for proof, peak in zip(timed, peaks, strict=True):
            megabytes, (seconds, cpu) = proof.stat().st_size / 1e6, pd.DataFrame(one[proof] for one in times).median()
            row = {"mb": megabytes, "seconds": seconds, "cpu_seconds": cpu, "mb_per_second": megabytes / seconds}
            rows.append(row | {"peak_mb_above_a_tiny_proof": peak - least})
    show(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
