"""Sim between the runs of different formulas, whose variables are matched by their names."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from queries.figures.declaration import Answer, Request, Shown, figure
from queries.figures.names import names_and_groups, watched_in
from queries.figures.similarity import load_sticks, no_excess
from queries.figures.wording import leading, number, quoted
from queries.reader import Reader
from queries.statistics.estimating import estimate
from queries.statistics.similarity import Sticks, overlaps

COLUMNS = ["family", "instances", "names", "sim", "baseline", "seeds_sim", "seeds_baseline", "solver"]


def watched_names(reader: Reader, run_id: int) -> dict[str, int]:
    """The number of each named variable that the run watched."""
    key = "watched names", run_id
    if key not in reader.remembered:
        names, _ = names_and_groups(reader, run_id, watched_in(run_id))
        reader.remembered[key] = {name: variable for variable, name in names.items()}
    return reader.remembered[key]


def common_names(reader: Reader, run_ids: Sequence[int]) -> set[str]:
    """Those that all these runs watched."""
    return set.intersection(*(set(watched_names(reader, run_id)) for run_id in run_ids))


def sticks_by_name(reader: Reader, run_id: int, names: Collection[str]) -> Sticks:
    """With the variables numbered in the order of these names, and so alike in every run."""
    number_of = watched_names(reader, run_id)
    return load_sticks(reader, run_id).renumbered(np.array([number_of[name] for name in sorted(names)]))


def sim_of_families(reader: Reader, ask: Request, families: pd.DataFrame) -> pd.DataFrame:
    runs, rows = ask.counted.set_index("run_id"), []
    for family, listed in families.itertuples(index=False):
        for (solver, _), own in runs.loc[listed].groupby(["figure", "sticky_by"]):
            names = common_names(reader, own.index.tolist())
            if own["formula"].nunique() > 1 and len(names) > 1:
                about = {"family": family, "instances": own["formula"].nunique(), "names": len(names), "solver": solver}
                rows.append(about | _mean_sims(reader, own["formula"], names))
    table = pd.DataFrame(rows, columns=COLUMNS)
    if left := sorted(set(runs["family"]) - set(table["family"])):
        more = f" and {len(left) - 5} more" if len(left) > 5 else ""
        cause = "for lack of two formulas whose runs watched the same names"
        reader.warn(f"Left out, {cause}: {', '.join(left[:5])}{more}. See --sticky-vars named.")
    return table


def _mean_sims(reader: Reader, formulas: "pd.Series[str]", names: Collection[str]) -> dict[str, float]:
    """`formulas` are by run. Each pair of formulas weighs alike, however many runs they have."""
    rows = []
    for a, b, overlap in overlaps([sticks_by_name(reader, run_id, names) for run_id in formulas.index]):
        first, second = sorted((formulas[a.run_id], formulas[b.run_id]))
        rows.append({"first": first, "second": second, **overlap.figures()})
    means = pd.DataFrame(rows).groupby(["first", "second"], as_index=False).mean()
    is_seeds, found = means["first"] == means["second"], {}
    for name in ("sim", "baseline"):
        found[name], found[f"seeds_{name}"] = means[name][~is_seeds].mean(), means[name][is_seeds].mean()
    return found


def across_encodings(answer: Answer) -> str:
    say, rows = leading(answer.table, "sim", "baseline")
    rows = rows.assign(
        formula=rows["family"], excess=rows["sim"] - rows["baseline"], loss=rows["seeds_sim"] - rows["sim"]
    )
    sim, chance = (quoted(estimate(rows, name, scale="share").iloc[0], name) for name in ("sim", "baseline"))
    excess = estimate(rows, "excess").iloc[0]
    text = say(f"two formulas of one family have a Sim of {sim}, where chance gives {chance}{no_excess(excess)}")
    if len(rows) > 1:
        text += f" It is above chance in {(rows['excess'] > 0).sum()} of the {len(rows)} families."
    if rows["loss"].notna().any():
        seeds, widest = estimate(rows, "seeds_sim", scale="share").iloc[0], rows.nlargest(1, "loss").iloc[0]
        text += f" Two seeds on one formula have {quoted(seeds, 'seeds_sim')}."
        if len(rows) > 1 and widest["loss"] > 0:
            figures = f"{number(widest['seeds_sim'])} against {number(widest['sim'])}"
            text += f" Their lead is largest in {widest['family']}: {figures}."
    return text


@figure(
    "sim-by-name",
    table="sticky_vars",
    all_runs=True,
    estimator=sim_of_families,
    title="Mean Sim between the formulas of a family, by name: 1 is equal stickiness, and the baseline is chance",
    shown=[
        "family",
        Shown("formulas", "instances"),
        "names",
        Shown("Sim", "sim"),
        "baseline",
        Shown("Sim of seeds", "seeds_sim"),
    ],
    verdict=across_encodings,
)
def sim_by_name(ask: Request) -> str:
    """Sim between the formulas of each family, such as the encodings of one problem.

    Variables are matched by the names that all the family's runs watched. The columns seeds_sim and seeds_baseline
    compare two seeds on one formula, on the same names: what a change of encoding would keep if it had no effect.
    """
    return f"""
        SELECT family, list(run_id ORDER BY run_id) AS runs FROM run_groups
        WHERE {ask.chosen} AND formula IN (SELECT instance_hash FROM formula_names) GROUP BY family ORDER BY family"""
