"""One self-contained HTML page with all that the chosen runs' rows support."""

import base64
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.plots.gallery import PLOTS, draw, save
from analysis.racing import duels, standings
from analysis.reports.tables import is_numeric, readable, records
from analysis.reports.verdicts import race_verdict, rank_verdict
from analysis.rules.ranking import ranks
from analysis.rules.rounds import STORED_ROWS
from analysis.similarity import comparable_groups, compare_runs
from queries.errors import DatabaseError, NoRowsError
from queries.exporting import replacing
from queries.figures.asking import ask_named
from queries.figures.catalog import named_query
from queries.figures.choosing import choose_runs
from queries.figures.competitions import unlike_measures
from queries.figures.similarity import mean_sim
from queries.figures.wording import describe
from queries.home import expanding_home
from queries.reader import Reader, Runs, open_reader
from queries.spans import spans
from queries.storage.database import DEFAULT_DATABASE
from queries.storage.store import find_runs, runs_on_instance
from queries.texts import printable_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 200
DPI, PIXELS_PER_INCH = 170, 125
MOST_COMPARED, MOST_IN_MATRIX, MOST_INSTANCES = 4, 8, 10  # each pair of runs takes a good part of a second


class Item(NamedTuple):
    query: str
    plot: str | None = None
    reading: str = ""  # of the plot
    one_run: bool = False  # shown for the latest run alone
    params: dict[str, str] | None = None  # beyond those that all sections share
    timed: bool = False  # shown only where seconds can be compared


CHAPTERS = {
    "What clauses saved": [
        Item("glue-or-size", "glue-or-size"),
        Item("by-glue", "glue-vs-size", "The steeper a curve, the better that feature tells clauses apart."),
        Item("by-size"),
        Item("trend", "trend", "The plot shows in which families long clauses save more.", params={"x": "size"}),
        Item("by-age", "by-age", params={"bands": "doubling"}),
        Item("glue-vs-size", "heat-map"),
        Item("concentration", "concentration"),
        Item("top-clauses"),
        Item("by-feature", "by-feature"),
    ],
    "Which clauses to keep": [
        Item("rent", "rent", params={"by": "glue"}),
        Item("use-by-size", "use-by-size"),
        Item("life-by-size", "life-by-size"),
        Item("proof-by-glue", "proof"),
        Item("agreement", "agreement"),
        Item("propagation-by-glue", "propagation"),
        Item("quality", "quality"),
        Item("activation", "activation"),
    ],
    "Where the search goes": [
        Item("profile", "profile", one_run=True),
        Item("group-stickiness", "group-stickiness", one_run=True),
    ],
    "Stickiness": [
        Item("stickiest", "stickiness", "A dark block is a group of variables that move together.", one_run=True),
        Item("sticky-groups", "sticky-groups", one_run=True),
        Item("stickiness-distribution", one_run=True),
        Item("settling", "settling"),
        Item("clause-stickiness", "clause-stickiness"),
    ],
    "Solvers": [
        Item("cactus", "cactus", "The higher and further left a curve, the better the solver."),
        Item("solver-scatter", "solver-scatter", "Below the diagonal, the solver on the upright axis needs less."),
        Item("solved-difference", "solved-difference"),
        Item("par2", timed=True),
        Item("by-family", timed=True),
        Item("exclusive", timed=True),
    ],
    "Glue variables": [
        Item("glue-efficiency", "learning-rate"),
        Item("glue-lead"),
        Item("glue-bias", "glue-bias"),
        Item("glue-rates", "albd"),
        Item("glue-over-time", "glue-over-time", one_run=True),
        Item("techniques", one_run=True),
    ],
}


@dataclass
class Section:
    name: str  # of its query, and of its place in the page
    title: str
    reading: str
    frame: pd.DataFrame
    command: str
    result: str  # the verdict
    sql: str = ""
    images: list[tuple[str, str, int]] = field(default_factory=list)  # description, PNG in base 64, width in pixels

    def add(self, figure: "Figure", description: str) -> None:
        buffer = io.BytesIO()
        save(figure, buffer, "png", dpi=DPI)
        width = round(figure.get_figwidth() * PIXELS_PER_INCH)
        self.images.append((description, base64.b64encode(buffer.getvalue()).decode(), width))


def run_flag(run_ids: Sequence[int]) -> str:
    return f"--run {spans(sorted(run_ids))}"


def query_section(reader: Reader, item: Item, run_ids: list[int], by: str = "seconds") -> Iterator[Section]:
    query = named_query(item.query)
    wanted = {"bands": "true", "solvers": "apart", "by": by} | (item.params or {})
    params = {name: value for name, value in wanted.items() if name in query.parameters}
    having = [run for run in reader.runs_with(query.needs(query.bind(params))) if run in run_ids]
    having = having[-1:] if item.one_run else having
    if not having or (item.timed and by != "seconds"):
        return
    answer = ask_named(reader, item.query, having, params)
    if answer.table.empty:
        return
    flags = "".join(f" --param {name}={value}" for name, value in params.items())
    command, reading = f"track query {item.query} {run_flag(having)}{flags}", f"{item.reading} {query.reading}".strip()
    frame = answer.table
    section = Section(
        item.query, query.summary.rstrip("."), reading, frame, command, answer.verdict, frame.attrs["sql"]
    )
    if item.plot:
        with suppress(NoRowsError):
            section.add(draw(reader, item.plot, having, params), PLOTS[item.plot].summary)
    yield section


def rank_section(reader: Reader, run_ids: list[int]) -> Iterator[Section]:
    having = [run for run in reader.runs_with("data") if run in run_ids]
    with suppress(NoRowsError):
        frame = ranks(reader, having)
        reading = (
            "At each cleaning the clauses are ordered by a feature, and the best are kept. The longer a bar, the more "
            "of the next round's saving they held; random order and perfect foresight are the two ends of the scale."
        )
        command = f"track rank {run_flag(having)}"
        section = Section("rank", PLOTS["rank"].summary, reading, frame, command, rank_verdict(frame), STORED_ROWS)
        section.add(draw(reader, "rank", having), section.title)
        yield section


def solver_sections(reader: Reader, run_ids: list[int]) -> Iterator[Section]:
    """Nothing unless two solvers met. Seconds count only where every run had a time limit and the same measures."""
    runs = choose_runs(reader, run_ids, contest=True)
    if not runs.groupby("formula")["solver"].nunique().gt(1).any():
        return
    by = "seconds" if runs["time_limit"].notna().all() and not unlike_measures(runs) else "effort"
    with suppress(NoRowsError):
        table = standings(duels(reader, None, run_ids, "effort", None))
        reading = "Below 1, a solver needs less work than the baseline. This count is the same on any machine."
        section = Section("race", "The race", reading, table, f"track race {run_flag(run_ids)}", race_verdict(table))
        section.add(draw(reader, "race", run_ids), PLOTS["race"].summary)
        yield section
    for item in CHAPTERS["Solvers"]:
        yield from query_section(reader, item, run_ids, by)


def sim_section(reader: Reader, run_ids: list[int]) -> Iterator[Section]:
    groups = comparable_groups(reader, run_ids)
    if groups:
        names = [find_runs(reader.connection, run_id=group[0])[0]["instance"] for group in groups]
        pairs = [
            compare_runs(reader, group[:MOST_COMPARED], intervals=len(groups) <= MOST_INSTANCES) for group in groups
        ]
        frames = [frame.assign(instance=name) for frame, name in zip(pairs, names, strict=True)]
        reading = (
            "Sim is 1 for equal stickiness. Read it beside the baseline, which permuted names give by chance. "
            f"The table has up to {MOST_COMPARED} runs on each instance; the plots show the last instance."
        )
        command = f"track compare {' '.join(map(str, groups[-1]))}"
        frame, query = pd.concat(frames, ignore_index=True), named_query("sim")
        section = Section("sim", "Sim between runs", reading, frame, command, mean_sim(reader, frame), query.sql)
        with suppress(NoRowsError):
            section.add(draw(reader, "sim-matrix", groups[-1][:MOST_IN_MATRIX]), PLOTS["sim-matrix"].summary)
            section.add(draw(reader, "stickiness-scatter", groups[-1][:2]), PLOTS["stickiness-scatter"].summary)
        yield section


def table_of(frame: pd.DataFrame) -> dict[str, Any]:
    if frame.columns[-1] == "solver" and frame["solver"].nunique() > 1:  # else it would scroll out of sight
        frame = frame[["solver", *frame.columns[:-1]]]
    rows = [[readable(value) for value in row] for row in records(frame.head(MOST_ROWS))]
    return {"columns": list(frame.columns), "numeric": is_numeric(frame), "rows": rows, "total": len(frame)}


def render(reader: Reader, run_ids: list[int]) -> str:
    runs = [row for row in find_runs(reader.connection) if row["run_id"] in run_ids]
    chapters = {
        title: list(solver_sections(reader, run_ids))
        if title == "Solvers"
        else [section for item in items for section in query_section(reader, item, run_ids)]
        for title, items in CHAPTERS.items()
    }
    chapters["Which clauses to keep"][:0] = rank_section(reader, run_ids)
    chapters["Stickiness"][:0] = sim_section(reader, run_ids)
    contradictions = reader.contradictions(run_ids)
    environment = Environment(loader=PackageLoader("analysis.reports"), autoescape=True, undefined=StrictUndefined)
    return environment.get_template("report.html").render(
        title=describe(reader, run_ids),
        runs=runs,
        overview=ask_named(reader, "runs", run_ids).table.dropna(axis=1, how="all"),
        versions=sorted({run["version"] for run in runs if run["version"]}),
        contradictions=contradictions,
        warnings=[text for text in reader.warnings if text not in contradictions],
        notices=reader.notices,
        chapters={title: sections for title, sections in chapters.items() if sections},
        table_of=table_of,
    )


@expanding_home("out", "db")
def report(
    out: str | Path, db: str | Path = DEFAULT_DATABASE, *, runs: Runs = None, instance: str | None = None
) -> None:
    """Write the report on some runs, on one instance, or by default on the whole database."""
    with replacing(out, db) as partial, open_reader(db) as reader:
        run_ids = reader.choose(runs)
        if instance:
            run_ids = [
                row["run_id"] for row in runs_on_instance(reader.connection, instance) if row["run_id"] in run_ids
            ]
        if not run_ids:
            raise DatabaseError("There is no run to report on. Make one with `track run FILE`.")
        partial.write_text(printable_lines(render(reader, run_ids)), encoding="utf-8")
