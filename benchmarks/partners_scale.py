"""What --partners adds to a run's peak memory and CPU time, as the formula grows tenfold to a million variables.

In `chains`, each variable of a pigeon-hole formula heads a cycle of implications. So thousands of variables nearly
always stick together, and since a conflict stops a cycle anywhere, they are not all alike.
In `random`, which is 3-SAT, nearly each variable has levels of its own, which takes the most memory.
"""

import random
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.commands import TRACK, cost_of
from benchmarks.common import arguments, show
from benchmarks.turns import in_turns

HOLES = 9
HEADS = HOLES * (HOLES + 1)


def write_chains(variables: int, file: Path) -> None:
    variables -= variables % HEADS
    pigeons = [range(1 + HOLES * pigeon, 1 + HOLES * (pigeon + 1)) for pigeon in range(HOLES + 1)]
    clauses = [" ".join(map(str, pigeon)) for pigeon in pigeons]
    clauses += [f"-{x} -{y}" for x in range(1, HEADS + 1) for y in range(x + HOLES, HEADS + 1, HOLES)]
    with file.open("w") as out:
        out.write(f"p cnf {variables} {len(clauses) + variables}\n")
        out.writelines(f"{clause} 0\n" for clause in clauses)
        out.writelines(f"-{x + 1} {(x + HEADS) % variables + 1} 0\n" for x in range(variables))


def write_random(variables: int, file: Path) -> None:
    draws, clauses = random.Random(0), 3 * variables
    with file.open("w") as out:
        out.write(f"p cnf {variables} {clauses}\n")
        for _ in range(clauses):
            print(*(draws.randint(1, variables) * draws.choice((1, -1)) for _ in range(3)), 0, file=out)


def main() -> None:
    args = arguments(__doc__, folders=False, variables=1_000_000, partners=5, conflicts=300)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "formula.cnf"
        command = [*TRACK, "run", file, "--measure", "none", "--max-conflicts", args.conflicts, "--partners"]
        write_chains(HEADS, file)
        for count in (args.partners, 0):  # compiles
            cost_of([*command, count], folder)
        for name, write in (("chains", write_chains), ("random", write_random)):
            for variables in (args.variables // 10, args.variables):
                write(variables, file)
                timed = {count: partial(cost_of, [*command, count], folder) for count in (0, args.partners)}
                plain, both = in_turns(timed).values()
                row = {"formula": name, "variables": variables, "added_peak_mb": both.peak_mb - plain.peak_mb}
                added = both.cpu_seconds - plain.cpu_seconds
                rows.append(row | {"untracked_cpu_seconds": plain.cpu_seconds, "added_cpu_seconds": added})
    show(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
