"""The query `sim-by-name`: Sim between the runs of different formulas, whose variables are matched by their names."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from queries.figures.declaration import Answer, Shown, figure
from queries.figures.names import names_and_groups, watched_in
from queries.figures.request import Request
from queries.figures.similarity import load_sticks, sim_against_chance
from queries.figures.verdicts import main_solver
from queries.figures.wording import first_few, number, quoted
from queries.reader import Reader
from queries.statistics.estimating import estimate
from queries.statistics.similarity import Sticks, overlaps

COLUMNS = ["family", "instances", "names", "sim", "baseline", "seeds_sim", "seeds_baseline", "solver"]
MOST_FAMILIES = 5  # named in a warning


def _watched_names(reader: Reader, run_id: int) -> dict[str, int]:
    """Return, by its name, the number of each named variable that the run watched."""
    key = "watched names", run_id
    if key not in reader.remembered:
        names, _ = names_and_groups(reader, run_id, watched_in(run_id))
        reader.remembered[key] = {name: variable for variable, name in names.items()}
    return reader.remembered[key]


def common_names(reader: Reader, run_ids: Sequence[int]) -> set[str]:
    """Return the names of the variables that all these runs watched."""
    names_of_runs = [set(_watched_names(reader, run_id)) for run_id in run_ids]
    return set.intersection(*names_of_runs)


def sticks_by_name(reader: Reader, run_id: int, names: Collection[str]) -> Sticks:
    """Read a run's stickiness of the variables with these names. They are numbered by name, so alike in every run."""
    number_of = _watched_names(reader, run_id)
    variables = np.array([number_of[name] for name in sorted(names)])
    return load_sticks(reader, run_id).renumbered(variables)


def sim_of_families(reader: Reader, request: Request, families: pd.DataFrame) -> pd.DataFrame:
    """Return the query's table, with a row for each family and solver that has two formulas with names in common."""
    runs = request.counted.set_index("run_id")
    rows = []
    for family, run_ids in families.itertuples(index=False):
        for (solver, _), comparable in runs.loc[run_ids].groupby(["figure", "sticky_by"]):
            names = common_names(reader, comparable.index.tolist())
            instances = comparable["formula"].nunique()
            if instances > 1 and len(names) > 1:
                row = {"family": family, "instances": instances, "names": len(names), "solver": solver}
                rows.append(row | _mean_sims(reader, comparable["formula"], names))
    table = pd.DataFrame(rows, columns=COLUMNS)

    left_out = sorted(set(runs["family"]) - set(table["family"]))
    if left_out:
        cause = "for lack of two formulas whose runs watched the same names"
        reader.warn(f"Left out, {cause}: {first_few(left_out, MOST_FAMILIES)}. See --sticky-vars named.")
    return table


def _mean_sims(reader: Reader, formula_of_run: "pd.Series[str]", names: Collection[str]) -> dict[str, float]:
    """Return the mean Sim and baseline between formulas, and between seeds on one formula.

    Each two formulas weigh alike, however many runs they have.
    """
    loaded = [sticks_by_name(reader, run_id, names) for run_id in formula_of_run.index]
    pairs = []
    for a, b, overlap in overlaps(loaded):
        first, second = sorted([formula_of_run[a.run_id], formula_of_run[b.run_id]])
        pairs.append({"first": first, "second": second, **overlap.figures()})
    means = pd.DataFrame(pairs).groupby(["first", "second"], as_index=False).mean()
    of_seeds = means[means["first"] == means["second"]]
    of_formulas = means[means["first"] != means["second"]]
    return {
        "sim": of_formulas["sim"].mean(),
        "baseline": of_formulas["baseline"].mean(),
        "seeds_sim": of_seeds["sim"].mean(),
        "seeds_baseline": of_seeds["baseline"].mean(),
    }


def verdict(answer: Answer) -> str:
    """Compare the Sim of two formulas of a family with chance, and with the Sim of two seeds."""
    solver = main_solver(answer.table, "sim", "baseline")
    families = solver.rows.assign(formula=solver.rows["family"])  # for `estimate`, a family stands as one instance
    sentences = [solver.sentence(f"two formulas of one family have a Sim of {sim_against_chance(families)}")]
    if len(families) > 1:
        above_chance = (families["sim"] > families["baseline"]).sum()
        sentences.append(f"It is above chance in {above_chance} of the {len(families)} families.")
    if families["seeds_sim"].notna().any():
        sentences += _sentences_on_seeds(families)
    return " ".join(sentences)


def _sentences_on_seeds(families: pd.DataFrame) -> list[str]:
    """Quote the Sim of two seeds on one formula, and name the family in which it leads that of two formulas most."""
    mean = estimate(families, "seeds_sim", scale="share").iloc[0]
    sentences = [f"Two seeds on one formula have {quoted(mean, 'seeds_sim')}."]
    widest = families.assign(lead=families["seeds_sim"] - families["sim"]).nlargest(1, "lead").iloc[0]
    if len(families) > 1 and widest["lead"] > 0:
        figures = f"{number(widest['seeds_sim'])} against {number(widest['sim'])}"
        sentences.append(f"Their lead is largest in {widest['family']}: {figures}.")
    return sentences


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
    verdict=verdict,
)
def sim_by_name(request: Request) -> str:
    """Sim between the formulas of each family, such as the encodings of one problem.

    Variables are matched by the names that all the family's runs watched. The columns seeds_sim and seeds_baseline
    compare two seeds on one formula, on the same names: what a change of encoding would keep if it had no effect.
    """
    chosen = request.chosen
    return f"""
        SELECT family, list(run_id ORDER BY run_id) AS runs FROM run_groups
        WHERE {chosen} AND formula IN (SELECT instance_hash FROM formula_names) GROUP BY family ORDER BY family"""
