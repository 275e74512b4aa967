"""The report's time on 18 long runs, and the size of its file for 400 short runs in 40 families.

The long runs are of two presets on a formula from each of nine families of the first folder, and hold about 4 million
rows. The short ones are of two presets and five seeds on the 40 smallest formulas, each of which counts as a family.
All have every measure, unless --measure says otherwise.
--against names another checkout, whose report is timed in turns with this one.
--keep names a folder that keeps the databases for the next call.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.common import arguments, show
from benchmarks.turns import in_turns
from queries import query
from tracker import Job, sweep
from tracker.sweeps.plan import find_files

PRESETS = ["glucose4", "glucose4+gb"]
LONG_FAMILIES, LONG_CONFLICTS = 9, 120_000
SHORT_FAMILIES, SHORT_CONFLICTS = 40, 7_000
COMMAND = "from tracker.cli import main; main()"


def long_runs(files: list[Path], measure: str, db: Path) -> None:
    first_of_family = {file.parent: file for file in reversed(files)}
    chosen = sorted(first_of_family.values())[:LONG_FAMILIES]
    sweep(chosen, Job(measure=measure, max_conflicts=LONG_CONFLICTS), db, presets=PRESETS)


def short_runs(files: list[Path], measure: str, db: Path) -> None:
    folder = db.with_suffix("")
    for number, file in enumerate(sorted(files, key=lambda file: file.stat().st_size)[:SHORT_FAMILIES]):
        link = folder / f"{file.parent.name}-{number}" / file.name
        link.parent.mkdir(parents=True, exist_ok=True)
        if not link.exists():
            link.symlink_to(file.resolve())
    sweep([folder], Job(measure=measure, max_conflicts=SHORT_CONFLICTS), db, presets=PRESETS, seeds=[1, 2, 3, 4, 5])


def reported(db: Path, checkout: Path) -> dict[str, float]:
    """Of the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        page, start = Path(folder) / "report.html", time.perf_counter()
        command = [sys.executable, "-c", COMMAND, "report", "-o", str(page), "--db", str(db.resolve())]
        subprocess.run(command, cwd=checkout, env=os.environ | {"PYTHONPATH": "."}, capture_output=True, check=True)
        return {"seconds": time.perf_counter() - start, "megabytes": page.stat().st_size / 1e6}


def counts(db: Path) -> dict[str, int]:
    sql = "SELECT count(*) AS runs, count(DISTINCT family) AS families, (SELECT count(*) FROM data) AS rows FROM runs"
    return {str(name): int(count) for name, count in query(sql, db).iloc[0].items()}


def main() -> None:
    args = arguments(__doc__, measure="all", repeats=3, against="", keep="")
    checkouts = {"this": Path(__file__).parents[1]}
    if args.against:
        checkouts["other"] = Path(args.against)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(args.keep or temporary)
        long, short = (folder / f"{name}-{args.measure}.duckdb" for name in ("long", "short"))
        long_runs(find_files(args.instances[:1]), args.measure, long)
        short_runs(find_files(args.instances), args.measure, short)
        rows = []
        for _ in range(args.repeats):
            found = in_turns({name: partial(reported, long, checkout) for name, checkout in checkouts.items()})
            row = counts(long) | found["this"]
            if args.against:
                row["other_seconds"] = found["other"]["seconds"]
                row["ratio"] = row["seconds"] / row["other_seconds"]
            rows.append(row)
        show(pd.DataFrame(rows))
        if args.repeats:
            show(pd.DataFrame([counts(short) | reported(short, checkouts["this"])]))


if __name__ == "__main__":
    main()
