"""Chooses how often a keep rule cleans and how much it drops, from runs that tried several settings.

No stored round can show what a smaller database costs in conflicts, so this takes runs to the end. Only unsatisfiable
instances count: when a model is found is mostly luck.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from queries.statistics.estimating import estimate

PENALTY = 2  # a stopped run counts for this many times the most that any run spent on its instance


class BestSettings(NamedTuple):
    """The solver whose settings are best, and how such a choice fares on a family that had no say in it."""

    solver: str  # the best on all instances
    table: pd.DataFrame  # a row per instance: the `solver` that is best without its family, and that one's `effort`


def efforts(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the mean effort, with a row per family and formula and a column per solver.

    An instance gets a row only if all the solvers were run on it.
    """
    is_unsatisfiable = (runs["status"] == "UNSAT").groupby(runs["formula"]).transform("any")
    runs = runs[is_unsatisfiable & runs["status"].isin(["UNSAT", "UNKNOWN"]) & runs["effort"].notna()]
    spent = runs["effort"].astype(float).clip(lower=1)
    most_spent = spent.groupby(runs["formula"]).transform("max")
    charged = spent.where(runs["status"] == "UNSAT", PENALTY * most_spent)
    family = runs["family"].fillna(runs["formula"])
    return charged.groupby([family, runs["formula"], runs["solver"]]).mean().unstack().dropna()


def choose(table: pd.DataFrame) -> BestSettings:
    """Find the solver with the lowest geometric mean, in a table of `efforts` that has two families or more."""
    logs = table.apply(np.log)
    held_out = []
    for family, own in table.groupby("family"):
        best_on_others = logs.drop(index=family).mean().idxmin()
        held_out.append(pd.DataFrame({"solver": best_on_others, "effort": own[best_on_others]}))
    return BestSettings(str(logs.mean().idxmin()), pd.concat(held_out))


def ratio(ours: "pd.Series[float]", theirs: "pd.Series[float]") -> "pd.Series[float]":
    """Return the geometric mean `ratio` of two columns of `efforts`, with `low` and `high`."""
    logs = (ours / theirs).dropna().apply(np.log).reset_index(name="ratio")
    mean = estimate(logs, "ratio", scale="geometric").iloc[0]
    return mean[["ratio", "low", "high"]].astype(float)


def advice(runs: pd.DataFrame, rule: str) -> list[str]:
    """Return sentences on the best settings, for each preset under which these runs tried the rule with several."""
    sentences = []
    for preset, own in runs[runs["keep_by"] == rule].groupby("preset"):
        table = efforts(own)
        instances, tried = table.shape
        if tried < 2 or table.index.get_level_values("family").nunique() < 2:
            continue
        best = choose(table)
        settings = own.loc[own["solver"] == best.solver, "settings"].iloc[0].split()
        flags = " ".join([f"--preset {preset}", *(f"--set {setting}" for setting in settings)])
        sentences.append(f"The best of {tried} settings on {instances} unsatisfiable instances: {flags}")

        of_plain_preset = efforts(runs[runs["solver"] == preset]).reindex(table.index)
        if of_plain_preset.notna().any(axis=None):
            gain = ratio(best.table["effort"], of_plain_preset[str(preset)])
            interval = f" ({gain['low']:.2f} to {gain['high']:.2f})" if gain.notna().all() else ""
            sentences.append(
                f"With each family's settings chosen without it, the rule takes {gain['ratio']:.2f}{interval} "
                f"of the effort of {preset}."
            )
    return sentences
