"""Puts the papers' claims to the test on folders of formulas, and writes docs/findings.md with its plots.

The runs are kept in findings-work/, so the same command again does only what is missing. Delete it to start afresh.
"""

import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from string import Template

import pandas as pd

from analysis import plot
from analysis.plots.gallery import save
from analysis.tables import as_lines
from benchmarks import claims
from benchmarks.common import arguments
from examples import encodings
from queries import query
from tracker import Job, sweep
from tracker.sweeps.plan import find_files

WORK, DOCS = Path("findings-work"), Path("docs")
MEASURED, TIMED, ENCODED = (WORK / f"{name}.duckdb" for name in ("measured", "timed", "encodings"))
OTHER_PRESETS = ("minisat", "maple-lrb", "glueminisat")
BUMPED = ("glucose4", "maple-lrb", "maple-cbt")
SEEDS, GRAPHS, LEAST_CONFLICTS, SPARE_RATE = (1, 2), 5, 5000, 0.2


def measure(files: list[Path], max_conflicts: int) -> tuple[list[Path], list[int]]:
    """The files that are hard enough to tell anything, and the measured runs on them."""
    job = Job(options={"spare_rate": SPARE_RATE}, max_conflicts=max_conflicts)
    sweep(files, job, MEASURED, seeds=SEEDS)
    sql = f"""SELECT instance FROM runs WHERE preset = 'glucose4'
              GROUP BY instance HAVING min(conflicts) >= {LEAST_CONFLICTS}"""
    names = set(query(sql, MEASURED)["instance"])
    hard = [file for file in files if file.name in names]
    if len(hard) < 2:
        raise SystemExit(f"Give at least two formulas that take {LEAST_CONFLICTS} conflicts or more.")
    sweep(hard, job, MEASURED, presets=OTHER_PRESETS, seeds=SEEDS[:1])
    for graph in range(GRAPHS):
        encodings.write(WORK / "graphs" / str(graph), graph)
    sweep(
        [WORK / "graphs"],
        replace(job, measure="stickiness", sticky_vars=f"1-{encodings.VERTICES}"),
        ENCODED,
        seeds=SEEDS,
    )
    runs = query("runs", MEASURED)
    return hard, runs["run_id"][runs["instance"].isin(names)].tolist()


def markdown(frame: pd.DataFrame) -> str:
    return "\n".join(as_lines(frame, markdown=True))


def verdicts(found: Iterable[claims.Claim]) -> str:
    return markdown(pd.DataFrame(claim.row() for claim in found))


def main() -> None:
    args = arguments(__doc__, max_conflicts=50_000, time_limit=8.0)
    logging.basicConfig(level=logging.ERROR)
    WORK.mkdir(exist_ok=True)
    files = find_files(args.instances)
    hard, runs = measure(files, args.max_conflicts)
    presets = [name + suffix for name in BUMPED for suffix in ("", "+gb")]
    sweep(hard, Job(measure="none", time_limit=args.time_limit), TIMED, presets=presets, seeds=SEEDS)
    plain = query("SELECT run_id FROM runs WHERE preset NOT LIKE '%+gb'", TIMED)["run_id"].tolist()
    glucose = query("SELECT run_id FROM runs WHERE preset = 'glucose4' AND seed = 1", MEASURED, runs=runs)["run_id"]
    figures = {name: plot(name, db=MEASURED, runs=runs) for name in ("glue-vs-size", "heat-map", "rank")}
    figures["settling"] = plot("settling", db=MEASURED, runs=glucose.tolist())
    figures |= {name: plot(name, db=TIMED, runs=plain) for name in ("learning-rate", "glue-bias")}
    figures["solved-difference"] = plot("solved-difference", db=TIMED)
    (DOCS / "plots").mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        save(figure, DOCS / "plots" / f"{name}.png", "png", dpi=110)
    page = Template(Path(__file__).with_name("findings.md").read_text(encoding="utf-8")).substitute(
        files=len(files),
        hard=len(hard),
        names=", ".join(sorted(file.name.split(".cnf")[0] for file in hard)),
        least=f"{LEAST_CONFLICTS:,}",
        max_conflicts=f"{args.max_conflicts:,}",
        time_limit=f"{args.time_limit:g}",
        others=", ".join(f"`{name}`" for name in OTHER_PRESETS),
        spare_rate=SPARE_RATE,
        graphs=GRAPHS,
        glue=verdicts(claims.on_glue_and_size(MEASURED, runs)),
        stickiness=verdicts(claims.on_stickiness(MEASURED, runs, ENCODED)),
        decisions=verdicts(claims.on_glue_decisions(TIMED, plain)),
        bumping=verdicts(claims.on_glue_bumping(TIMED)),
        par2=markdown(query("par2", TIMED)[["solver", "sat", "unsat", "solved", "par2", "par2_sd"]]),
    )
    (DOCS / "findings.md").write_text(page, encoding="utf-8")
    print(f"Wrote {DOCS / 'findings.md'}")


if __name__ == "__main__":
    main()
