"""Chooses how often a keep rule cleans and how much it drops, from runs that tried several settings.

No stored round can show what a smaller database costs in conflicts, so this takes runs to the end. Only unsatisfiable
instances count: when a model is found is mostly luck.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from queries.statistics.estimating import estimate

PENALTY = 2  # a stopped run counts for this many times the most that any run spent on its instance


class Choice(NamedTuple):
    solver: str  # the best on all instances
    table: pd.DataFrame  # a row per instance: the `solver` that is best without its family, and that one's `effort`


def efforts(runs: pd.DataFrame) -> pd.DataFrame:
    """Mean effort, with a row per family and formula and a column per solver. An instance needs runs of them all."""
    refuted = (runs["status"] == "UNSAT").groupby(runs["formula"]).transform("any")
    runs = runs[refuted & runs["status"].isin(["UNSAT", "UNKNOWN"]) & runs["effort"].notna()]
    spent = runs["effort"].astype(float).clip(lower=1)
    spent = spent.where(runs["status"] == "UNSAT", PENALTY * spent.groupby(runs["formula"]).transform("max"))
    family = runs["family"].fillna(runs["formula"])
    return spent.groupby([family, runs["formula"], runs["solver"]]).mean().unstack().dropna()


def choose(table: pd.DataFrame) -> Choice:
    """Of a table of `efforts`, with two families or more. The best has the lowest geometric mean."""
    logs, parts = table.apply(np.log), []
    for family, own in table.groupby("family"):
        best = logs.drop(index=family).mean().idxmin()
        parts.append(pd.DataFrame({"solver": best, "effort": own[best]}))
    return Choice(str(logs.mean().idxmin()), pd.concat(parts))


def ratio(ours: "pd.Series[float]", theirs: "pd.Series[float]") -> "pd.Series[float]":
    """The geometric mean of a ratio by family and formula, with `low` and `high`."""
    logs = (ours / theirs).dropna().apply(np.log).reset_index(name="ratio")
    return estimate(logs, "ratio", scale="geometric").iloc[0][["ratio", "low", "high"]].astype(float)


def advice(runs: pd.DataFrame, formula: str) -> list[str]:
    """For each preset under which these runs tried the formula with several settings, a sentence on the best."""
    sentences = []
    for preset, own in runs[runs["keep_by"] == formula].groupby("preset"):
        table = efforts(own)
        if table.shape[1] < 2 or table.index.get_level_values("family").nunique() < 2:
            continue
        choice = choose(table)
        settings = own.loc[own["solver"] == choice.solver, "settings"].iloc[0].split()
        flags = " --set ".join([f"--preset {preset}", *settings])
        sentences.append(f"The best of {table.shape[1]} settings on {len(table)} unsatisfiable instances: {flags}")
        plain = efforts(runs[runs["solver"] == preset]).reindex(table.index)
        if plain.notna().any(axis=None):
            found = ratio(choice.table["effort"], plain[str(preset)])
            interval = f" ({found['low']:.2f} to {found['high']:.2f})" if found.notna().all() else ""
            sentences.append(
                f"With each family's settings chosen without it, the rule takes {found['ratio']:.2f}{interval} "
                f"of the effort of {preset}."
            )
    return sentences
