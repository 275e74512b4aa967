"""Tells which runs can judge a keep rule fairly.

A deleted clause has no next round. So a run is *censored* if a policy chose the clauses whose next round it can show.
It is not, if it spared a random sample of its clauses, or cleaned at random or not at all.
"""

import json
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def options_of(run: Any) -> dict[str, Any]:
    """Return the options of a row of `choose_runs`. An imported run may have none."""
    return json.loads(run.options) if isinstance(run.options, str) else {}


def has_spared_sample(run: Any) -> bool:
    return options_of(run).get("spare_rate", 0) > 0


def which_are_censored(runs: pd.DataFrame) -> NDArray[np.bool]:
    """Return, for each row of `choose_runs`, whether that run is censored."""
    return np.array([_is_censored(run) for run in runs.itertuples()])


def _is_censored(run: Any) -> bool:
    has_keep_rule = isinstance(run.keep_by, str)
    cleans_blindly = options_of(run).get("cleaning") in ("none", "random") and not has_keep_rule
    return not (cleans_blindly or has_spared_sample(run))
