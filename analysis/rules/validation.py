"""Judges a fitted rule by cross-validation: how well it ranks the clauses of families that the fit did not see."""

import numpy as np
import pandas as pd
from sklearn.model_selection import GroupKFold

from analysis.rules.columns import FEATURES, RANDOM
from analysis.rules.fitting import FitPlan, evaluate, fit
from analysis.rules.ranking import summarise
from analysis.rules.scoring import Scorer
from analysis.rules.tally import Tally
from queries.figures.request import CLAUSE_PARTS
from queries.statistics.arrays import FloatArray

LEARNT = "learnt"  # the fitted rule's name in the table
RIVALS = ["glue", "size", "activity"]
KEEP = (0.25, 0.5)
MOST_FOLDS = 10


def cross_validate(scorer: Scorer, rows: pd.DataFrame, plan: FitPlan) -> pd.DataFrame:
    """Return the table of `learn`, which ranks the fitted rule beside its rivals."""
    merits = pd.DataFrame(evaluate(scorer, rows, [FEATURES[name].merit for name in RIVALS]), columns=RIVALS)
    merits[RANDOM] = 0.0
    held_out, groups = _groups_to_hold_out(rows)
    merits[LEARNT] = _held_out_scores(scorer, rows, plan, groups)
    table = summarise(_kept_shares(rows, merits, plan.worth))
    if plan.cost:
        costs = summarise(_kept_shares(rows, merits, plan.cost)).set_index(["feature", "keep"])["share"]
        in_order = list(zip(table["feature"], table["keep"], strict=True))
        table.insert(list(table.columns).index("high") + 1, "cost_share", costs.loc[in_order].to_numpy())
    return table.drop(columns="n").assign(held_out=held_out)


def _groups_to_hold_out(rows: pd.DataFrame) -> tuple[str, pd.Series]:
    """Return what is held out, and each row's group: the largest unit of which the rows have more than one."""
    families = rows["family"].fillna(rows["formula"])
    if families.nunique() > 1:
        return "families", families
    if rows["formula"].nunique() > 1:
        return "instances", rows["formula"]
    return "clauses", rows["idx"] % 2


def _held_out_scores(scorer: Scorer, rows: pd.DataFrame, plan: FitPlan, groups: pd.Series) -> FloatArray:
    """Return each row's score by a fit that did not see the row's group."""
    folds = GroupKFold(min(MOST_FOLDS, groups.nunique()))
    group_numbers, _ = pd.factorize(groups, sort=True)
    scores = np.empty(len(rows))
    for seen, unseen in folds.split(rows, groups=group_numbers):
        rule = fit(scorer, rows.iloc[seen], plan)
        scores[unseen] = evaluate(scorer, rows.iloc[unseen], [rule])[:, 0]
    return scores


def _kept_shares(rows: pd.DataFrame, merits: pd.DataFrame, outcome: str) -> pd.DataFrame:
    """Return the share of an outcome that each column of `merits` keeps in each run, as `all_shares` does."""
    shares = []
    for _, of_run in rows.groupby("run_id"):
        tally = Tally(KEEP)
        for _, clauses in of_run.groupby("cleanno"):
            part = clauses["idx"].to_numpy() % CLAUSE_PARTS
            worth = (clauses[outcome] * clauses["stands_for"]).to_numpy()
            own_merits = {str(name): merit.to_numpy() for name, merit in merits.loc[clauses.index].items()}
            tally.add(clauses["cleanno"].iloc[0], part, worth, own_merits)
        shares += tally.shares(of_run.iloc[0])
    return pd.DataFrame(shares)
