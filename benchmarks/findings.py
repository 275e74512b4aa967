"""Measures folders of formulas, and writes docs/findings.md with its plots from the template beside this file.

The runs are kept in findings-work/, so the same command again does only what is missing. Delete it to start afresh.
"""

import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
from analysis.resampling import entries, over_runs
from jinja2 import Environment, StrictUndefined

from analysis.headlines import quoted
from analysis.plots.drawing import describe, house_style, instance_name
from analysis.plots.gallery import draw, save
from analysis.plots.rules import draw_rank
from analysis.ranking import all_shares, summarise
from analysis.tables import as_lines
from benchmarks import claims
from benchmarks.claims import Claim
from benchmarks.common import arguments
from examples import encodings
from queries.reader import Reader, open_reader
from queries.spans import spans
from tracker import Job, sweep

WORK, DOCS = Path("findings-work"), Path("docs")
CORPUS, ENCODED = WORK / "corpus.duckdb", WORK / "encodings.duckdb"
BASE, SEEDS, SPARING = "glucose4", (1, 2, 3), {"spare_rate": 0.1}
GRAPHS, GRAPH_CONFLICTS = 5, 30_000
# The runs that speak for each preset; those whose spared sample is ranked; and those with Glue Bumping.
MEASURED = [
    Job(BASE, measure="usefulness,stickiness,propagation,proof,work"),
    Job("kissat4", SPARING, measure="usefulness,stickiness"),
]
SPARED = [Job(BASE, SPARING, measure="usefulness"), MEASURED[1]]
BUMPED = [Job(f"{BASE}+gb", measure="none")]


def measure(paths: Sequence[str], max_conflicts: int) -> None:
    for job in [*MEASURED, *SPARED, *BUMPED]:
        sweep(paths, replace(job, max_conflicts=max_conflicts), CORPUS, seeds=SEEDS)


def measure_encodings() -> None:
    for graph in range(GRAPHS):
        encodings.write(WORK / "graphs" / str(graph), graph)
    job = Job(BASE, measure="stickiness", sticky_vars=f"1-{encodings.VERTICES}", max_conflicts=GRAPH_CONFLICTS)
    sweep([WORK / "graphs"], job, ENCODED, seeds=SEEDS[:2], jobs=1)


class Study:
    """The figures that the template may quote."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        runs, solvers = entries(reader, None), [job.solver for job in MEASURED + SPARED + BUMPED]
        self.runs = runs[runs["solver"].isin(solvers) & (runs["status"] != "INTERRUPTED")]
        self.measured, self.spared, self.bumped = map(self.runs_of, (MEASURED, SPARED, BUMPED))
        self.plain = self.runs_of(MEASURED[:1])
        self.shares = {job.preset: self.rank(self.runs_of([job])) for job in SPARED}
        self.topics = {topic: self.judged(topic) for topic in ("glue", "keeping", "stickiness", "decisions", "bumping")}
        self.results = {claim.key: rows for topic in self.topics.values() for claim, rows in topic}
        self.rows = cache(self._rows)

    def runs_of(self, jobs: Iterable[Job]) -> tuple[int, ...]:
        return tuple(self.runs["run_id"][self.runs["solver"].isin([job.solver for job in jobs])].tolist())

    def runs_of_preset(self, preset: str) -> tuple[int, ...]:
        return self.runs_of(job for job in MEASURED + BUMPED if job.preset == preset)

    def rank(self, runs: Sequence[int]) -> pd.DataFrame:
        return all_shares(self.reader, runs, keep=[0.25])

    def judged(self, topic: str) -> list[tuple[Claim, pd.DataFrame]]:
        reader, bases = self.reader, [job.preset.removesuffix("+gb") for job in BUMPED]
        found = {
            "glue": claims.on_glue(reader, self.measured, self.spared),
            "keeping": claims.on_keeping(reader, pd.concat(self.shares.values())),
            "stickiness": chain(claims.on_stickiness(reader, self.measured, BASE), claims.on_encodings(ENCODED)),
            "decisions": claims.on_glue_decisions(reader, self.measured),
            "bumping": claims.on_glue_bumping(reader, self.measured + self.bumped, bases),
        }
        return [(claim, claim.results()) for claim in found[topic]]

    def _rows(self, query: str, runs: tuple[int, ...], **params: Any) -> pd.DataFrame:
        return self.reader.named(query, runs, params)

    def figure(self, key: str, preset: str = BASE, percent: bool = False) -> str:
        return quoted(self.results[key].reindex([preset]).iloc[0], "value", percent=percent)

    def cell(self, frame: pd.DataFrame, where: str, value: str, interval: str = "", percent: bool = False) -> str:
        return quoted(first_row(frame.query(where)), value, interval, percent)

    def mean(self, frame: pd.DataFrame, column: str, percent: bool = False) -> str:
        """Of a query with a row per run."""
        means = over_runs(self.reader, frame, [column], "share" if percent else "linear")[0]
        return quoted(first_row(means), "value", percent=percent)

    def families(self, key: str, low: float, high: float) -> str:
        """Those whose median instance has a value in this range."""
        (values,) = (claim.values for topic in self.topics.values() for claim, _ in topic if claim.key == key)
        medians = values.xs(BASE).groupby("family").median()
        return ", ".join(medians.index[medians.between(low, high)])

    def verdicts(self, topic: str) -> str:
        most, rows = self.runs["formula"].nunique(), []
        for claim, results in self.topics[topic]:
            row = {"Claim": claim.claim, "Figure": claim.figure, "Needs": claim.needs}
            for preset, found in results.iterrows():
                count = f", n = {found['instances']}" * int(found["instances"] != most)
                row[str(preset)] = quoted(found, "value") + count + f": {found['verdict']}" * bool(claim.claim)
            rows.append(row)
        return markdown(pd.DataFrame(rows))

    def overview(self) -> str:
        runs = self.runs.assign(solved=self.runs["status"].isin(["SAT", "UNSAT"])).groupby("solver", sort=False)
        columns = {"Run numbers": ("run_id", lambda ids: spans(sorted(ids))), "Seeds": ("seed", "nunique")}
        columns |= {"Runs": ("run_id", "size"), "With an answer": ("solved", "sum")}
        return markdown(runs.agg(**columns).rename_axis("Solver").reset_index())

    def corpus(self) -> str:
        names = self.runs.drop_duplicates("formula").set_index("family")["instance"].map(lambda f: instance_name(f, 60))
        listed = names.groupby("family").agg(lambda own: ", ".join(sorted(own)))
        return markdown(pd.DataFrame({"Family": listed.index, "Instances": listed.to_numpy()}))

    def draw_plots(self) -> None:
        runs = dict.fromkeys(["glue-vs-size", "heat-map", "learning-rate", "glue-bias"], self.measured)
        runs |= {"proof": self.plain, "settling": self.measured, "race": self.plain + self.bumped}
        figures = {name: draw(self.reader, name, chosen) for name, chosen in runs.items()}
        ranks = summarise(self.shares["kissat4"])
        with house_style():
            figures["rank"] = draw_rank(ranks, describe(self.reader, ranks.attrs["runs"]))
        (DOCS / "plots").mkdir(parents=True, exist_ok=True)
        for name, figure in figures.items():
            save(figure, DOCS / "plots" / f"{name}.png", "png", dpi=130)

    def page(self) -> str:
        environment = Environment(undefined=StrictUndefined, keep_trailing_newline=True, trim_blocks=True)
        template = environment.from_string(Path(__file__).with_name("findings.md").read_text(encoding="utf-8"))
        quoting = {name: getattr(self, name) for name in ("rows", "figure", "cell", "mean", "verdicts")}
        return template.render(study=self, spans=spans, graphs=GRAPHS, graph_conflicts=GRAPH_CONFLICTS, **quoting)


def first_row(frame: pd.DataFrame) -> "pd.Series[Any]":
    """All NaN where a small corpus gives none."""
    return frame.reset_index(drop=True).reindex([0]).iloc[0]


def markdown(frame: pd.DataFrame) -> str:
    return "\n".join(re.sub(r"(?<=-)-+|(?<= ) +", "", line) for line in as_lines(frame, markdown=True))


def main() -> None:
    args = arguments(__doc__, max_conflicts=100_000)
    logging.basicConfig(level=logging.ERROR)
    WORK.mkdir(exist_ok=True)
    measure(args.instances, args.max_conflicts)
    measure_encodings()
    with open_reader(CORPUS) as reader:
        study = Study(reader)
        study.draw_plots()
        (DOCS / "findings.md").write_text(study.page(), encoding="utf-8")
    print(f"Wrote {DOCS / 'findings.md'}")


if __name__ == "__main__":
    main()
