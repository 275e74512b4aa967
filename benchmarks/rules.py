"""Fits a lean keep rule, and chooses its schedule and share. Hand rules get the same choice of settings.

The ranking is fitted on --train. Each rule then runs on the instances with all the settings of --set, and is judged on
each family by the settings that are best on the others. No step sees a family of --unseen, so those are left for a race
with `benchmarks.seconds`. --work keeps the runs, so a further call goes on, or adds settings.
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
from queries.figures.choosing import choose_runs
from queries.reader import open_reader
from solver.options import Value
from tracker.jobs.identity import family
from tracker.sweeps.files import find_files

FITTED = "lean"
GRID = ["schedule=sqrt", "clean_interval=200,500,1200", "clean_fraction=0.25,0.45,0.65"]
SPARING: dict[str, Value] = {"schedule": "sqrt", "clean_interval": 700, "clean_fraction": 0.45, "spare_rate": 0.05}
TRAINING = tracker.Job("learnt", SPARING, seed=11, max_conflicts=200_000, max_effort=5e9, measure="work")


def fitted_rule(files: Sequence[Path], folder: Path, jobs: int | None) -> Path:
    db, rule = folder / "training.duckdb", folder / f"{FITTED}.sql"
    if not rule.exists():
        folder.mkdir(parents=True, exist_ok=True)
        tracker.sweep(files, TRAINING, db, jobs=jobs)
        show(analysis.learn(db, rule, runs="all", lean=True))
    print(rule.read_text(encoding="utf-8"), flush=True)
    return rule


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
    for name, candidates in (("hand rules", ruled.loc[:, ~fitted]), ("the fitted rule", ruled.loc[:, fitted])):
        if candidates.shape[1]:
            choice = choose(candidates)
            held_out[name], same = choice.table["effort"], (choice.table["solver"] == choice.solver).sum()
            print(f"Best for {name}: {choice.solver}. So it is for {same} of {len(table)} without their family.\n")
    pairs = [(a, b) for number, b in enumerate(held_out) for a in list(held_out)[number + 1 :]]
    show(pd.DataFrame({"held_out": a, "against": b, **ratio(held_out[a], held_out[b]).to_dict()} for a, b in pairs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="+", help="unsatisfiable ones, in a subfolder per family")
    parser.add_argument("--train", nargs="+", required=True, help="folders to fit the ranking on")
    parser.add_argument("--unseen", nargs="+", default=[], help="folders whose families are left out of everything")
    parser.add_argument("--preset", default="glucose4")
    parser.add_argument("--rules", nargs="+", default=[FITTED, "glue", "size"], help="as --keep-by takes them")
    parser.add_argument("--set", nargs="+", default=GRID, metavar="NAME=VALUES", help="as `track sweep` takes them")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--max-effort", type=float, default=2e10)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--work", type=Path, default=Path("demo/rules"))
    args = parser.parse_args()
    logging.basicConfig(level=logging.ERROR)

    unseen = set(map(family, find_files(args.unseen)))
    training = [file for file in find_files(args.train) if family(file) not in unseen]
    files = [file for file in find_files(args.instances) if family(file) not in unseen]
    if len(set(map(family, files))) < 2:
        parser.error("Settings are chosen on two families or more, which must not be those of --unseen.")
    rule = fitted_rule(training, args.work, args.jobs)

    db, seeds = args.work / f"{args.preset}.duckdb", range(1, args.seeds + 1)
    job = tracker.Job(args.preset, max_effort=args.max_effort, measure="none")
    tracker.sweep(files, job, db, seeds=seeds, jobs=args.jobs)
    options = {name: values.split(",") for name, values in (setting.split("=") for setting in args.set)}
    rules = [rule if name == FITTED else name for name in args.rules]
    tracker.sweep(files, job, db, keep_by=rules, options=options, seeds=seeds, jobs=args.jobs)
    with open_reader(db) as reader:
        report(choose_runs(reader, None), args.preset)


if __name__ == "__main__":
    main()
