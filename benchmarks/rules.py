"""The learnt rule against a preset's own cleaning and against hand rules. Each family meets a fit that did not see it.

The folder --work keeps the runs. A second call repeats only those that are timed: the preset's and the learnt rule's.
"""

import argparse
import logging
import random
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd

import queries
import tracker
from analysis.learning import fit, prepared
from analysis.racing import duels, standings
from analysis.scoring import Scorer
from benchmarks.common import show
from queries.reader import open_reader
from solver import PRESETS
from tracker.job import family
from tracker.sweeps.plan import find_files

HELD_OUT = "held-out"
HAND_RULES = ("glue", "size", "activity")
FRACTIONS = (0.55, 0.65, 0.75, 0.85)


def train(corpus: str, preset: str, work: Path, measure: str = "work") -> Path:
    """The runs of `make learnt`, under any preset."""
    options = {"clean_fraction": 0.7, "spare_rate": 0.15}
    job = tracker.Job(preset, options, 11, max_conflicts=50_000, measure=measure, keep_by="implied_rate / size")
    work.mkdir(parents=True, exist_ok=True)
    tracker.sweep(corpus, job, db := work / f"{preset}-{measure}.duckdb")
    return db


def fits_without(families: set[str | None], db: Path) -> dict[str | None, str]:
    with open_reader(db) as reader, Scorer() as scorer:
        rows, model = prepared(reader, "all", (), "used")
        return {name: fit(scorer, rows[rows["family"] != name], model) for name in families}


def timed_runs(files: list[Path], plain: tracker.Job, training: Path, seeds: range, db: Path) -> None:
    rules = fits_without(set(map(family, files)), training)
    # Under another preset, only the order changes; the share that goes stays the preset's.
    share = {"clean_fraction": PRESETS["learnt"].options["clean_fraction"]} if plain.preset == "glucose4" else {}
    if db.exists():
        queries.delete_runs(list(queries.query("SELECT run_id FROM runs WHERE label = 'timed'", db)["run_id"]), db)
    for file in files:
        pair = [plain, replace(plain, keep_by=f"{rules[family(file)]} AS {HELD_OUT}", options=share)]
        for seed in seeds:
            for job in random.sample(pair, 2):
                tracker.run(file, replace(job, seed=seed, label="timed"), db)
        print(file.name, file=sys.stderr)


def race(db: Path, baseline: str, by: str, status: str) -> pd.DataFrame:
    """Each family had a rule of its own, and together they are one solver."""
    with open_reader(db) as reader:
        frame = duels(reader, baseline, "all", by, status)
    frame["solver"] = frame["solver"].mask(frame["solver"].str.contains(HELD_OUT), HELD_OUT)
    return standings(frame).assign(by=by, status=status)


def races(db: Path, preset: str, status: str) -> pd.DataFrame:
    """Against the preset by each effort, then the learnt rule against the best hand rule."""
    tables = [race(db, preset, by, status) for by in ("bogoprops", "conflicts")]
    others = [(preset, "seconds"), *((best, "bogoprops") for best in tables[0].query("solver != @HELD_OUT").solver[:1])]
    return pd.concat([*tables, *(race(db, *other, status).query("solver == @HELD_OUT") for other in others)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", help="a folder with a subfolder per family, to fit on")
    parser.add_argument("--race", help="the folder to race on; by default the corpus")
    parser.add_argument("--preset", default="glucose4")
    parser.add_argument("--fractions", nargs="*", type=float, default=FRACTIONS, help="for the hand rules")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--max-conflicts", type=int, default=2_000_000)
    parser.add_argument("--work", type=Path, default=Path("demo/rules"))
    args = parser.parse_args()
    logging.basicConfig(level=logging.ERROR)
    folder, seeds = Path(args.race or args.corpus), range(1, args.seeds + 1)
    files, db = find_files([folder]), args.work / f"race-{args.preset}-{folder.name}.duckdb"
    plain = tracker.Job(args.preset, max_conflicts=args.max_conflicts, measure="none")
    timed_runs(files, plain, train(args.corpus, args.preset, args.work), seeds, db)
    answers = queries.query("SELECT DISTINCT instance, status FROM runs WHERE status LIKE '%SAT' ORDER BY status", db)
    refuted = [file for file in files if file.name in set(answers["instance"][answers["status"] == "UNSAT"])]
    if args.fractions and refuted:
        tracker.sweep(refuted, plain, db, keep_by=HAND_RULES, options={"clean_fraction": args.fractions}, seeds=seeds)
    for status in answers["status"].unique():
        show(races(db, args.preset, status))


if __name__ == "__main__":
    main()
