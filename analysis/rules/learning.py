"""Fits a keep rule: a clause's predicted worth in the next round over its predicted cost, as one short formula.

Both predictions are Poisson regressions on logarithms. A cleaning compares only the clauses of its own round, so the
terms and the outcomes are taken relative to their round.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.linear_model import PoissonRegressor
from sklearn.model_selection import GroupKFold

from analysis.rules.columns import COLUMNS, FEATURES, RANDOM
from analysis.rules.ranking import summarise
from analysis.rules.rounds import SAVINGS, TARGETS, WORTH, need_of_target
from analysis.rules.scoring import Scorer
from analysis.rules.tally import Tally
from analysis.rules.training import ADVICE, sample
from analysis.rules.tuning import advice
from queries.errors import NoRowsError, UsageError, suggestion
from queries.figures.choosing import choose_runs
from queries.figures.declaration import CLAUSE_PARTS
from queries.figures.needs import Needs, feature_needs
from queries.home import expanding_home
from queries.outputs import replacing
from queries.reader import Reader, Runs, open_reader
from queries.spans import spans
from queries.storage.paths import DEFAULT_DATABASE

TERMS = ("implied_rate", "use_rate", "cost_rate", "glue", "size", "age", "idle")
COUNTED = ("implied_rate", "cost_rate")  # these take the ledger, which slows the search
RIVALS = ("glue", "size", "activity")
KEEP = (0.25, 0.5)
LEARNT = "learnt"
ROUND = ["run_id", "cleanno"]
FOLDS, LEAST_ROWS, LEAST_WEIGHT = 10, 200, 0.02
LEAST_SPREAD = 0.2  # a lean rule keeps a term that varies this much, as a share of the whole score's variation
RIDGE = 1e-4  # only so that terms which move together have one answer


class Model(NamedTuple):
    """What to fit."""

    terms: Sequence[str]  # SQL
    counter: str
    cost: str | None  # the column of the next round that the worth is set against
    lean: bool = False


def evaluated(scorer: Scorer, rows: pd.DataFrame, expressions: Sequence[str]) -> NDArray[np.float64]:
    """A column per expression."""
    checked = [scorer.check(text, [*COLUMNS, *rows.attrs["features"]], repeatable=True) for text in expressions]
    read = {name: rows[name].to_numpy() for _, columns in checked for name in columns}
    return np.column_stack(scorer.scores([sql for sql, _ in checked], read, len(rows)))


def compressed(term: str, values: NDArray[np.float64]) -> str:
    """The term on a scale that is logarithmic above a tenth of its usual size, so that zero is no outlier."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    knee = np.format_float_positional(np.median(sizes) / 10 if len(sizes) else 1, 1, fractional=False, trim="-")
    return f"ln({term} + {knee})" if term in COLUMNS else f"asinh(coalesce({term}, 0) / {knee})"


def exponents(rows: pd.DataFrame, x: NDArray[np.float64], outcome: str) -> NDArray[np.float64]:
    """A round weighs as much as it lasted, and each instance the same."""
    rounds = rows.groupby(ROUND).ngroup().to_numpy()
    alive, counts = rows["next_alive"].to_numpy(), rows[outcome].to_numpy()
    exposure, total = np.bincount(rounds, alive)[rounds], np.bincount(rounds, counts)[rounds]
    x = x - np.column_stack([np.bincount(rounds, alive * column)[rounds] / exposure for column in x.T])
    weight = alive / exposure * rows.groupby(ROUND)["next_alive"].transform("max") * (total > 0)
    for unit in ("run_id", "formula"):
        weight = (weight / weight.groupby(rows[unit]).transform("sum")).fillna(0)
    if not weight.any():
        return np.zeros(x.shape[1])
    relative = counts / alive * exposure / np.maximum(total, 1)
    return PoissonRegressor(alpha=RIDGE, solver="newton-cholesky").fit(x, relative, sample_weight=weight).coef_


def weights_of(rows: pd.DataFrame, x: NDArray[np.float64], model: Model) -> NDArray[np.float64]:
    worth = exponents(rows, x, f"next_{model.counter}")
    return worth - exponents(rows, x, model.cost) if model.cost else worth


def weak_term(rows: pd.DataFrame, parts: NDArray[np.float64]) -> int | None:
    """Of the terms whose weighted values these are, the one that varies least within rounds, if that is too little."""
    frame = pd.DataFrame(parts, index=rows.index)
    within = frame - frame.groupby([rows[name] for name in ROUND]).transform("mean")
    spreads = within.std().to_numpy()
    return int(spreads.argmin()) if spreads.min() < LEAST_SPREAD * within.sum(axis=1).std() else None


def fit(scorer: Scorer, rows: pd.DataFrame, model: Model) -> str:
    """The logarithm of predicted worth, or of worth over cost, in SQL."""
    terms = [compressed(*pair) for pair in zip(model.terms, evaluated(scorer, rows, model.terms).T, strict=True)]
    x = np.nan_to_num(evaluated(scorer, rows, terms), nan=0, posinf=0, neginf=0)
    weights = weights_of(rows, x, model)
    while model.lean and (weakest := weak_term(rows, x * weights)) is not None:
        del terms[weakest]
        x = np.delete(x, weakest, axis=1)
        weights = weights_of(rows, x, model)
    lines = [
        f"{'-' if weight < 0 else '+'} {abs(weight):.2f} * {term}"
        for term, weight in zip(terms, weights, strict=True)
        if abs(weight) >= LEAST_WEIGHT
    ]
    return "\n".join(lines) or "0"


def prepared(
    reader: Reader, runs: Runs, features: Sequence[str], counter: str, lean: bool = False
) -> tuple[pd.DataFrame, Model]:
    """The rows that hold all that the fit needs, and the terms that those runs measured."""
    if counter not in TARGETS:
        raise UsageError(f"Unknown counter {counter!r}. {suggestion(counter, TARGETS)}")
    read = {name for text in features for name in re.findall(r"\w+", text)}
    wishes = [Needs(need_of_target(counter).split()), feature_needs(reader, read), Needs(["data.cost"])]
    rows = sample(reader, runs, lean, wishes)
    measure = "usefulness" if counter in (*SAVINGS, "conflicts") else {"core": "proof"}.get(counter, "work")
    if rows[f"next_{counter}"].isna().all():
        ending = ", on unsatisfiable instances that are solved to the end" * (counter == "core")
        raise NoRowsError(f"No chosen run with a spared sample has {counter}. That takes --measure {measure}{ending}.")
    rows = _only(reader, rows, rows[f"next_{counter}"].notna(), f"lack of {counter}")
    cost = None
    if rows["next_cost"].notna().any():
        rows = _only(reader, rows, rows["next_cost"].notna(), "lack of the measure work")
        cost = "next_effort_cost"
        if older := sorted(set(rows["run_id"][rows[cost].isna()])):
            reader.warn(f"Costs are in bogoprops, since effort was not stored with run {spans(older)}.")
            cost = "next_cost"
    else:
        reader.warn(f"Without the measure work, the rule knows no costs and no implications. For those: {ADVICE}")
    own = [f'"{name}"' for name in rows.attrs["features"]]
    for name in rows.attrs["features"]:  # a run without it would teach that it is always 0
        if not rows[name].notna().groupby(rows["run_id"]).any().all():
            reader.warn(f"The feature {name} is no term of the rule, since only some runs have it. Choose with --run.")
            own.remove(f'"{name}"')
    if len(rows) < LEAST_ROWS or not rows[f"next_{counter}"].any():
        raise NoRowsError(f"These runs hold {len(rows)} spared clauses at cleanings, too few to fit. Try: {ADVICE}")
    terms = [name for name in TERMS if rows[name].notna().all() and not (lean and name in COUNTED)]
    given = [text for text in features if text not in rows.attrs["features"]]
    return rows, Model(list(dict.fromkeys([*terms, *own, *given])), counter, cost, lean)


def _only(reader: Reader, rows: pd.DataFrame, kept: "pd.Series[bool]", cause: str) -> pd.DataFrame:
    if dropped := sorted(set(rows["run_id"]) - set(rows["run_id"][kept])):
        reader.warn(f"Left out for {cause}: run {spans(dropped)}.")
    return rows[kept].reset_index(drop=True)


def held_out_scores(scorer: Scorer, rows: pd.DataFrame, model: Model) -> tuple[NDArray[np.float64], str]:
    """Each row's score by a fit that did not see its family; or its instance, or clause, if there is only one."""
    units = {"families": rows["family"].fillna(rows["formula"]), "instances": rows["formula"]}
    unit, groups = next((pair for pair in units.items() if pair[1].nunique() > 1), ("clauses", rows["idx"] % 2))
    scores = np.empty(len(rows))
    for seen, unseen in GroupKFold(min(FOLDS, groups.nunique())).split(rows, groups=pd.factorize(groups, sort=True)[0]):
        scores[unseen] = evaluated(scorer, rows.iloc[unseen], [fit(scorer, rows.iloc[seen], model)])[:, 0]
    return scores, unit


def kept_shares(rows: pd.DataFrame, merits: pd.DataFrame, outcome: str) -> pd.DataFrame:
    shares = []
    for _, own in rows.groupby("run_id"):
        tally = Tally(KEEP)
        for _, clauses in own.groupby("cleanno"):
            part, worth = (
                clauses["idx"].to_numpy() % CLAUSE_PARTS,
                (clauses[outcome] * clauses["stands_for"]).to_numpy(),
            )
            own_merits = {str(name): merit.to_numpy() for name, merit in merits.loc[clauses.index].items()}
            tally.add(clauses["cleanno"].iloc[0], part, worth, own_merits)
        shares += tally.shares(own.iloc[0])
    return pd.DataFrame(shares)


def judged(scorer: Scorer, rows: pd.DataFrame, model: Model) -> pd.DataFrame:
    merits = pd.DataFrame(evaluated(scorer, rows, [FEATURES[name].merit for name in RIVALS]), columns=list(RIVALS))
    merits[RANDOM] = 0.0
    merits[LEARNT], unit = held_out_scores(scorer, rows, model)
    table = summarise(kept_shares(rows, merits, f"next_{model.counter}"))
    if model.cost:
        costs = summarise(kept_shares(rows, merits, model.cost)).set_index(["feature", "keep"])["share"]
        table.insert(5, "cost_share", costs.loc[list(zip(table["feature"], table["keep"], strict=True))].to_numpy())
    return table.drop(columns="n").assign(held_out=unit)


def with_heading(formula: str, rows: pd.DataFrame, model: Model) -> str:
    counts: Any = rows[["formula", "family"]].nunique()
    aim = WORTH.get(model.counter, "saving") + (" over cost" if model.cost else "")
    return (
        f"-- The logarithm of the next round's predicted {aim}.\n"
        f"-- Instances in the fit: {counts.formula}. Families: {max(counts.family, 1)}.\n{formula}\n"
    )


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
    """Fit a rule, which goes to `output` and to `attrs["rule"]`. The rows say how it ranks on families left out.

    `features` adds SQL expressions to the rule's terms. `counter` is the worth to predict, as in `rank`. A `lean`
    rule reads nothing that slows the search, and drops the terms that matter little.

    Where the runs tried this very rule with several settings, `attrs["advice"]` has sentences that name the best.
    """
    with open_reader(db) as reader, Scorer() as scorer:
        rows, model = prepared(reader, runs, features, counter, lean)
        formula, table = fit(scorer, rows, model), judged(scorer, rows, model)
        rule, advised = with_heading(formula, rows, model), advice(choose_runs(reader, reader.choose(runs)), formula)
        if (unit := table["held_out"].iloc[0]) != "families":
            reader.warn(
                f"All runs are of one family, so only {unit} were held out, which says nothing of other families. "
                "Sweep a folder with a subfolder per family."
            )
    if output:
        with replacing(output, db) as file:
            file.write_text(rule, encoding="utf-8")
    table.attrs.update(rule=rule, advice=advised, counter=counter, warnings=reader.warnings + reader.notices)
    return table
