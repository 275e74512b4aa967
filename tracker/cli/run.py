"""`track run`: one measured run."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from tracker.cli import display
from tracker.cli import flags as f
from tracker.progress import run_progress


def run(
    file: f.File,
    preset: f.Preset = "glucose4",
    settings: f.Settings = None,
    preprocess: f.Preprocess = False,
    keep_by: f.KeepBy = None,
    seed: f.Seed = 0,
    shuffle: f.Shuffle = 0,
    max_conflicts: f.MaxConflicts = None,
    time_limit: f.TimeLimit = None,
    measure: f.Measure = "usefulness,stickiness",
    sticky_vars: f.StickyVars = "1024",
    sticky_by: f.StickyBy = "variable",
    partners: f.Partners = 0,
    propagation_rate: f.PropagationRate = 0.005,
    activation_rate: f.ActivationRate = 0.1,
    clause_rate: f.ClauseRate = 1.0,
    features: f.Features = None,
    proof: f.Proof = None,
    write_levels: Annotated[Path | None, Option(metavar="FILE", help="Write each decision level as a line.")] = None,
    label: f.Label = None,
    strict: f.Strict = False,
    as_json: Annotated[bool, Option("--json", help="Print the row of the table runs.")] = False,
    db: f.Db = f.DATABASE,
) -> None:
    """Solve a formula, measure the search and store the rows."""
    job = f.job_of(locals())
    from queries.outputs import is_standard_output
    from tracker import running

    with display.status_line(f"Reading {file.name}") as update, display.surviving_a_closed_pipe():
        progress = (lambda row: update(run_progress(row))) if sys.stderr.isatty() else None
        result = running.run(file, job, db, proof=proof, write_levels=write_levels, progress=progress)
    out = sys.stderr if is_standard_output(proof) or is_standard_output(write_levels) else sys.stdout
    print(json.dumps(result.row, default=str) if as_json else display.run_summary(result.row, db), file=out)
    raise Exit(128 + result.signal if result.signal else 0)
