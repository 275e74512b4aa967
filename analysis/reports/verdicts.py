"""The verdicts of `rank` and `race`. Those of the named queries are in their declarations."""

from typing import Any

import pandas as pd

from analysis.racing import KINDS, SMALL_GAIN, has_both_answers
from analysis.rules.columns import PERFECT, RANDOM
from analysis.rules.ranking import RIVAL
from analysis.rules.rounds import WORTH
from queries.figures.declaration import NOTHING
from queries.figures.wording import counted, in_points, is_clear, number, of_latest_versions, points, quoted, ruled_out
from queries.statistics.jackknife import LEAST_UNITS
from queries.statistics.testing import LEVEL, is_above_as_best_of


def nearest_a_quarter(ranks: pd.DataFrame) -> float:
    return min(ranks["keep"], key=lambda share: abs(share - 0.25))


def rank_verdict(ranks: pd.DataFrame) -> str:
    """For the share kept that is nearest to a quarter: the best feature against chance, and against glue."""
    keep = nearest_a_quarter(ranks)
    rows = ranks[(ranks["keep"] == keep) & ~ranks["feature"].isin([RANDOM, PERFECT])]
    if rows.empty:
        return NOTHING
    best, others = rows.iloc[0], rows[1:].set_index("feature")["share"]
    clauses = "the clauses that survived" if ranks.attrs.get("survivors") else "the clauses"
    worth = WORTH.get(ranks.attrs.get("counter", ""), "savings")
    text = f"Ranked by {best['feature']}, the best {100 * keep:g}% of {clauses}"
    text += f" make {quoted(best, 'share', percent=True)} of the next round's {worth}"
    if pd.isna(best["low"]):
        return f"{text}, but there is too little data for a test."
    if not is_above_as_best_of(len(rows), keep, best["share"], best["low"], best["n"], scale="share"):
        most = number(rows["high"].max(), percent=True)
        return (
            f"{text}, but no difference is shown from a choice at random. For all features, over {most} is ruled out."
        )
    rivals = [f"by {name} gets {number(others[name], percent=True)}" for name in (RIVAL, "size") if name in others]
    text = f"{text}; choosing {', and '.join(rivals)}." if rivals else f"{text}."
    if RIVAL not in others or pd.isna(best.get("lead_low")):
        return text
    lead = f"Its lead over {RIVAL} is {in_points(best, 'lead', 'lead_')}"
    if is_above_as_best_of(len(rows) - 1, 0, best["lead"], best["lead_low"], best["n"], scale="linear"):
        return f"{text} {lead}."
    luck = f", which the best of {len(rows)} features may owe to luck" if is_clear(best, 0, "lead_") else ""
    most = points(best["lead_high"])
    return f"{text} {lead}{luck}. So no lead is shown, but one of over {most} points is ruled out."


def race_verdict(table: pd.DataFrame) -> str:
    """On the best solver that is shown to differ from the baseline, or else on the best."""
    decided = of_latest_versions(table).dropna(subset="ratio")
    if decided.empty:
        return "No instance was solved in a way that tells two solvers apart."
    shown_apart = (decided[[f"{kind}_p" for kind in KINDS]] < LEVEL).any(axis=1)
    row = pd.concat([decided[decided["p"] < LEVEL], decided[shown_apart], decided]).iloc[0]
    result = f"{row['solver']} needs {quoted(row, 'ratio')} times the {table.attrs['by']} of {row['baseline']}"
    if row["p"] < LEVEL:
        source = f"{row['conflicts_ratio']:.2f} times the conflicts, at {row['cost_ratio']:.2f} times the cost of each"
        return f"{result}: {source}.{_by_answer(row)}"
    if clear := [name for kind, name in KINDS.items() if row[f"{kind}_p"] < LEVEL]:
        return f"{result}, but a difference is shown only on {' and on '.join(clear)} instances.{_by_answer(row)}"
    if pd.isna(row["p"]):
        return f"{result}, but a test takes more runs.{_by_answer(row)}"
    several = f" once the {len(table)} tests are allowed for" if is_clear(row, 1) else ""
    beyond = ruled_out(row["low"], row["high"], "a gain", "a loss")
    verdict = f"{result}, but no difference is shown{several}. The interval rules out {beyond}."
    return verdict + _by_answer(row) + _needed(row)


def _by_answer(row: "pd.Series[Any]") -> str:
    if not has_both_answers(row):
        for kind, name in KINDS.items():
            if row[f"{kind}_instances"]:
                return f" Only {name} instances are in the ratio."
        return ""
    parts = (
        f"{quoted(row, f'{kind}_ratio', f'{kind}_')} on {counted(row[f'{kind}_instances'], f'{name} instance')}"
        for kind, name in KINDS.items()
    )
    return f" The ratio is {', and '.join(parts)}."


def _needed(row: "pd.Series[Any]") -> str:
    if pd.isna(row["needed"]):
        return ""
    text = f" To show a gain of {SMALL_GAIN:.0%} would take about {_rounded(row['needed'])} instances"
    if row["unsat_instances"] >= LEAST_UNITS and row["unsat_needed"] < row["needed"]:
        text += f", or {_rounded(row['unsat_needed'])} unsatisfiable ones"
    return f"{text}."


def _rounded(count: float) -> str:
    return f"{float(f'{count:.2g}'):,.0f}"
