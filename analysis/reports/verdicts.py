"""The verdicts of `rank` and `race`. Those of the named queries are in their declarations."""

from typing import Any

import pandas as pd

from analysis.racing import KINDS, SMALL_GAIN, has_both_answers
from analysis.rules.columns import PERFECT, RANDOM
from analysis.rules.counters import IN_WORDS
from analysis.rules.tally import RIVAL
from queries.figures.declaration import NOTHING
from queries.figures.wording import counted, in_points, is_clear, number, of_latest_versions, points, quoted, ruled_out
from queries.statistics.jackknife import LEAST_UNITS
from queries.statistics.testing import LEVEL, is_above_as_best_of


def main_share(ranking: pd.DataFrame) -> float:
    """Return the share kept that a ranking's verdict speaks of: the one that is nearest to a quarter."""
    return min(ranking["keep"], key=lambda share: abs(share - 0.25))


def rank_verdict(ranking: pd.DataFrame) -> str:
    """Say how the best feature of a table of `rank` does at the main share: against chance, and against glue."""
    keep = main_share(ranking)
    features = ranking[(ranking["keep"] == keep) & ~ranking["feature"].isin([RANDOM, PERFECT])]
    if features.empty:
        return NOTHING
    best = features.iloc[0]
    clauses = "the clauses that survived" if ranking.attrs.get("survivors") else "the clauses"
    worth = IN_WORDS.get(ranking.attrs.get("counter", ""), "savings")
    result = (
        f"Ranked by {best['feature']}, the best {100 * keep:g}% of {clauses} "
        f"make {quoted(best, 'share', percent=True)} of the next round's {worth}"
    )
    if pd.isna(best["low"]):
        return f"{result}, but there is too little data for a test."
    if not is_above_as_best_of(len(features), keep, best["share"], best["low"], best["n"], scale="share"):
        most = number(features["high"].max(), percent=True)
        return (
            f"{result}, but no difference is shown from a choice at random. For all features, over {most} is ruled out."
        )

    others = features[1:].set_index("feature")["share"]
    rivals = [f"by {name} gets {number(others[name], percent=True)}" for name in (RIVAL, "size") if name in others]
    if rivals:
        result += f"; choosing {', and '.join(rivals)}"
    if RIVAL not in others or pd.isna(best.get("lead_low")):
        return f"{result}."
    return f"{result}. {_on_lead(best, len(features))}"


def _on_lead(best: "pd.Series[Any]", features: int) -> str:
    """Say whether the best of so many features is shown to lead glue."""
    lead = f"Its lead over {RIVAL} is {in_points(best, 'lead', 'lead_')}"
    if is_above_as_best_of(features - 1, 0, best["lead"], best["lead_low"], best["n"], scale="linear"):
        return f"{lead}."
    if is_clear(best, 0, "lead_"):
        lead += f", which the best of {features} features may owe to luck"
    return f"{lead}. So no lead is shown, but one of over {points(best['lead_high'])} points is ruled out."


def race_verdict(table: pd.DataFrame) -> str:
    """Say how the best solver does that is shown to differ from the baseline, or else how the best one does."""
    decided = of_latest_versions(table).dropna(subset="ratio")
    if decided.empty:
        return "No instance was solved in a way that tells two solvers apart."
    differs = decided["p"] < LEVEL
    differs_on_a_kind = (decided[[f"{kind}_p" for kind in KINDS]] < LEVEL).any(axis=1)
    row = pd.concat([decided[differs], decided[differs_on_a_kind], decided]).iloc[0]

    result = f"{row['solver']} needs {quoted(row, 'ratio')} times the {table.attrs['by']} of {row['baseline']}"
    on_kinds = _on_kinds(row)
    if row["p"] < LEVEL:
        factors = f"{row['conflicts_ratio']:.2f} times the conflicts, at {row['cost_ratio']:.2f} times the cost of each"
        return f"{result}: {factors}.{on_kinds}"
    if clear_kinds := [name for kind, name in KINDS.items() if row[f"{kind}_p"] < LEVEL]:
        return f"{result}, but a difference is shown only on {' and on '.join(clear_kinds)} instances.{on_kinds}"
    if pd.isna(row["p"]):
        return f"{result}, but a test takes more runs.{on_kinds}"
    result += ", but no difference is shown"
    if is_clear(row, 1):
        result += f" once the {len(table)} tests are allowed for"
    excluded = ruled_out(row["low"], row["high"], "a gain", "a loss")
    return f"{result}. The interval rules out {excluded}.{on_kinds}{_on_instances_needed(row)}"


def _on_kinds(row: "pd.Series[Any]") -> str:
    """Return a space and a sentence on a solver's satisfiable and unsatisfiable instances; or nothing."""
    if not has_both_answers(row):
        present = [name for kind, name in KINDS.items() if row[f"{kind}_instances"]]
        return f" Only {present[0]} instances are in the ratio." if present else ""
    parts = []
    for kind, name in KINDS.items():
        ratio = quoted(row, f"{kind}_ratio", f"{kind}_")
        instances = counted(row[f"{kind}_instances"], f"{name} instance")
        parts.append(f"{ratio} on {instances}")
    return f" The ratio is {', and '.join(parts)}."


def _on_instances_needed(row: "pd.Series[Any]") -> str:
    """Return a space and a sentence on how many instances would show a small gain; or nothing, if that is unknown."""
    if pd.isna(row["needed"]):
        return ""
    text = f" To show a gain of {SMALL_GAIN:.0%} would take about {_to_two_digits(row['needed'])} instances"
    if row["unsat_instances"] >= LEAST_UNITS and row["unsat_needed"] < row["needed"]:
        text += f", or {_to_two_digits(row['unsat_needed'])} unsatisfiable ones"
    return f"{text}."


def _to_two_digits(count: float) -> str:
    """Return a count with two significant digits, such as 1,200."""
    rounded = float(f"{count:.2g}")
    return f"{rounded:,.0f}"
