"""How far saving, use and the proof agree. Totals for each clause are slow in SQL, and quick a run at a time."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from queries.figures.declaration import COUNTER, Parameter, Request, Shown, figure
from queries.figures.wording import per_run
from queries.reader import Reader
from queries.spans import spans
from queries.statistics.ranks import ranks

Values = NDArray[np.float64]
ROUNDS = """SELECT idx, {counter} AS saved, {uses} AS used, alive AS lived
            FROM data WHERE run_id = {run} AND coalesce(start_size, size) >= 2"""
CORE = "SELECT idx, core_uses FROM proof_use WHERE run_id = {run} AND core_uses IS NOT NULL"
FIGURES = ["clauses", "saving_use", "saving_proof", "use_proof", "in_core", "saving_in_core"]


def totals(reader: Reader, run: int, counter: str, discount: str) -> dict[str, Values]:
    """For each clause that lived a round: saved, used, lived and core_uses. What the run does not know is absent."""
    uses = "used" if discount == "nothing" else "used - coalesce(conflicts, 0)"
    rounds, core = (
        reader.raw.execute(sql.format(counter=counter, uses=uses, run=run)).fetchnumpy() for sql in (ROUNDS, CORE)
    )
    idx: Any = np.concatenate([rounds.pop("idx"), core.pop("idx")])
    if len(idx) and not 0 <= idx.min() <= idx.max() < 4 * len(idx):  # too sparse to be places in an array
        idx = pd.factorize(idx)[0]
    ours, theirs = np.split(idx, [len(rounds["lived"])])
    lived = np.flatnonzero(np.bincount(ours))
    return {
        name: np.bincount(places, np.ma.filled(column, 0), idx.max() + 1)[lived].astype(float)
        for places, table in ((ours, rounds), (theirs, core))
        for name, column in table.items()
        if np.ma.count(column)
    }


def figures(clauses: dict[str, Values], discount: str) -> dict[str, float]:
    count = len(next(iter(clauses.values())))
    # Like lifetimes lie within a factor of 1.41.
    lived = np.maximum(clauses.pop("lived", np.zeros(count)), 0) * (discount == "both")
    peers = (2 * np.log2(1 + lived)).astype(np.int64)
    ranked = {name: ranks(values, peers) for name, values in clauses.items()}
    found = {"clauses": float(count)}
    pairs = {
        "saving_use": ("saved", "used"),
        "saving_proof": ("saved", "core_uses"),
        "use_proof": ("used", "core_uses"),
    }
    for column, names in pairs.items():
        if ranked.keys() >= set(names):
            a, b = (ranked[name] for name in names)
            found[column] = (a * b).sum() / (np.sqrt((a * a).sum() * (b * b).sum()) or np.nan)
    if "core_uses" in clauses:
        in_core = clauses["core_uses"] > 0
        found["in_core"] = in_core.mean()
        if "saved" in clauses:
            found["saving_in_core"] = (clauses["saved"] * in_core).sum() / (clauses["saved"].sum() or np.nan)
    return found


def of_runs(reader: Reader, ask: Request, runs: pd.DataFrame) -> pd.DataFrame:
    """The rows of the query, from a row per run."""
    rows = {}
    for run in runs["run_id"]:
        clauses = totals(reader, int(run), ask["counter"], ask["discount"])
        if any(map(len, clauses.values())):
            rows[run] = figures(clauses, ask["discount"])
    frame = runs.join(pd.DataFrame(list(rows.values()), list(rows), FIGURES, float), "run_id", "inner")
    frame["clauses"] = (frame["clauses"] / frame["clause_rate"]).round().astype(np.int64)
    return frame[["run_id", *FIGURES, "instance", "solver"]].reset_index(drop=True)


def check_savings(reader: Reader, ask: Request) -> Request:
    runs = ask.counted
    measured = runs["measures"].astype(object).fillna("usefulness").str.contains("usefulness")
    if len(without := runs["run_id"][(runs["source"] == "proof") | ((runs["source"] == "run") & ~measured)]):
        reader.note(f"Run {spans(without)} has no savings, so the figures that need them are empty.")
    return ask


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
        per_run,
        remarks={
            "saving_use": "the rank correlation of saving with use is {}",
            "use_proof": "of use with the proof {}",
        },
    ),
)
def agreement_of_views(ask: Request) -> str:
    """How far a clause's saving, its use in analysis and its use in the proof agree.

    Each figure is a rank correlation over a run's clauses; those with the proof need an UNSAT run that measured it. Two
    things would make them agree by construction, and are discounted: a conflict is both a saving and a use, so only
    uses as a reason count; and a long life brings more of everything, so clauses are ranked among those of like
    lifetime.
    """
    return f"""
        SELECT run_id, g.instance, g.solver, coalesce(clause_rate, 1) AS clause_rate
        FROM runs JOIN run_groups g USING (run_id) WHERE {ask.chosen} ORDER BY run_id"""
