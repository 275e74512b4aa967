"""The learnt rule against a preset's own cleaning and against hand rules. Each family meets a fit that did not see it.

The runs are kept in the folder --work, for `track race` and `track plot`. Delete it to start afresh.
"""

import argparse
import logging
import random
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd

import analysis
import queries
import tracker
from analysis.racing import duels, standings
from benchmarks.common import show
from queries.reader import open_reader
from solver import read_dimacs
from solver.presets import resolve
from tracker.job import family
from tracker.sweeps.plan import find_files

HELD_OUT = "held-out"
HAND_RULES = ("glue", "size", "activity")


def train(corpus: str, preset: str, work: Path, measure: str = "work") -> Path:
    """The runs of `make learnt`, under any preset."""
    options = {"clean_fraction": 0.7, "spare_rate": 0.15}
    job = tracker.Job(preset, options, 11, max_conflicts=50_000, measure=measure, keep_by="implied_rate / size")
    work.mkdir(parents=True, exist_ok=True)
    tracker.sweep(corpus, job, db := work / f"{preset}-{measure}.duckdb", jobs=1)
    return db


@cache
def fit_without(name: str | None, db: Path) -> Path:
    if not (file := db.with_suffix(f".without-{name}.sql")).exists():
        runs = queries.query("SELECT run_id, family FROM runs", db)
        analysis.learn(db, file, runs=list(runs["run_id"][runs["family"] != name]))
    return file


def contenders(plain: tracker.Job, rule: Path, fractions: list[float]) -> Iterator[tracker.Job]:
    yield plain
    # A preset that drops a fixed share gets that of `learnt`; one with a share of its own keeps that.
    share = {"clean_fraction": resolve("learnt")["clean_fraction"]} if plain.preset == "glucose4" else {}
    yield replace(plain, keep_by=f"{rule} AS {HELD_OUT}", options=share)
    for name in HAND_RULES:
        yield from (replace(plain, keep_by=name, options={"clean_fraction": fraction}) for fraction in fractions)


def races(db: Path, baseline: str, status: str) -> pd.DataFrame:
    """Against the preset by each effort, then the learnt rule against the best hand rule."""

    def race(baseline: str, by: str) -> pd.DataFrame:
        with open_reader(db) as reader:
            frame = duels(reader, baseline, "all", by, status)
        frame["solver"] = frame["solver"].mask(frame["solver"].str.contains(HELD_OUT), HELD_OUT)
        return standings(frame).assign(by=by, status=status)

    tables = [race(baseline, by) for by in ("bogoprops", "conflicts", "seconds")]
    for best in tables[0].query("solver != @HELD_OUT")["solver"][:1]:
        tables.append(race(best, "bogoprops").query("solver == @HELD_OUT"))
    return pd.concat(tables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", help="a folder with a subfolder per family, to fit on")
    parser.add_argument("--race", nargs="+", help="the formulas to race on; by default the corpus")
    parser.add_argument("--preset", default="glucose4")
    parser.add_argument("--fractions", nargs="*", type=float, default=[0.5, 0.65, 0.8], help="for the hand rules")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--max-conflicts", type=int, default=2_000_000)
    parser.add_argument("--work", type=Path, default=Path("demo/rules"))
    args = parser.parse_args()
    logging.basicConfig(level=logging.ERROR)
    training, db = train(args.corpus, args.preset, args.work), args.work / f"race-{args.preset}.duckdb"
    db.unlink(missing_ok=True)
    for file in find_files(args.race or [args.corpus]):
        formula, rule = read_dimacs(file), fit_without(family(file), training)
        for seed in range(1, args.seeds + 1):
            plain = tracker.Job(args.preset, seed=seed, max_conflicts=args.max_conflicts, measure="none")
            jobs = list(contenders(plain, rule, args.fractions))
            for job in random.sample(jobs, len(jobs)):
                tracker.run(formula, job, db)
        print(file.name, file=sys.stderr)
    for status in queries.query("SELECT DISTINCT status FROM runs WHERE status LIKE '%SAT' ORDER BY 1", db)["status"]:
        show(races(db, args.preset, status))


if __name__ == "__main__":
    main()
