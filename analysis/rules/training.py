"""What a rule can be learnt from: what a cleaning knew of a clause, and what the clause did in the next round.

A deleted clause has no next round. So only clauses that stayed by chance are taken: a run's spared sample, or all of a
run that cleaned at random or not at all.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.rules.censoring import has_spared_sample, options_of, which_are_censored
from analysis.rules.columns import COLUMNS
from analysis.rules.counters import COUNTERS
from analysis.rules.rounds import Transition, column_needs, stored_features, transitions
from queries.errors import NoRowsError
from queries.figures.choosing import choose_runs
from queries.figures.needs import Needs, runs_meeting
from queries.home import expanding_home
from queries.reader import Reader, Runs, open_reader
from queries.spans import spans
from queries.storage.paths import DEFAULT_DATABASE

SUITABLE_SWEEP = "track sweep FOLDER --set spare_rate=0.15 --measure work --max-conflicts 50000"
ROWS_PER_ROUND = 1000
ROWS_PER_RUN = 5000
# What a clause did in the next round: each column of the sample, and the stored column that it comes from.
OUTCOMES = {
    **{f"next_{counter}": column for counter, column in COUNTERS.items()},
    "next_cost": "cost",
    "next_alive": "alive",
    "next_effort_cost": "effort_cost",
}


@expanding_home("db")
def training_rows(db: str | Path = DEFAULT_DATABASE, *, runs: Runs = None) -> pd.DataFrame:
    """Return a sample of clauses at cleanings, with what each did in the next round, to train a model of your own.

    Only clauses that stayed by chance are taken. So the runs must have set `spare_rate`, or have cleaned at random or
    not at all. Each run gives at most 5,000 rows.

    Args:
        db: The database file.
        runs: The runs to read, as in `queries.query`. By default all.

    Returns:
        A row per clause and cleaning, with these columns. What a run did not measure is NaN. `attrs["warnings"]` says
        what was left out.

        - `cleanno`, `idx`, `size`, `glue`, `activity`, `used` and every other column that a keep rule can read.
        - A column for each of your own features that the runs stored. `attrs["features"]` lists them.
        - What the clause did in the next round: `next_props`, `next_bogoprops`, `next_decisions`, `next_conflicts`,
          `next_used`, `next_implied`, `next_core`, `next_cost`, `next_alive` and `next_effort_cost`.
        - `stands_for`: how many of the run's rows this one represents.
        - `run_id`, `formula`, `family`: its run, and that run's instance.

    Raises:
        queries.DatabaseError: No run holds clauses that outlived a cleaning by chance.

    Example:
        >>> job = tracker.Job(options={"spare_rate": 0.3, "clean_interval": 200})
        >>> result = tracker.run("formulas/pigeons/php7.cnf", job)
        >>> rows = analysis.training_rows(runs=result.run_id)
        >>> inputs, target = rows[["glue", "size", "used"]], rows["next_used"]
        >>> 0 < len(rows) <= 5000
        True
    """
    with open_reader(db) as reader:
        rows = sample(reader, runs)
    rows.attrs["warnings"] = reader.warnings + reader.notices
    return rows


def sample(reader: Reader, runs: Runs, young: bool = False, wishes: Sequence[Needs] = ()) -> pd.DataFrame:
    """Return the table of `training_rows`.

    Spared clauses pile up, so in a long run most are far older than those that a cleaning has to judge. A `young`
    sample makes up for that: it takes a spared clause that is n rounds old with a chance of about 1 in n.

    Of a search that was stored several times, this takes the run that meets the first of the `wishes`, and so on.
    """
    run_ids = reader.choose(runs)
    with_latest_version = {
        feature: runs_meeting(reader, run_ids, column_needs(reader, [feature]))
        for feature in stored_features(reader, run_ids)
    }
    chosen = _uncensored_runs(reader, run_ids, [Needs(["data"]), *wishes])
    features = stored_features(reader, list(chosen["run_id"]))

    samples = []
    empty_runs = []
    run: Any
    for run in chosen.itertuples():
        rows = _sample_of_run(reader, run, [*COLUMNS, *features], young)
        if rows is None:
            empty_runs.append(run.run_id)
            continue
        outdated = [feature for feature in features if run.run_id not in with_latest_version[feature]]
        rows[outdated] = np.nan
        samples.append(rows.assign(run_id=run.run_id, formula=run.formula, family=run.family))
    if not samples:
        raise NoRowsError(
            f"No run holds measured clauses that outlived a cleaning. Run harder instances: {SUITABLE_SWEEP}"
        )
    if empty_runs:
        reader.warn(f"Left out, since no measured clause outlived a cleaning: run {spans(empty_runs)}.")
    table = pd.concat(samples, ignore_index=True)
    table.attrs.update(features=features)
    return table


def _uncensored_runs(reader: Reader, run_ids: Sequence[int], wishes: Sequence[Needs]) -> pd.DataFrame:
    """Return the runs that count, as `choose_runs` does, less the censored ones. Some must be left."""
    chosen = choose_runs(reader, run_ids, wishes=[runs_meeting(reader, run_ids, needs) for needs in wishes])
    is_censored = which_are_censored(chosen)
    if is_censored.all():
        raise NoRowsError(
            "These runs deleted clauses before they could show their worth, so a fit would only learn the policy that "
            f"deleted them. Spare a random sample: {SUITABLE_SWEEP}"
        )
    if is_censored.any():
        reader.warn(f"Left out for lack of a spared sample: run {spans(list(chosen['run_id'][is_censored]))}.")
    return chosen[~is_censored]


def _sample_of_run(reader: Reader, run: Any, wanted: Sequence[str], young: bool) -> pd.DataFrame | None:
    """Return a sample of one run that is even over its rounds, or None if the run has no row to give."""
    random = np.random.default_rng(0)
    spared_only = has_spared_sample(run)
    always_kept_size = options_of(run).get("keep_size", 0)
    samples = []
    for transition in transitions(reader.raw, run.run_id, wanted, "props", spared_only, OUTCOMES.values()):
        known = transition.known
        places = np.flatnonzero((known["size"] > always_kept_size) & (transition.next["alive"] > 0))
        if young and spared_only:
            # `alive` is the time that the clause lived in this round, so `age` over it is about its age in rounds.
            draws = random.random(len(places))
            places = places[draws * known["age"][places] <= known["alive"][places]]
        taken = np.sort(random.permutation(places)[:ROWS_PER_ROUND])
        if len(taken):
            samples.append(_rows_at(transition, taken).assign(stands_for=len(places) / len(taken)))
    if not samples:
        return None
    rows = pd.concat(samples, ignore_index=True)
    share = min(1, ROWS_PER_RUN / len(rows))
    rows = rows.sample(frac=share, random_state=random).sort_index()
    return rows.assign(stands_for=rows["stands_for"] / share).astype({"idx": int, "cleanno": int})


def _rows_at(transition: Transition, places: NDArray[np.intp]) -> pd.DataFrame:
    """Return what was known of these clauses, and their `OUTCOMES`, with NaN for NULL."""
    outcomes = {name: transition.next[stored] for name, stored in OUTCOMES.items()}
    columns = {**transition.known, **outcomes}
    return pd.DataFrame({name: np.ma.filled(column[places].astype(float), np.nan) for name, column in columns.items()})
