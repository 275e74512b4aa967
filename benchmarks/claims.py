"""The papers' claims, each as one figure per run or instance, and a threshold for their mean."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from analysis.resampling import LEAST_ROWS, Scale, entries, estimate

from analysis import compare
from analysis.racing import duels
from examples.encodings import VERTICES
from queries import query
from queries.reader import Reader

HIGH_SIM, LOW_SIM = 0.7, 0.1
KEYS = ["preset", "family", "formula"]


class Claim(NamedTuple):
    key: str  # by which the page's text quotes it
    claim: str  # empty for a figure that only gives context
    figure: str
    values: "pd.Series[float]"  # indexed by KEYS, and by run_id where a value is not a whole instance's
    above: float = -np.inf
    below: float = np.inf
    scale: Scale = "linear"
    geometric: bool = False

    def results(self) -> pd.DataFrame:
        """A row per preset."""
        values = self.values.astype(float)
        values = values[np.isfinite(values) & ((values > 0) | (not self.geometric))]
        rows = (values.apply(np.log) if self.geometric else values).rename("value").reset_index()
        found = estimate(rows, "value", ["preset"], scale=self.scale).set_index("preset")
        bounds = found[["value", "low", "high"]].astype(float).apply(np.exp if self.geometric else np.positive)
        held = (bounds["low"] > self.above) & (bounds["high"] < self.below)
        failed = (bounds["high"] <= self.above) | (bounds["low"] >= self.below)
        verdict = np.select([held, failed], ["held", "fell"], "not shown") if self.claim else ""
        return bounds.assign(instances=found["instances"], verdict=verdict)

    @property
    def needs(self) -> str:
        return "" if not self.claim else f"above {self.above:g}" if self.above > -np.inf else f"below {self.below:g}"


def keyed(reader: Reader, runs: Sequence[int], frame: pd.DataFrame, *more: str) -> pd.DataFrame:
    return frame.merge(entries(reader, runs)[["run_id", *KEYS, *more]], on="run_id")


CELLS = """
SELECT run_id, mode, spared, least(start_glue, 8) AS start_glue, least(glue, 8) AS end_glue,
       least(birth_glue, 8) AS birth_glue, start_size >= 12 AS start_long, size >= 12 AS end_long,
       birth_size >= 12 AS birth_long, start_glue >= 16 AS highest,
       if(born > began, -1, floor(log2(1 + greatest(began - born, 0) // 1000)))::INT AS age,
       count(*) AS rounds, sum(alive)::DOUBLE AS lived, sum(props)::DOUBLE AS saved
FROM data JOIN clauses USING (run_id, idx)
JOIN (SELECT run_id, cleanno, mode, lag(conflicts, 1, 0) OVER (PARTITION BY run_id ORDER BY cleanno) AS began
      FROM cleanings) USING (run_id, cleanno)
WHERE start_size >= 2 GROUP BY ALL"""


def rate_ratio(cells: pd.DataFrame, side: Any, per: str, within: Sequence[str]) -> "pd.Series[float]":
    """For each instance, the saving of the cells on one side over that of the others.

    It is Mantel and Haenszel's ratio, which compares only cells that agree in the columns `within`.
    """
    a, b = (cells[chosen].groupby([*KEYS, *within])[["rounds", "lived", "saved"]].sum() for chosen in (side, ~side))
    a, b = a.align(b, "inner")
    top, bottom = ((x["saved"] * y[per] / (a[per] + b[per])).groupby(KEYS).sum() for x, y in ((a, b), (b, a)))
    enough = [x["rounds"].groupby(KEYS).sum() >= LEAST_ROWS for x in (a, b)]
    return (top / bottom)[enough[0] & enough[1]]


def on_glue(reader: Reader, runs: Sequence[int], spared_runs: Sequence[int]) -> Iterator[Claim]:
    every = sorted({*runs, *spared_runs})
    both = keyed(reader, every, reader.select(CELLS, every))
    cells, spared = both[both["run_id"].isin(runs)], both[both["run_id"].isin(spared_runs) & both["spared"]]

    def low(rows: pd.DataFrame, at: str = "start", per: str = "lived", within: Sequence[str] = ("age",)) -> Any:
        rows = rows[rows[f"{at}_glue"].isin([2, 8])]
        return rate_ratio(rows, rows[f"{at}_glue"] == 2, per, within)

    def long(at: str = "start", per: str = "lived", within: Sequence[str] = ("age",), glues: Any = (2, 4)) -> Any:
        rows = cells[cells[f"{at}_glue"].between(*glues)]
        return rate_ratio(rows, rows[f"{at}_long"], per, within)

    young, high, longer = cells[cells["start_glue"].between(2, 4)], cells[cells["start_glue"] == 8], long()
    highest, high_spared = high["highest"], spared[spared["start_glue"] == 8]
    ratios = [
        ("low", "Low glue saves more", "Glue 2 over glue 8 and up", low(cells)),
        ("low_birth", "", "By glue at birth", low(cells, "birth")),
        ("low_spared", "", "Among spared clauses alone", low(spared)),
        ("low_spared_birth", "", "The same, by glue at birth", low(spared, "birth")),
        *((f"low_{mode}", "", f"Rounds that end in {mode} mode", low(rows)) for mode, rows in cells.groupby("mode")),
        ("low_any_age", "", "Whatever the age", low(cells, within=())),
        ("low_round", "", "Whatever the age, per round", low(cells, "start", "rounds", ())),
        ("low_end", "", "The same, by glue at the round's end", low(cells, "end", "rounds", ())),
        ("highest", "", "Glue 16 and up over glue 8 to 15", rate_ratio(high, highest, "lived", ["age"])),
        (
            "highest_spared",
            "",
            "Among spared clauses alone",
            rate_ratio(high_spared, high_spared["highest"], "lived", ["age"]),
        ),
        ("highest_round", "", "Among all, whatever the age, per round", rate_ratio(high, highest, "rounds", ())),
        ("long", "Long clauses of low glue save most", "Glue 2 to 4: sizes from 12 over smaller ones", longer),
        ("long_same", "", "Within each glue", long(within=("age", "start_glue"))),
        ("long_lowest", "It is so at the lowest glues", "Glue 1 and 2 alone", long(glues=(1, 2))),
        ("long_round", "", "Glue 2 to 4, whatever the age, per round", long("start", "rounds", ())),
        ("long_end", "", "The same, by glue and size at the round's end", long("end", "rounds", ())),
        ("young", "", "Glue 2 to 4: newborn over older", rate_ratio(young, young["age"] < 0, "lived", ["start_glue"])),
    ]
    for key, claim, figure, values in ratios:
        yield Claim(key, claim, figure, values, 1, geometric=True)
        if values is longer:
            yield Claim(
                "long_share",
                "",
                "Share of instances where it is above 1",
                longer.dropna().gt(1).astype(float),
                scale="share",
            )


def on_keeping(reader: Reader, shares: pd.DataFrame) -> Iterator[Claim]:
    """`shares` are those of `all_shares`, for one share kept."""
    shares = shares.assign(kept=shares["share"] * shares["worth"]).drop(columns=["family", "formula"])
    sums = keyed(reader, list(shares["run_id"].unique()), shares).groupby([*KEYS, "run_id", "feature"])
    kept = (sums["kept"].sum() / sums["worth"].sum()).unstack("feature")
    yield Claim(
        "glue_size", "Glue separates better than size", "Kept by glue, less by size", kept["glue"] - kept["size"], 0
    )
    gain = kept["glue_then_larger"] - kept["glue"]
    yield Claim("larger", "Of one glue, keep the longer", "Kept by glue then larger size, less by glue", gain, 0)
    yield Claim("use_glue", "", "Kept by use_rate, less by glue", kept["use_rate"] - kept["glue"])
    for feature in ("use_rate", "activity", "glue", "size", "past_saving"):
        yield Claim(feature, "", f"Kept by {feature}", kept[feature], scale="share")


def on_stickiness(reader: Reader, runs: Sequence[int], base: str) -> Iterator[Claim]:
    about = entries(reader, runs).set_index("run_id")
    pairs = reader.named("sim", runs)
    a, b = (about.loc[pairs[side], KEYS].reset_index(drop=True) for side in ("run_a", "run_b"))
    pairs = pairs.join(a).assign(preset=a["preset"].mask(a["preset"] == base, b["preset"]))
    same, mixed = a["preset"] == b["preset"], (a["preset"] == base) != (b["preset"] == base)
    seeds, solvers = (pairs[chosen].groupby(KEYS)[["sim", "baseline"]].mean() for chosen in (same, mixed))
    yield Claim("seeds", "Seeds agree", "Sim of two seeds", seeds["sim"], HIGH_SIM, scale="share")
    figure = "Its baseline"
    yield Claim("chance", "Permuted names give nearly 0", figure, seeds["baseline"], below=LOW_SIM, scale="share")
    yield Claim("beyond", "Seeds agree beyond chance", "Sim less its baseline", seeds["sim"] - seeds["baseline"], 0)
    yield Claim("solvers", "Solvers agree", f"Sim with {base}", solvers["sim"], HIGH_SIM, scale="share")
    yield Claim("solvers_chance", "", figure, solvers["baseline"], scale="share")
    gain = solvers["sim"] - solvers["baseline"]
    yield Claim("solvers_beyond", "Solvers agree beyond chance", "Sim less its baseline", gain, 0)
    sql = """SELECT run_id, arg_max(sim_final, s.conflicts) AS final, arg_max(sim_window, s.conflicts) AS windows
             FROM settling s JOIN runs r USING (run_id) WHERE 8 * s.conflicts <= r.conflicts GROUP BY run_id"""
    early = keyed(reader, runs, reader.select(sql, runs)).set_index([*KEYS, "run_id"])
    figure = "Sim with the end, at the last point in the first eighth"
    yield Claim("early", "It settles early", figure, early["final"], HIGH_SIM, scale="share")
    yield Claim("windows", "", "Sim of the two disjoint windows before that point", early["windows"], scale="share")


def on_encodings(db: Path) -> Iterator[Claim]:
    graphs = {}
    listed = query("SELECT run_id, family, instance, preset FROM runs ORDER BY 2, 3, seed", db)
    for (preset, graph), rows in listed.groupby(["preset", "family"]):
        pairs = compare(rows["run_id"].tolist(), db, variables=range(1, VERTICES + 1))
        same = np.array([a == b for a, b in combinations(rows["instance"], 2)])
        graphs[preset, "graphs", graph] = *pairs[["sim", "baseline"]][~same].mean(), pairs["sim"][same].mean()
    sims = pd.DataFrame(graphs, index=["across", "baseline", "within"]).T.rename_axis(KEYS)
    yield Claim("encodings", "It survives another encoding", "Sim of two encodings", sims["across"], HIGH_SIM)
    yield Claim("encodings_chance", "", "Its baseline", sims["baseline"])
    yield Claim("encodings_seeds", "", "Sim of two seeds on one encoding", sims["within"])


def on_glue_decisions(reader: Reader, runs: Sequence[int]) -> Iterator[Claim]:
    presets = entries(reader, runs)[["solver", "preset"]].drop_duplicates()
    rows = reader.named("glue-by-instance", runs).merge(presets).set_index(KEYS)
    yield Claim("rate", "They learn faster", "Glue LR less nonglue LR", rows["glue_lr"] - rows["nonglue_lr"], 0)
    ratio = rows["glue_albd"] / rows["nonglue_albd"]
    yield Claim("albd", "They learn lower LBD", "Glue aLBD over nonglue aLBD", ratio, below=1, geometric=True)
    yield Claim("excess", "They exceed their share", "Share of decisions less share of variables", rows["excess"], 0)


def on_glue_bumping(reader: Reader, runs: Sequence[int], bases: Sequence[str]) -> Iterator[Claim]:
    about = entries(reader, runs)
    own = {base: about["run_id"][about["solver"].isin([base, f"{base}+gb"])].tolist() for base in bases}

    def ratios(by: str = "bogoprops", status: str | None = None, solved: bool = False) -> Any:
        races = pd.concat(duels(reader, base, ids, by, status).assign(preset=base) for base, ids in own.items())
        return races[~(races["unsolved"] & solved)].set_index(KEYS)["log_ratio"].apply(np.exp)

    yield Claim("gb", "It needs less work", "Bogoprops with it over without", ratios(), below=1, geometric=True)
    yield Claim("gb_solved", "", "On instances that every run solved", ratios(solved=True), geometric=True)
    yield Claim("gb_unsat", "", "On the UNSAT ones of those", ratios(status="unsat", solved=True), geometric=True)
    yield Claim("gb_conflicts", "", "Conflicts with it over without", ratios("conflicts"), geometric=True)
    sql = """WITH solved AS (FROM runs WHERE status IN ('SAT', 'UNSAT')),
             g2l AS (SELECT run_id, cleanno, glue_clauses / learnt_clauses AS g2l FROM cleanings WHERE NOT partial)
             SELECT a.run_id, any_value((a.bogoprops < b.bogoprops) = (x.g2l > y.g2l)) AS at_end,
                    arg_max((a.bogoprops < b.bogoprops) = (u.g2l > v.g2l), u.cleanno) AS alike
             FROM solved a
             JOIN solved b ON (b.solver, b.instance_hash, b.seed) = (a.solver || '+gb', a.instance_hash, a.seed)
             JOIN glue_stats x ON x.run_id = a.run_id JOIN glue_stats y ON y.run_id = b.run_id
             JOIN g2l u ON u.run_id = a.run_id JOIN g2l v ON v.run_id = b.run_id AND v.cleanno = u.cleanno
             WHERE x.g2l <> y.g2l AND u.g2l <> v.g2l GROUP BY a.run_id"""
    follows = keyed(reader, runs, reader.select(sql, runs)).set_index([*KEYS, "run_id"])
    claim, figure = "G2L follows the better solver", "Share of solved pairs in which less work has the higher G2L"
    yield Claim("g2l", claim, figure, follows["at_end"], 0.5, scale="share")
    figure = "The same, at the last cleaning that both reached"
    yield Claim("g2l_alike", "It does so at equal length", figure, follows["alike"], 0.5, scale="share")
