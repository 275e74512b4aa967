"""What a user's heuristic costs: the wait after an edit, and its CPU time against the same search built in.

--against names other checkouts, with commas, whose plain solvers are timed against ours.
"""

import sys
import tempfile
import uuid
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.commands import OURS, PROJECT, TRACK, checkouts, cost_of
from benchmarks.common import arguments, mean_ratio, show
from benchmarks.turns import in_turns
from tracker.sweeps.files import find_files

TURN = 0.02  # seconds. It is short, since the searches are.
# It must work in an older checkout too. The first search loads the code.
SEARCH = """
import sys, time
from solver import Solver
{setup}
Solver(sys.argv[1], {arguments}).solve(1)
solver = Solver(sys.argv[1], {arguments})
start = time.process_time()
result = solver.solve(int(sys.argv[2]))
print(time.process_time() - start, result.search_hash)
"""
PLAIN = SEARCH.format(setup="", arguments="")
BUILT_IN = SEARCH.format(setup="", arguments="'glucose4+gb'")
EXAMPLE = SEARCH.format(setup="from examples.bumping import GlueBumping", arguments="heuristic=GlueBumping")


def waits(repeats: int) -> pd.DataFrame:
    """Seconds for a whole `track solve` of a tiny formula."""
    rows, text = [], (PROJECT / "examples" / "bumping.py").read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tiny.cnf").write_text("p cnf 2 1\n1 2 0\n")
        Path(folder, "unchanged.py").write_text(text, "utf-8")
        solve = [*TRACK, "solve", "tiny.cnf"]
        commands = {"no heuristic": solve}
        commands |= {case: [*solve, f"--heuristic={case}.py:GlueBumping"] for case in ("edited", "unchanged")}
        for case in ("no heuristic", "unchanged"):  # compiles, if need be
            cost_of(commands[case], folder)
        for _ in range(repeats):
            edited = text.replace("* share", f"* share * {uuid.uuid4().int % 2**62}")
            Path(folder, "edited.py").write_text(edited, "utf-8")
            costs = in_turns({case: partial(cost_of, command, folder) for case, command in commands.items()})
            rows.append({case: cost.seconds for case, cost in costs.items()})
    return pd.DataFrame(rows).median().rename_axis("case").reset_index(name="seconds")


def time_against(ours: tuple[str, str], theirs: tuple[str, str], file: Path, conflicts: int) -> float:
    """Each side is a script, and the checkout that runs it."""

    def search(script: str, checkout: str) -> list[str]:  # Python looks for `solver` in the current folder first
        return cost_of([sys.executable, "-c", script, file.resolve(), conflicts], checkout).output.split()

    (our_seconds, our_hash), (their_seconds, their_hash) = in_turns(
        {"ours": partial(search, *ours), "theirs": partial(search, *theirs)}, TURN
    ).values()
    if our_hash != their_hash:
        sys.exit("The solvers of a pair must make the same searches.")
    return float(our_seconds) / float(their_seconds)


def main() -> None:
    args = arguments(__doc__, conflicts=30_000, repeats=3, against="")
    show(waits(args.repeats))
    others = checkouts(args.against)
    here = others.pop(OURS)
    pairs = {"example / +gb": ((EXAMPLE, here), (BUILT_IN, here))}
    pairs |= {f"plain / {name}": ((PLAIN, here), (PLAIN, path)) for name, path in others.items()}
    rows = [
        {"instance": file.name} | {name: time_against(*pair, file, args.conflicts) for name, pair in pairs.items()}
        for file in find_files(args.instances)
        for _ in range(args.repeats)
    ]
    ratios = pd.DataFrame(rows).groupby("instance").median()
    show(ratios.reset_index())
    show(pd.DataFrame([{name: mean_ratio(ratios[name]) for name in pairs}]))


if __name__ == "__main__":
    main()
