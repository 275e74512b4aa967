"""Fits a lean keep rule and its settings, and races it in effort against a preset and against hand rules.

The ranking is fitted on --train, less every family of the race. Each rule then runs with all the settings of --set, and
a family is judged by the settings that are best on the others. --work keeps the runs, so further calls add settings.
"""

import argparse
import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import analysis
import tracker
from analysis.rules.tuning import choose, efforts, ratio
from benchmarks.common import show
from queries.figures.choosing import described_runs
from queries.reader import open_reader
from solver.options import Value
from tracker.job import family
from tracker.sweeps.plan import find_files

FITTED = "fitted"
TRAINING: dict[str, Value] = {"schedule": "sqrt", "clean_interval": 700, "clean_fraction": 0.45, "spare_rate": 0.06}


def train(files: Sequence[Path], db: Path, jobs: int | None) -> Path:
    db.parent.mkdir(parents=True, exist_ok=True)
    tracker.sweep(files, tracker.Job("learnt", TRAINING, 11, max_conflicts=60_000, measure="work"), db, jobs=jobs)
    return db


def stored_runs(db: Path) -> pd.DataFrame:
    with open_reader(db) as reader:
        return described_runs(reader, None)


def report(runs: pd.DataFrame, preset: str) -> None:
    table = efforts(runs)
    conflicts = efforts(runs.assign(effort=runs["conflicts"]))
    rows = [
        {"solver": name, **ratio(table[name], table[preset]).to_dict()}
        | {"conflicts_ratio": ratio(conflicts[name], conflicts[preset])["ratio"]}
        for name in table.columns.drop(preset)
    ]
    show(pd.DataFrame(rows).sort_values("ratio"))
    held_out, ruled = {preset: table[preset]}, table.drop(columns=preset)
    fitted = ruled.columns.str.contains(f"keep={FITTED}")
    for name, candidates in (("the fitted rule", ruled.loc[:, fitted]), ("hand rules", ruled.loc[:, ~fitted])):
        if candidates.shape[1]:
            choice = choose(candidates)
            held_out[name], same = choice.table["effort"], (choice.table["solver"] == choice.solver).sum()
            print(f"Best for {name}: {choice.solver}. So it is for {same} of {len(table)} without their family.\n")
    pairs = [(a, b) for number, b in enumerate(held_out) for a in list(held_out)[number + 1 :]]
    show(pd.DataFrame({"held_out": a, "against": b, **ratio(held_out[a], held_out[b]).to_dict()} for a, b in pairs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("race", help="a folder with a subfolder per family")
    parser.add_argument("--train", nargs="+", required=True, help="folders like it, to fit the ranking on")
    parser.add_argument("--preset", default="glucose4")
    parser.add_argument("--rules", nargs="+", default=[FITTED, "glue", "size"], help="as --keep-by takes them")
    parser.add_argument("--set", nargs="+", default=[], metavar="NAME=VALUES", help="as `track sweep` takes them")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--work", type=Path, default=Path("demo/rules"))
    args = parser.parse_args()
    logging.basicConfig(level=logging.ERROR)

    files = find_files([args.race])
    raced = set(map(family, files))
    others = [file for file in find_files(args.train) if family(file) not in raced]
    training, rule = train(others, args.work / "training.duckdb", jobs=args.jobs), args.work / f"{FITTED}.sql"
    if not rule.exists():
        show(analysis.learn(training, rule, runs="all", lean=True))
    print(rule.read_text(encoding="utf-8"), flush=True)

    db, seeds = args.work / f"{args.preset}.duckdb", range(1, args.seeds + 1)
    job = tracker.Job(args.preset, max_conflicts=5_000_000, measure="none")
    tracker.sweep(files, job, db, seeds=seeds, jobs=args.jobs)
    refuted = set(stored_runs(db).query("status == 'UNSAT'")["instance"])
    options = {name: values.split(",") for name, values in (setting.split("=") for setting in args.set)}
    rules = [rule if name == FITTED else name for name in args.rules]
    files = [file for file in files if file.name in refuted]
    tracker.sweep(files, job, db, keep_by=rules, options=options, seeds=seeds, jobs=args.jobs)
    report(stored_runs(db), args.preset)


if __name__ == "__main__":
    main()
