"""The sentence of result of `rank`. Those of the named queries are in their declarations."""

from collections.abc import Sequence

import pandas as pd

from analysis.columns import PERFECT, RANDOM
from queries.figures.wording import NOTHING, quoted


def rank_sentence(frame: pd.DataFrame, warnings: Sequence[str]) -> str:
    """For the share kept that is nearest to a quarter: the best feature, glue and size."""
    keep = min(frame["keep"], key=lambda share: abs(share - 0.25))
    rows = frame[(frame["keep"] == keep) & ~frame["feature"].isin([RANDOM, PERFECT])]
    if rows.empty:
        return NOTHING
    picked = pd.concat([rows[:1], rows[rows["feature"].isin(["glue", "size"])]]).drop_duplicates("feature")
    shares = ", ".join(f"{quoted(row, 'share', percent=True)} by {row['feature']}" for _, row in picked.iterrows())
    censored = any(text.startswith("No spared sample") for text in warnings)
    clauses = "the clauses that the solver kept" if censored else "the clauses"
    return f"Of the next round's worth, the best {keep:.0%} of {clauses} hold {shares}; chance gives {keep:.0%}."
