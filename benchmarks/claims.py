"""The papers' claims, each as one figure per instance and a threshold for their mean."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from analysis import compare
from analysis.ranking import all_shares, per_instance
from analysis.resampling import mean_with_interval
from examples.encodings import VERTICES
from queries import query
from queries.reader import open_reader

HIGH_SIM, LOW_SIM = 0.7, 0.1


class Claim(NamedTuple):
    claim: str  # empty for a figure that only gives context
    figure: str
    values: ArrayLike
    above: float = -np.inf
    below: float = np.inf

    def row(self) -> dict[str, str | int]:
        mean, low, high = mean_with_interval(self.values)
        needs = f"above {self.above:g}" if self.above > -np.inf else f"below {self.below:g}"
        held, failed = low > self.above and high < self.below, high <= self.above or low >= self.below
        return {
            "Claim": self.claim,
            "Figure": self.figure,
            "Mean (95% interval)": f"{mean:.3f} ({low:.3f} to {high:.3f})",
            "n": int(np.count_nonzero(~np.isnan(np.asarray(self.values, float)))),
            "Needs": needs if self.claim else "",
            "Verdict": ("Held" if held else "Did not hold" if failed else "Not shown") if self.claim else "",
        }


def on_glue_and_size(db: Path, runs: Sequence[int]) -> Iterator[Claim]:
    with open_reader(db) as reader:
        kept = per_instance(all_shares(reader, runs, keep=[0.25])).droplevel("keep").unstack("feature")
    lead = kept["glue"] - kept["size"]
    yield Claim("Glue separates better than size", "Saving kept by glue, minus that by size", lead, 0)
    for feature in ("glue", "size", "activity", "recent_use", "past_saving"):
        yield Claim("", f"Saving kept by {feature.replace('_', ' ')}", kept[feature])
    sql = """SELECT log2(nullif(avg(props) FILTER (size >= 12), 0) / nullif(avg(props) FILTER (size < 12), 0)) AS x
             FROM data JOIN runs USING (run_id) WHERE glue BETWEEN 2 AND 4 AND size >= 2
             GROUP BY instance_hash ORDER BY instance_hash"""
    figure = "log2 of the mean saving at sizes from 12 over that at smaller ones, for glue 2 to 4"
    yield Claim("Long clauses of low glue save most", figure, query(sql, db, runs=runs)["x"], 0)
    gain = kept["glue_then_larger"] - kept["glue"]
    figure = "Saving kept by low glue then larger size, minus that by glue"
    yield Claim("So they are the best to keep", figure, gain, 0)


def on_stickiness(db: Path, runs: Sequence[int], encodings: Path) -> Iterator[Claim]:
    listed = query("SELECT run_id, instance_hash, seed, preset FROM runs ORDER BY ALL", db, runs=runs)
    seeds, solvers, unpreprocessed = [], [], []
    for _, rows in listed.sort_values(["preset", "seed"]).groupby("instance_hash"):
        seeds.append(compare(rows["run_id"][rows["preset"] == "glucose4"].tolist(), db).iloc[0])
        presets = compare(rows["run_id"][rows["seed"] == 1].tolist(), db)
        solvers.append(presets["sim"].mean())
        preprocessed = rows["run_id"][rows["preset"] == "glueminisat"].tolist()
        unpreprocessed.append(presets["sim"][~presets[["run_a", "run_b"]].isin(preprocessed).any(axis=1)].mean())
    pairs = pd.DataFrame(seeds)
    yield Claim("Seeds agree", "Sim of two seeds of glucose4", pairs["sim"], HIGH_SIM)
    yield Claim("Solvers agree", "Sim of two presets, mean over the pairs", solvers, HIGH_SIM)
    yield Claim("They agree without elimination", "The same without glueminisat", unpreprocessed, HIGH_SIM)
    yield Claim("Permuted names give nearly 0", "Baseline of the two seeds", pairs["baseline"], below=LOW_SIM)
    yield Claim(
        "Seeds agree beyond chance", "Sim of the two seeds, minus its baseline", pairs["sim"] - pairs["baseline"], 0
    )
    sql = """WITH early AS (
                 SELECT instance_hash,
                        arg_max(sim_final, s.conflicts) AS final, arg_max(sim_window, s.conflicts) AS windows
                 FROM settling s JOIN runs r USING (run_id)
                 WHERE 8 * s.conflicts <= r.conflicts GROUP BY run_id, instance_hash
             )
             SELECT avg(final) AS final, avg(windows) AS windows
             FROM early GROUP BY instance_hash ORDER BY instance_hash"""
    early = query(sql, db, runs=runs)
    yield Claim("It settles early", "Sim with the end, at the last point in the first eighth", early["final"], HIGH_SIM)
    yield Claim("", "Sim of the two disjoint windows before that point", early["windows"])
    yield from on_encodings(encodings)


def on_encodings(db: Path) -> Iterator[Claim]:
    graphs = []
    for _, rows in query("SELECT run_id, family, instance FROM runs ORDER BY 2, 3, seed", db).groupby("family"):
        pairs = compare(rows["run_id"].tolist(), db, variables=range(1, VERTICES + 1))
        same = np.array([a == b for a, b in combinations(rows["instance"], 2)])
        graphs.append((pairs["sim"][~same].mean(), pairs["baseline"][~same].mean(), pairs["sim"][same].mean()))
    across, baseline, within = np.array(graphs).T
    yield Claim("It survives another encoding", "Sim of two encodings, over the graph's variables", across, HIGH_SIM)
    yield Claim("", "Its baseline", baseline)
    yield Claim("", "Sim of two seeds on one encoding", within)


def on_glue_decisions(db: Path, runs: Sequence[int]) -> Iterator[Claim]:
    for solver, rows in query("glue-by-instance", db, runs=runs).groupby("solver"):
        rate, share = rows["glue_lr"] - rows["nonglue_lr"], rows["glue_share"] - rows["gf"]
        yield Claim(f"Glue decisions learn faster: {solver}", "Glue LR minus nonglue LR", rate, 0)
        yield Claim(f"They exceed their share: {solver}", "Share of decisions minus GF", share, 0)


def on_glue_bumping(db: Path) -> Iterator[Claim]:
    duels = query("solver-scatter", db)
    duels["slower"] = duels["solver_seconds"] - duels["baseline_seconds"]
    for baseline, rows in duels.groupby("baseline"):
        yield Claim(f"It lowers PAR-2: {baseline}", "Change per instance, in seconds", rows["slower"], below=0)
    decided = duels[duels["slower"] != 0]
    follows = (decided["slower"] < 0) == (decided["solver_g2l"] > decided["baseline_g2l"])
    figure = "Share of pairs in which the faster has the higher G2L"
    yield Claim("G2L follows the better solver", figure, follows.groupby(decided["instance"]).mean(), 0.5)
    sql = """SELECT avg((c.glue_clauses / c.learnt_clauses > r.glue_clauses / r.learnt_clauses)::INT) AS falls
             FROM cleanings c JOIN runs r USING (run_id) WHERE cleanno = 0 AND NOT partial
             GROUP BY instance_hash ORDER BY instance_hash"""
    yield Claim("", "Share of runs whose G2L is higher at the first cleaning than at the end", query(sql, db)["falls"])
