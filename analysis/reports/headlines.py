"""The sentence of result of `rank`. Those of the named queries are in their declarations."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from scipy.special import logit, stdtrit

from analysis.rules.columns import PERFECT, RANDOM
from analysis.rules.rounds import WORTH
from queries.figures.wording import NOTHING, number, quoted


def nearest_a_quarter(ranks: pd.DataFrame) -> float:
    return min(ranks["keep"], key=lambda share: abs(share - 0.25))


def rank_sentence(ranks: pd.DataFrame, warnings: Sequence[str]) -> str:
    """For the share kept that is nearest to a quarter: the best feature, glue and size."""
    keep = nearest_a_quarter(ranks)
    rows = ranks[(ranks["keep"] == keep) & ~ranks["feature"].isin([RANDOM, PERFECT])]
    if rows.empty:
        return NOTHING
    best, others = rows.iloc[0], rows[1:].set_index("feature")["share"]
    censored = any(text.startswith("No spared sample") for text in warnings)
    clauses = "the clauses that survived" if censored else "the clauses"
    worth = WORTH.get(ranks.attrs.get("counter", ""), "savings")
    text = f"Ranked by {best['feature']}, the best {100 * keep:g}% of {clauses}"
    text += f" make {quoted(best, 'share', percent=True)} of the next round's {worth}"
    if not _beats_chance(best, len(rows)):
        return f"{text}, but no difference is shown from a choice at random."
    rivals = [f"by {name} gets {number(others[name], percent=True)}" for name in ("glue", "size") if name in others]
    return f"{text}; choosing {', and '.join(rivals)}." if rivals else f"{text}."


def _beats_chance(best: "pd.Series[Any]", features: int) -> bool:
    """The best of many features looks good by luck, so its interval is widened for their number, after Bonferroni."""
    if pd.isna(best["low"]):
        return False
    widening = stdtrit(best["n"] - 1, 1 - 0.025 / features) / stdtrit(best["n"] - 1, 0.975)
    return logit(best["share"]) - widening * (logit(best["share"]) - logit(best["low"])) > logit(best["keep"])
