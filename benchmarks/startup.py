"""The first run on a new machine, the first after an edit, and a warm run against importing the libraries.

--against names other checkouts, with commas. Their first runs take turns with ours.
"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.commands import OURS, TRACK, against_ours, checkouts, cost_of
from benchmarks.common import arguments, show
from benchmarks.turns import in_turns

PACKAGES = ("solver", "tracker", "queries", "analysis")
RUN = [*TRACK, "run", "tiny.cnf"]
LIBRARIES = "import numba, duckdb, sqlalchemy, pandas"
# Each stage follows the one before. An edit is a file, a text in it, and a text to put in its place.
EDITS = {
    "edit a measure": ("tracker/measures/usefulness.py", "counts[CONFLICTS] += 1", "counts[CONFLICTS] += 2"),
    "edit propagation": ("solver/core/propagate.py", "OPENING_COST = 5", "OPENING_COST = 6"),
    "edit a heuristic": ("solver/heuristics/deciding/vsids.py", "DECAY_STEP = 0.01", "DECAY_STEP = 0.02"),
}


def new_machine(checkout: str, folder: Path) -> Path:
    """A copy of the packages, which Python prefers to any other since it runs in their folder."""
    for package in PACKAGES:
        shutil.copytree(Path(checkout) / package, folder / package)
    (folder / "tiny.cnf").write_text("p cnf 2 2\n1 2 0\n-1 2 0\n")
    cost_of([sys.executable, "-m", "compileall", "-q", "."], folder)  # as pip does
    return folder


def seconds_in(folder: Path, command: list[str], **environment: str) -> float:
    return cost_of(command, folder, GLUETRACK_CACHE=str(folder / "cache"), **environment).seconds


def first_runs(stage: str, folders: dict[str, Path]) -> pd.DataFrame:
    seconds = in_turns({name: partial(seconds_in, folder, RUN) for name, folder in folders.items()})
    return against_ours(seconds, "seconds").assign(stage=stage)


def edit(file: Path, old: str, new: str) -> None:
    text = file.read_text("utf-8")
    if old not in text:
        raise SystemExit(f"{file} lacks the text {old!r}, which this benchmark edits.")
    file.write_text(text.replace(old, new), "utf-8")


def warm(folder: Path, repeats: int) -> pd.DataFrame:
    commands = {LIBRARIES: [sys.executable, "-c", LIBRARIES], "track run": RUN, "track --help": [*TRACK, "--help"]}
    timed = {name: partial(seconds_in, folder, command) for name, command in commands.items()}
    times = pd.DataFrame(in_turns(timed) for _ in range(repeats))
    return pd.DataFrame({"seconds": times.median(), "ratio": times.div(times[LIBRARIES], axis=0).median()})


def main() -> None:
    args = arguments(__doc__, folders=False, first_runs=3, repeats=9, against="")
    with tempfile.TemporaryDirectory() as scratch:
        sources = checkouts(args.against)
        for attempt in range(args.first_runs):
            homes = {name: Path(scratch) / f"{attempt}-{number}" for number, name in enumerate(sources)}
            folders = {name: new_machine(sources[name], home) for name, home in homes.items()}
            show(first_runs("first run", folders))
            # The cache keeps the two compilers' code separate, so this compiles everything again.
            seconds = seconds_in(folders[OURS], RUN, GLUETRACK_SHORTCUTS="0")
            print(f"The first run with Numba's own compiler: {seconds:.1f} s")
        show(warm(folders[OURS], args.repeats).reset_index(names="warm"))
        for stage, (file, old, new) in EDITS.items():
            for folder in folders.values():
                edit(folder / file, old, new)
            show(first_runs(stage, folders))


if __name__ == "__main__":
    main()
