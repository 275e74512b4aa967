"""The solver against C++ solvers, and the cost of measuring against the least that it can cost.

--only names the contenders, with commas. --conflicts stops every search there, for formulas too hard to finish.
--keep names a CSV file for the timings of this one command, so that it can go on where it stopped.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.common import arguments, contest, mean_ratio, ours, outside, show
from tracker import Job

MEASURES = {
    "untracked": "none",
    "usefulness": "usefulness",
    "stickiness": "stickiness",
    "default": "usefulness,stickiness",
    "seven": "usefulness,stickiness,propagation,quality,activation,proof,literals",
    "work": "work",
}
RIVALS = ("glucose4", "minisat22", "cadical153")  # python-sat's names


def cost_of_measuring(runs: Any, name: str) -> dict[str, str]:
    tracked, untracked = runs.loc[name], runs.loc["untracked"]
    wall, cpu = (tracked[clock] / untracked[clock] for clock in ("seconds", "cpu_seconds"))
    limit = tracked["limit"]
    figures = {"wall": wall, "cpu": cpu, "limit": limit, "wall / limit": wall / limit, "cpu / limit": cpu / limit}
    return {"against untracked": name} | {title: mean_ratio(ratios) for title, ratios in figures.items()}


def against_rival(runs: Any, name: str, rival: str) -> list[dict[str, Any]]:
    """Finding a model is luck, and a stopped search has no end. So only refutations are compared as a whole."""
    mine, theirs, rows = runs.loc[name], runs.loc[rival], []
    refuted = (mine["status"] == "UNSAT") & (theirs["status"] == "UNSAT")
    per_conflict = theirs["conflicts"].clip(lower=1) / mine["conflicts"].clip(lower=1)
    for what, factor in {"to refute": refuted[refuted].astype(float), "per conflict": per_conflict}.items():
        if len(factor):
            wall, cpu = ((mine[clock] / theirs[clock] * factor).dropna() for clock in ("seconds", "cpu_seconds"))
            figures = {"wall": wall, "cpu": cpu, "limit": mine["limit"][factor.index]}
            row = {"of": name, "to": rival, "time": what, "searches": len(factor)}
            rows.append(row | {title: mean_ratio(ratios) for title, ratios in figures.items()})
    return rows


def main() -> None:
    args = arguments(__doc__, shuffles=3, conflicts=0, only=",".join([*MEASURES, *RIVALS]), keep="")
    conflicts, names = args.conflicts or None, list(dict.fromkeys(["untracked", "default", *args.only.split(",")]))
    known = {name: ours(Job(measure=measure, max_conflicts=conflicts)) for name, measure in MEASURES.items()}
    known |= {name: outside(name, conflicts) for name in RIVALS}
    if unknown := set(names) - set(known):
        raise SystemExit(f"--only takes {', '.join(known)}, and not {', '.join(sorted(unknown))}.")
    contenders, kept = {name: known[name] for name in names}, Path(args.keep) if args.keep else None
    frame = contest(args.instances, contenders, range(1, args.shuffles + 1), kept)
    runs = frame.set_index(["name", "instance", "shuffle"]).sort_index()
    counts = frame[frame["name"] == "default"].groupby("instance")[["conflicts", "limit"]].mean()
    show(frame.pivot_table("seconds", "instance", "name")[names].join(counts).reset_index())
    show(pd.DataFrame(cost_of_measuring(runs, name) for name in names[1:] if name in MEASURES))
    pairs = [(name, rival) for rival in names if rival in RIVALS for name in ("untracked", "default")]
    if pairs:
        show(pd.DataFrame(row for pair in pairs for row in against_rival(runs, *pair)))


if __name__ == "__main__":
    main()
