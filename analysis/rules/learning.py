"""Learns a keep rule from stored runs: chooses its rows and its terms, has it fitted and judged, and writes it."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from analysis.rules.counters import IN_WORDS, check_counter, counter_needs, measure_of_counter
from analysis.rules.fitting import FitPlan, fit
from analysis.rules.scoring import Scorer
from analysis.rules.training import SUITABLE_SWEEP, sample
from analysis.rules.tuning import advice
from analysis.rules.validation import cross_validate
from queries.errors import NoRowsError
from queries.figures.choosing import choose_runs
from queries.figures.needs import Needs, feature_needs
from queries.home import expanding_home
from queries.outputs import replacing
from queries.reader import Reader, Runs, open_reader
from queries.spans import spans
from queries.storage.paths import DEFAULT_DATABASE

TERMS = ("implied_rate", "use_rate", "cost_rate", "glue", "size", "age", "idle")
SLOW_TERMS = ("implied_rate", "cost_rate")  # these take the measure work, which slows the search
LEAST_ROWS = 200


@expanding_home("db", "output")
def learn(
    db: str | Path = DEFAULT_DATABASE,
    output: str | Path | None = None,
    *,
    runs: Runs = None,
    features: Sequence[str] = (),
    counter: str = "used",
    lean: bool = False,
) -> pd.DataFrame:
    """Fit a keep rule to stored runs, and judge it on families that the fit did not see.

    The rule is one SQL formula: the logarithm of a clause's predicted worth in the next round, over its predicted cost
    if the runs have the measure `work`. It is fitted on the rows of `training_rows`, so the runs must have set
    `spare_rate`, or have cleaned at random or not at all.

    Args:
        db: The database file.
        output: A file to write the rule to. `tracker.Job` takes that file as `keep_by`.
        runs: The runs to read, as in `queries.query`. By default all.
        features: Further terms for the rule, as SQL expressions on a keep rule's columns.
        counter: The worth to predict, as in `rank`.
        lean: Read nothing whose counting slows the search, and drop the terms that matter little.

    Returns:
        A ranking of the rule, which is named `learnt`, beside `glue`, `size`, `activity` and `random`. It has these
        columns.

        - `feature`, `keep`, `share`, `low`, `high`, `resampled`, `instances`, `lead`, `lead_low`, `lead_high`: as in
          `rank`.
        - `cost_share`: the share of the next round's cost that the kept clauses make, if the runs measured costs.
        - `held_out`: what the fits did not see: `families`, or else `instances`, or else `clauses`.

        `attrs["rule"]` holds the rule's text, and `attrs["warnings"]` says what was left out. Where the runs tried this
        very rule with several settings, `attrs["advice"]` has sentences that name the best.

    Raises:
        queries.UsageError: `counter` is not known.
        queries.DatabaseError: An expression is not valid, or the runs hold too few spared clauses.

    Example:
        >>> job = tracker.Job(options={"spare_rate": 0.3, "clean_interval": 200})
        >>> result = tracker.run("formulas/pigeons/php7.cnf", job)
        >>> table = analysis.learn(output="mine.sql", runs=result.run_id, lean=True)
        >>> print(table.attrs["rule"])
        -- The logarithm of the next round's predicted uses.
        -- Instances in the fit: 1. Families: 1.
        ...
        >>> job_with_the_rule = tracker.Job(keep_by="mine.sql")
    """
    with open_reader(db) as reader, Scorer() as scorer:
        rows, plan = prepared(reader, runs, features, counter, lean)
        expression = fit(scorer, rows, plan)
        table = cross_validate(scorer, rows, plan)
        sentences = advice(choose_runs(reader, reader.choose(runs)), expression)
        held_out = table["held_out"].iloc[0]
        if held_out != "families":
            reader.warn(
                f"All runs are of one family, so only {held_out} were held out, which says nothing of other families. "
                "Sweep a folder with a subfolder per family."
            )
    rule = _with_heading(expression, rows, plan)
    if output:
        with replacing(output, db) as file:
            file.write_text(rule, encoding="utf-8")
    table.attrs.update(rule=rule, advice=sentences, counter=counter, warnings=reader.warnings + reader.notices)
    return table


def prepared(
    reader: Reader, runs: Runs, features: Sequence[str], counter: str, lean: bool = False
) -> tuple[pd.DataFrame, FitPlan]:
    """Return the rows that hold all that the fit needs, and a plan with the terms that their runs measured."""
    check_counter(counter)
    mentioned = {word for text in features for word in re.findall(r"\w+", text)}
    wishes = [Needs(counter_needs(counter)), feature_needs(reader, mentioned), Needs(["data.cost"])]
    rows = sample(reader, runs, young=lean, wishes=wishes)
    rows = _rows_with_worth(reader, rows, counter)
    rows, cost = _rows_with_cost(reader, rows)
    stored_terms = _stored_terms(reader, rows)
    if len(rows) < LEAST_ROWS or not rows[f"next_{counter}"].any():
        raise NoRowsError(
            f"These runs hold {len(rows)} spared clauses at cleanings, too few to fit. Try: {SUITABLE_SWEEP}"
        )

    usual_terms = [name for name in TERMS if rows[name].notna().all()]
    if lean:
        usual_terms = [name for name in usual_terms if name not in SLOW_TERMS]
    given_terms = [text for text in features if text not in rows.attrs["features"]]
    terms = list(dict.fromkeys([*usual_terms, *stored_terms, *given_terms]))
    return rows, FitPlan(terms, counter, cost, lean)


def _rows_with_worth(reader: Reader, rows: pd.DataFrame, counter: str) -> pd.DataFrame:
    """Return the rows that have the counter in the next round. Some must have it."""
    has_worth = rows[f"next_{counter}"].notna()
    if not has_worth.any():
        takes = f"--measure {measure_of_counter(counter)}"
        if counter == "core":
            takes += ", on unsatisfiable instances that are solved to the end"
        raise NoRowsError(f"No chosen run with a spared sample has {counter}. That takes {takes}.")
    return _keep_rows(reader, rows, has_worth, lacking=counter)


def _rows_with_cost(reader: Reader, rows: pd.DataFrame) -> tuple[pd.DataFrame, str | None]:
    """Return the rows that have a cost in the next round, and its column. If none has, return all rows and None."""
    has_cost = rows["next_cost"].notna()
    if not has_cost.any():
        reader.warn(
            f"Without the measure work, the rule knows no costs and no implications. For those: {SUITABLE_SWEEP}"
        )
        return rows, None
    rows = _keep_rows(reader, rows, has_cost, lacking="the measure work")
    if without_effort := set(rows["run_id"][rows["next_effort_cost"].isna()]):
        reader.warn(f"Costs are in bogoprops, since effort was not stored with run {spans(sorted(without_effort))}.")
        return rows, "next_cost"
    return rows, "next_effort_cost"


def _keep_rows(reader: Reader, rows: pd.DataFrame, kept: "pd.Series[bool]", lacking: str) -> pd.DataFrame:
    """Return the kept rows, and warn of the runs that have none."""
    if dropped := set(rows["run_id"]) - set(rows["run_id"][kept]):
        reader.warn(f"Left out for lack of {lacking}: run {spans(sorted(dropped))}.")
    return rows[kept].reset_index(drop=True)


def _stored_terms(reader: Reader, rows: pd.DataFrame) -> list[str]:
    """Return, as SQL, the user's features that every run stored. A run without one would teach that it is always 0."""
    terms = []
    for name in rows.attrs["features"]:
        run_has_it = rows[name].notna().groupby(rows["run_id"]).any()
        if run_has_it.all():
            terms.append(f'"{name}"')
        else:
            reader.warn(f"The feature {name} is no term of the rule, since only some runs have it. Choose with --run.")
    return terms


def _with_heading(expression: str, rows: pd.DataFrame, plan: FitPlan) -> str:
    """Return the text of a rule's file: two lines of comment, and the expression."""
    predicted = IN_WORDS.get(plan.counter, "saving")
    if plan.cost:
        predicted += " over cost"
    instances = rows["formula"].nunique()
    families = max(rows["family"].nunique(), 1)
    return (
        f"-- The logarithm of the next round's predicted {predicted}.\n"
        f"-- Instances in the fit: {instances}. Families: {families}.\n"
        f"{expression}\n"
    )
