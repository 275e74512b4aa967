"""A sweep of many tiny formulas, and a loop of `tracker.run` over them. Nearly all of their time lies outside solving.

--against names other checkouts, with commas, which take turns with ours.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import cnfgen

from benchmarks.commands import TRACK, against_ours, checkouts, seconds_in_a_new_folder
from benchmarks.common import arguments, show
from benchmarks.turns import in_turns

VARIABLES, CLAUSES = 50, 218  # about half of such formulas are satisfiable
TURN = 5.0  # seconds. It is long, since a sweep's own timers run on while it is stopped.
LOOP = """
import pathlib, sys, tracker
for file in sorted(pathlib.Path(sys.argv[1]).iterdir()):
    tracker.run(file)
"""


def write_formulas(count: int, folder: Path) -> Path:
    folder.mkdir()
    for seed in range(count):
        cnfgen.RandomKCNF(3, VARIABLES, CLAUSES, seed=seed).to_file(str(folder / f"{seed}.cnf"))
    return folder


def main() -> None:
    args = arguments(__doc__, folders=False, formulas=1000, only="sweep,loop", against="")
    sources = checkouts(args.against)
    with tempfile.TemporaryDirectory() as scratch:
        formulas, few = write_formulas(args.formulas, Path(scratch, "all")), write_formulas(4, Path(scratch, "few"))
        commands = {"sweep": [*TRACK, "sweep"], "loop": [sys.executable, "-c", LOOP]}
        for name in args.only.split(","):
            for path in sources.values():  # compiles, if need be
                seconds_in_a_new_folder([*commands[name], few], path)
            command = [*commands[name], formulas]
            timed = {source: partial(seconds_in_a_new_folder, command, path) for source, path in sources.items()}
            table = against_ours(in_turns(timed, TURN), "seconds")
            show(table.assign(of=name, ms_per_run=1000 * table["seconds"] / args.formulas))


if __name__ == "__main__":
    main()
