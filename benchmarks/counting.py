"""What it costs to count effort: the solver's CPU time over that of a copy from which the counting is cut out.

Each of the two runs in a process of its own. They take turns on the same searches, and the fastest repeat counts.
"""

import random
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import solver
from benchmarks.common import arguments, show
from queries.statistics.estimating import estimate
from tracker.sweeps.plan import find_files

SOURCE = Path(solver.__file__).parent
COUNTING = re.compile(r"^( +)(s\.counts\.\w+ \+?=|a\.literals_read \+?=|note_size\().*$", re.MULTILINE)
# Answers each line of input, which names a search, with its CPU time, its hash and the literals counted.
SERVER = """
import sys, time
from solver import Solver

for line in sys.stdin:
    preset, conflicts, file = line.rstrip("\\n").split(" ", 2)
    solver = Solver(file, preset)
    solver.solve(1)  # compiles, before the clock starts
    start = time.process_time()
    result = solver.solve(int(conflicts))
    print(time.process_time() - start, result.search_hash, solver.state.counts.literals_propagated, flush=True)
"""


def copy_without_counting(folder: Path) -> None:
    for file in [*SOURCE.rglob("*.py"), *SOURCE.rglob("*.pyi")]:
        copy = folder / file.relative_to(SOURCE.parent)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_text(COUNTING.sub(r"\1pass", file.read_text("utf-8")), "utf-8")


def ask(server: Any, question: str) -> dict[str, Any]:
    print(question, file=server.stdin, flush=True)
    seconds, search_hash, counted = server.stdout.readline().split()
    return {"seconds": float(seconds), "search_hash": search_hash, "counted": int(counted)}


def main() -> None:
    args = arguments(__doc__, preset="glucose4", conflicts=8000, repeats=5, work="demo/counting")
    copy_without_counting(Path(args.work))
    rows = []
    with ExitStack() as stack:
        # Python looks for `solver` in the current folder first.
        command, pipe = [sys.executable, "-c", SERVER], subprocess.PIPE
        servers = {
            name: stack.enter_context(subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True))
            for name, folder in (("with", SOURCE.parent), ("without", Path(args.work)))
        }
        for file in find_files(args.instances) * args.repeats:
            for name in random.sample(list(servers), len(servers)):
                answer = ask(servers[name], f"{args.preset} {args.conflicts} {file.absolute()}")
                rows.append({"formula": file.name, "counting": name, **answer})
    runs = pd.DataFrame(rows)
    if (
        runs.groupby("formula")["search_hash"].nunique().max() > 1
        or runs.query("counting == 'without'")["counted"].any()
    ):
        sys.exit("The copy must make the same searches, and count nothing.")
    table = runs.pivot_table("seconds", "formula", "counting", "min").reset_index()
    show(table.assign(ratio=table["with"] / table["without"]))
    logs = table.assign(family=table["formula"], ratio=np.log(table["with"] / table["without"]))
    show(estimate(logs, "ratio", scale="geometric")[["ratio", "low", "high"]].astype(float))


if __name__ == "__main__":
    main()
