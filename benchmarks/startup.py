"""The first compilation, and a warm run on a tiny file against importing the libraries."""

import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.commands import TRACK, cost_of
from benchmarks.common import arguments, show


def main() -> None:
    args = arguments(__doc__, folders=False, repeats=9)
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "tiny.cnf").write_text("p cnf 2 2\n1 2 0\n-1 2 0\n")
        run = [*TRACK, "run", "tiny.cnf"]
        cold = cost_of(run, folder, GLUETRACK_CACHE=folder).seconds
        commands = {
            "import numba, duckdb, sqlalchemy, pandas": [
                sys.executable,
                "-c",
                "import numba, duckdb, sqlalchemy, pandas",
            ],
            "track run": run,
            "track --help": [*TRACK, "--help"],
        }
        times = pd.DataFrame(
            {name: cost_of(command, folder, GLUETRACK_CACHE=folder).seconds for name, command in commands.items()}
            for _ in range(args.repeats)
        )
    table = pd.DataFrame({"seconds": times.median(), "ratio": times.div(times.iloc[:, 0], axis=0).median()})
    show(table.reset_index(names="command"))
    print(f"The first run, which compiles, took {cold:.0f} s.")


if __name__ == "__main__":
    main()
