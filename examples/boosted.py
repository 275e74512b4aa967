"""A keep rule that is no formula: gradient-boosted trees predict each clause's use and cost in the next round.

    python examples/boosted.py track.duckdb
    track sweep FOLDER --keep-by preset --keep-by examples/boosted.py:score --set clean_fraction=0.75

The first command fits the trees to the runs that `track learn` would take, and writes `boosted.pickle` in the working
folder. The rule reads it from there, so a sweep's workers must share that folder.
"""

import pickle
import sys
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

import analysis

COLUMNS = ["implied_rate", "use_rate", "cost_rate", "glue", "size", "age", "idle"]
MODELS = Path("boosted.pickle")


def fit(rows: pd.DataFrame, outcome: str) -> HistGradientBoostingRegressor:
    rate = rows[outcome] / rows["next_alive"]
    weight = rows["next_alive"] / rows[outcome].groupby(rows["formula"]).transform("sum").clip(lower=1)
    trees = HistGradientBoostingRegressor(loss="poisson", max_iter=60, min_samples_leaf=100, random_state=0)
    return trees.fit(rows[COLUMNS], rate, sample_weight=weight / weight.mean())


@cache
def models() -> Any:
    return pickle.loads(MODELS.read_bytes())


def score(clauses: pd.DataFrame) -> Any:
    use, cost = models()
    with threadpool_limits(1):  # a sweep has a run on every core already
        return use.predict(clauses[COLUMNS]) / cost.predict(clauses[COLUMNS])


score.columns = COLUMNS  # type: ignore[attr-defined]  # so that no probes are made for the other columns

if __name__ == "__main__":
    rows = analysis.training_rows(*sys.argv[1:2]).dropna(subset="next_cost")
    MODELS.write_bytes(pickle.dumps((fit(rows, "next_used"), fit(rows, "next_cost"))))
    print(f"Fitted {len(rows):,} rows, and wrote {MODELS}")
