"""The databases on which the benchmarks time queries and reports."""

from pathlib import Path

from queries import query
from queries.schema import RUN_TABLES
from queries.storage.database import writing
from tracker import Job, sweep

PRESETS = ["glucose4", "glucose4+gb"]
LONG_FAMILIES, LONG_CONFLICTS = 9, 120_000
SHORT_FAMILIES, SHORT_CONFLICTS = 40, 7_000
ROWS_AT_ONCE = 100_000
OF_A_COPY = {
    "instances": "instance || copy AS instance, instance_hash || copy AS instance_hash, 'f' || copy % 20 AS family",
    "seeds": "seed + 100 * copy AS seed, search_hash || copy AS search_hash",
}


def long_runs(files: list[Path], measure: str, db: Path) -> None:
    """Two presets on a formula from each of nine families: 3 to 4 million rows of `data`."""
    first_of_family = {file.parent: file for file in reversed(files)}
    chosen = sorted(first_of_family.values())[:LONG_FAMILIES]
    sweep(chosen, Job(measure=measure, max_conflicts=LONG_CONFLICTS), db, presets=PRESETS)


def short_runs(files: list[Path], measure: str, db: Path) -> None:
    """Two presets and five seeds on the 40 smallest formulas, each of which counts as a family."""
    folder = db.with_suffix("")
    for number, file in enumerate(sorted(files, key=lambda file: file.stat().st_size)[:SHORT_FAMILIES]):
        link = folder / f"{file.parent.name}-{number}" / file.name
        link.parent.mkdir(parents=True, exist_ok=True)
        if not link.exists():
            link.symlink_to(file.resolve())
    sweep([folder], Job(measure=measure, max_conflicts=SHORT_CONFLICTS), db, presets=PRESETS, seeds=[1, 2, 3, 4, 5])


def multiply(db: Path, times: int, difference: str = "instances") -> None:
    """Copies all runs, so that there are so many times as many. The copies stand for other instances or seeds."""
    runs = counts(db)["runs"]
    with writing(db) as connection:
        connection.exec_driver_sql("UPDATE runs SET family = 'f0'")
        for table in set(RUN_TABLES) - {"literals"}:  # no named query reads that one
            changed = f"run_id + {runs} * copy AS run_id" + (f", {OF_A_COPY[difference]}" if table == "runs" else "")
            rows = connection.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar_one()
            at_once = max(1, ROWS_AT_ONCE // max(rows, 1))
            for first in range(1, times, at_once):
                source = f"{table}, range({first}, {min(first + at_once, times)}) copies(copy) WHERE run_id <= {runs}"
                copies = f"SELECT * EXCLUDE (copy) REPLACE ({changed}) FROM {source} ORDER BY copy, {table}.rowid"
                connection.exec_driver_sql(f"INSERT INTO {table} {copies}")


def counts(db: Path) -> dict[str, int]:
    sql = "SELECT count(*) AS runs, count(DISTINCT family) AS families, (SELECT count(*) FROM data) AS rows FROM runs"
    return {str(name): int(count) for name, count in query(sql, db).iloc[0].items()}
