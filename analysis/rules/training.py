"""What a rule can be learnt from: what a cleaning knew of a clause, and what the clause did in the next round.

A deleted clause has no next round. So only clauses that stayed by chance are taken: a run's spared sample, or all of a
run that cleaned at random or not at all.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.rules.columns import COLUMNS
from analysis.rules.rounds import TARGETS, has_spared_sample, is_censored, needs_of, options_of, steps, stored_features
from queries.errors import NoRowsError
from queries.figures.choosing import choose_runs
from queries.figures.needs import Needs, runs_meeting
from queries.home import expanding_home
from queries.reader import Reader, Runs, open_reader
from queries.spans import spans
from queries.storage.paths import DEFAULT_DATABASE

ADVICE = "track sweep FOLDER --set spare_rate=0.15 --measure work --max-conflicts 50000"
ROWS_PER_ROUND, ROWS_PER_RUN = 1000, 5000
OUTCOMES = {f"next_{name}": TARGETS.get(name, name) for name in (*TARGETS, "cost", "alive", "effort_cost")}


def fair_runs(reader: Reader, asked: Sequence[int], wishes: Sequence[Needs]) -> pd.DataFrame:
    chosen = choose_runs(reader, asked, wishes=[runs_meeting(reader, asked, needs) for needs in wishes])
    censored = np.array([is_censored(run) for run in chosen.itertuples()])
    if censored.all():
        raise NoRowsError(
            "These runs deleted clauses before they could show their worth, so a fit would only learn the policy that "
            f"deleted them. Spare a random sample: {ADVICE}"
        )
    if censored.any():
        reader.warn(f"Left out for lack of a spared sample: run {spans(list(chosen.run_id[censored]))}.")
    return chosen[~censored]


def rows_of_run(reader: Reader, run: Any, wanted: Sequence[str], young: bool) -> pd.DataFrame | None:
    """A sample that is even over the rounds. `stands_for` is how many of the run's rows each one represents.

    Spared clauses pile up, so in a long run most are far older than those that a cleaning has to judge. A `young`
    sample makes up for that: it takes a spared clause that is n rounds old with a chance of about 1 in n.
    """
    random, parts = np.random.default_rng(0), []
    for known, later in steps(reader.raw, run.run_id, wanted, "props", has_spared_sample(run), OUTCOMES.values()):
        rows = np.flatnonzero((known["size"] > options_of(run).get("keep_size", 0)) & (later["alive"] > 0))
        if young and has_spared_sample(run):
            rows = rows[random.random(len(rows)) * known["age"][rows] <= known["alive"][rows]]
        taken = np.sort(random.permutation(rows)[:ROWS_PER_ROUND])
        columns = known | {name: later[column] for name, column in OUTCOMES.items()}
        part = pd.DataFrame({name: np.ma.filled(x[taken].astype(float), np.nan) for name, x in columns.items()})
        parts += [part.assign(stands_for=len(rows) / len(taken))] if len(taken) else []
    if not parts:
        return None
    frame = pd.concat(parts, ignore_index=True)
    share = min(1, ROWS_PER_RUN / len(frame))
    frame = frame.sample(frac=share, random_state=random).sort_index()
    return frame.assign(stands_for=frame["stands_for"] / share).astype({"idx": int, "cleanno": int})


def sample(reader: Reader, runs: Runs, young: bool = False, wishes: Sequence[Needs] = ()) -> pd.DataFrame:
    """Of a search that was stored several times, it takes the run that meets the first of the `wishes`, and so on."""
    asked = reader.choose(runs)
    latest = {name: runs_meeting(reader, asked, needs_of(reader, [name])) for name in stored_features(reader, asked)}
    chosen = fair_runs(reader, asked, [Needs(["data"]), *wishes])
    own = stored_features(reader, list(chosen["run_id"]))
    found, barren = [], []
    run: Any
    for run in chosen.itertuples():
        if (rows := rows_of_run(reader, run, [*COLUMNS, *own], young)) is None:
            barren.append(run.run_id)
        else:
            rows[[name for name in own if run.run_id not in latest[name]]] = np.nan
            found.append(rows.assign(run_id=run.run_id, formula=run.formula, family=run.family))
    if not found:
        raise NoRowsError(f"No run holds measured clauses that outlived a cleaning. Run harder instances: {ADVICE}")
    if barren:
        reader.warn(f"Left out, since no measured clause outlived a cleaning: run {spans(barren)}.")
    frame = pd.concat(found, ignore_index=True)
    frame.attrs.update(features=own)
    return frame


@expanding_home("db")
def training_rows(db: str | Path = DEFAULT_DATABASE, *, runs: Runs = None) -> pd.DataFrame:
    """For a model of your own: a row per clause and cleaning, with a keep rule's columns and `next_used` and the like.

    Each run gives at most 5,000 rows. What a run did not measure is NaN.
    """
    with open_reader(db) as reader:
        frame = sample(reader, runs)
    frame.attrs["warnings"] = reader.warnings + reader.notices
    return frame
