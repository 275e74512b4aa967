"""What a user's heuristic costs: the wait after an edit, and its CPU time against the same search built in.

--against names other checkouts, with commas, whose plain solvers are timed against ours. Each solver has a process of
its own. They take short turns on the same searches, and the fastest repeat of each turn counts.
"""

import random
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.commands import PROJECT
from benchmarks.common import arguments, show
from queries.statistics.estimating import geometric_mean
from tracker.sweeps.plan import find_files

TURN = 250  # conflicts
# It must work in an older checkout too. Each line of input names a search, and how far to take it.
SERVER = """
import sys, time
from solver import Solver
{setup}
for line in sys.stdin:
    conflicts, file = line.rstrip("\\n").split(" ", 1)
    if conflicts == "0":
        solver = Solver(file, {arguments})
    start = time.process_time()
    result = solver.solve(int(conflicts))
    print(time.process_time() - start, result.search_hash, flush=True)
"""
EXAMPLE = "from examples.bumping import GlueBumping"
SOLVERS = {"plain": ("", ""), "+gb": ("", "'glucose4+gb'"), "example": (EXAMPLE, "heuristic=GlueBumping")}


def waits(repeats: int) -> pd.DataFrame:
    """Seconds for a whole `track solve` of a tiny formula."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        formula, file = Path(folder) / "tiny.cnf", Path(folder) / "bumping.py"
        formula.write_text("p cnf 2 1\n1 2 0\n")
        command, flag = [sys.executable, "-m", "tracker", "solve", str(formula)], f"--heuristic={file}:GlueBumping"
        subprocess.run(command, cwd=PROJECT, capture_output=True)  # compiles the solver, if this machine has not
        for _ in range(repeats):
            text = (PROJECT / "examples" / "bumping.py").read_text("utf-8")
            file.write_text(text.replace("* share", f"* share * {uuid.uuid4().int % 2**62}"), "utf-8")
            for case, flags in (("no heuristic", []), ("after an edit", [flag]), ("unchanged", [flag])):
                start = time.perf_counter()
                done = subprocess.run(command + flags, cwd=PROJECT, capture_output=True, text=True)
                if done.returncode != 10:
                    sys.exit(done.stderr)
                rows.append(
                    {"case": case, "seconds": time.perf_counter() - start, "compiled": "Compiling" in done.stderr}
                )
    return pd.DataFrame(rows).groupby("case", sort=False).agg({"seconds": "median", "compiled": "sum"}).reset_index()


def turns(files: list[Path], conflicts: int, against: list[str]) -> list[dict[str, Any]]:
    homes = {name: (PROJECT, *spec) for name, spec in SOLVERS.items()}
    homes |= {folder: (Path(folder), "", "") for folder in against}
    rows = []
    with ExitStack() as stack:
        servers: dict[str, Any] = {}
        for name, (folder, setup, given) in homes.items():  # Python looks for `solver` in the current folder first
            command, pipe = [sys.executable, "-c", SERVER.format(setup=setup, arguments=given)], subprocess.PIPE
            servers[name] = stack.enter_context(
                subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe, text=True)
            )
        for file in files:
            for turn in range(0, conflicts + 1, TURN):
                for name in random.sample(list(servers), len(servers)):
                    print(turn, file.absolute(), file=servers[name].stdin, flush=True)
                    seconds, search_hash = servers[name].stdout.readline().split()
                    rows.append(
                        {
                            "formula": file.name,
                            "turn": turn,
                            "solver": name,
                            "seconds": float(seconds),
                            "hash": search_hash,
                        }
                    )
    return rows


def main() -> None:
    args = arguments(__doc__, conflicts=10_000, repeats=3, against="")
    show(waits(args.repeats))
    files, others = find_files(args.instances), list(filter(None, args.against.split(",")))
    frame = pd.DataFrame([row for _ in range(args.repeats) for row in turns(files, args.conflicts, others)])
    pairs = [("example", "+gb"), *(("plain", other) for other in others)]
    hashes = frame.pivot_table("hash", ["formula", "turn"], "solver", "first")
    if any((hashes[ours] != hashes[theirs]).any() for ours, theirs in pairs):
        sys.exit("The solvers of a pair must make the same searches.")
    table = (
        frame.query("turn > 0").pivot_table("seconds", ["formula", "turn"], "solver", "min").groupby("formula").sum()
    )
    ratios = pd.DataFrame({f"{ours} / {theirs}": table[ours] / table[theirs] for ours, theirs in pairs})
    show(table.join(ratios).reset_index())
    show(ratios.apply(geometric_mean).rename("geometric mean").reset_index())


if __name__ == "__main__":
    main()
