"""The query `agreement`: how far saving, use and the proof agree.

Its SELECT only finds the runs. Totals for each clause are slow in SQL, and quick in NumPy, a run at a time.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queries.figures.choosing import has_measure
from queries.figures.declaration import Shown, figure
from queries.figures.parameters import COUNTER, Parameter
from queries.figures.request import Request
from queries.figures.verdicts import quote_means_over_runs
from queries.reader import Reader
from queries.spans import spans
from queries.statistics.ranks import ranks

# By name, a total for each of a run's clauses: saved, used, lived and core_uses. What the run does not know is absent.
ClauseTotals = dict[str, NDArray[np.float64]]
# Each column with a rank correlation, and the two totals that it is of.
CORRELATIONS = {
    "saving_use": ("saved", "used"),
    "saving_proof": ("saved", "core_uses"),
    "use_proof": ("used", "core_uses"),
}
FIGURES = ["clauses", *CORRELATIONS, "in_core", "saving_in_core"]
MOST_PLACES_PER_ROW = 4  # clause numbers that are sparser than this are numbered anew, to serve as places in an array


def _read_totals(reader: Reader, request: Request, run_id: int) -> ClauseTotals:
    """Return the totals of each of the run's clauses that lived a round."""
    uses = "used" if request["discount"] == "nothing" else "used - coalesce(conflicts, 0)"
    rounds_sql = f"""SELECT idx, {request["counter"]} AS saved, {uses} AS used, alive AS lived
                     FROM data WHERE run_id = {run_id} AND coalesce(start_size, size) >= 2"""
    proof_sql = f"SELECT idx, core_uses FROM proof_use WHERE run_id = {run_id} AND core_uses IS NOT NULL"
    rounds = reader.raw.execute(rounds_sql).fetchnumpy()
    proof = reader.raw.execute(proof_sql).fetchnumpy()

    places = _as_places(np.concatenate([rounds.pop("idx"), proof.pop("idx")]))
    places_in_rounds, places_in_proof = np.split(places, [len(rounds["lived"])])
    lived_a_round = np.flatnonzero(np.bincount(places_in_rounds))
    totals = {}
    for columns, places_of_rows in ((rounds, places_in_rounds), (proof, places_in_proof)):
        for name, column in columns.items():
            if np.ma.count(column):  # not all NULL
                sums = np.bincount(places_of_rows, weights=np.ma.filled(column, 0), minlength=places.max() + 1)
                totals[name] = sums[lived_a_round].astype(float)
    return totals


def _as_places(idx: NDArray[Any]) -> NDArray[Any]:
    """Return each row's clause as a small number, which can be its place in an array."""
    if not len(idx) or (idx.min() >= 0 and idx.max() < MOST_PLACES_PER_ROW * len(idx)):
        return idx
    places, _ = pd.factorize(idx)
    return places


def _figures_of_run(totals: ClauseTotals, discount: str) -> dict[str, float]:
    """Return those of FIGURES that one run's totals are enough for."""
    clause_count = len(next(iter(totals.values())))
    peers = np.zeros(clause_count, np.int64)  # a clause is ranked among those with the same number here
    if discount == "both" and "lived" in totals:
        # Like lifetimes lie within a factor of 1.41.
        peers = (2 * np.log2(1 + np.maximum(totals["lived"], 0))).astype(np.int64)
    ranked = {name: ranks(values, peers) for name, values in totals.items() if name != "lived"}

    figures = {"clauses": float(clause_count)}
    for column, (first, second) in CORRELATIONS.items():
        if first in ranked and second in ranked:
            figures[column] = _correlation(ranked[first], ranked[second])
    if "core_uses" in totals:
        in_core = totals["core_uses"] > 0
        figures["in_core"] = in_core.mean()
        if "saved" in totals:
            figures["saving_in_core"] = totals["saved"][in_core].sum() / (totals["saved"].sum() or np.nan)
    return figures


def _correlation(a: NDArray[np.float64], b: NDArray[np.float64]) -> float:
    """Return the correlation of two arrays whose means are 0, or NaN if one of them is constant."""
    scale = np.sqrt((a * a).sum() * (b * b).sum())
    return (a * b).sum() / (scale or np.nan)


def of_runs(reader: Reader, request: Request, runs: pd.DataFrame) -> pd.DataFrame:
    """Return the query's table, with the figures of each run that has clauses."""
    figures_by_run = {}
    for run_id in runs["run_id"]:
        totals = _read_totals(reader, request, int(run_id))
        if any(len(values) for values in totals.values()):
            figures_by_run[run_id] = _figures_of_run(totals, request["discount"])
    figures = pd.DataFrame(list(figures_by_run.values()), index=list(figures_by_run), columns=FIGURES, dtype=float)
    table = runs.join(figures, on="run_id", how="inner")
    table["clauses"] = (table["clauses"] / table["clause_rate"]).round().astype(np.int64)
    return table[["run_id", *FIGURES, "instance", "solver"]].reset_index(drop=True)


def check_savings(reader: Reader, request: Request) -> Request:
    """Note the runs without savings: imported proofs, and runs that did not measure usefulness."""
    runs = request.counted
    may_have_measured = has_measure(runs, "usefulness") | runs["measures"].isna()
    lacks_savings = (runs["source"] == "proof") | ((runs["source"] == "run") & ~may_have_measured)
    without = runs["run_id"][lacks_savings]
    if len(without):
        reader.note(f"Run {spans(without)} has no savings, so the figures that need them are empty.")
    return request


@figure(
    "agreement",
    table="data",
    counting="each",
    parameters={
        "discount": Parameter(
            ("both", "conflicts", "nothing"), "what to discount; with nothing, the figures are plain Spearman's"
        ),
        **COUNTER,
    },
    checks=[check_savings],
    estimator=of_runs,
    title="Rank correlations between a clause's saving, its use and its use in the proof",
    shown=[
        "run_id",
        "instance",
        Shown("saving, use", "saving_use"),
        Shown("saving, proof", "saving_proof"),
        Shown("use, proof", "use_proof"),
    ],
    verdict=partial(
        quote_means_over_runs,
        remarks={
            "saving_use": "the rank correlation of saving with use is {}",
            "use_proof": "of use with the proof {}",
        },
    ),
)
def agreement(request: Request) -> str:
    """How far a clause's saving, its use in analysis and its use in the proof agree.

    Each figure is a rank correlation over a run's clauses; those with the proof need an UNSAT run that measured it. Two
    things would make them agree by construction, and are discounted: a conflict is both a saving and a use, so only
    uses as a reason count; and a long life brings more of everything, so clauses are ranked among those of like
    lifetime.
    """
    return f"""
        SELECT run_id, g.instance, g.solver, coalesce(clause_rate, 1) AS clause_rate
        FROM runs JOIN run_groups g USING (run_id) WHERE {request.chosen} ORDER BY run_id"""
