"""One self-contained HTML page with all that the chosen runs' rows support."""

import base64
import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from analysis.plots.drawing import describe, house_style, shorten
from analysis.plots.gallery import PLOTS, draw, save
from analysis.plots.rules import draw_race, draw_rank
from analysis.racing import duels, standings
from analysis.ranking import all_shares, summarise
from analysis.similarity import comparable_groups, compare_runs
from analysis.tables import is_numeric, readable, records
from queries.catalog import named_query, read_sql
from queries.database import DEFAULT_DATABASE
from queries.errors import DatabaseError
from queries.exporting import replacing
from queries.reader import NoRowsError, Reader, Runs, open_reader
from queries.store import find_runs, runs_on_instance

MOST_ROWS = 200
MOST_COMPARED, MOST_IN_MATRIX, MOST_INSTANCES = 4, 8, 10  # each pair of runs takes a good part of a second


class Item(NamedTuple):
    query: str
    plot: str | None = None
    reading: str = ""  # of the plot
    one_run: bool = False  # shown for the latest run alone
    params: dict[str, str] | None = None


BANDS = {"bands": "true"}
CHAPTERS = {
    "Solvers": [
        Item("par2"),
        Item("cactus", "cactus", "The higher and further left a curve, the better the solver."),
        Item("by-family"),
        Item("solved-difference", "solved-difference"),
        Item("solver-scatter", "solver-scatter", "Below the diagonal, the solver on the upright axis is faster."),
        Item("exclusive"),
    ],
    "What clauses saved": [
        Item(
            "by-glue", "glue-vs-size", "The steeper a curve, the better that feature tells clauses apart.", params=BANDS
        ),
        Item("by-size", params=BANDS),
        Item(
            "glue-vs-size",
            "heat-map",
            "If long clauses of low glue are best, the bottom right is brightest.",
            params=BANDS,
        ),
        Item("concentration", "concentration"),
        Item("top-clauses"),
    ],
    "Which clauses to keep": [
        Item("agreement", "agreement"),
        Item("propagation-by-glue", "propagation"),
        Item("quality", "quality"),
        Item("activation", "activation"),
        Item("proof-by-glue", "proof"),
    ],
    "Stickiness": [
        Item("stickiest", "stickiness", "A dark block is a group of variables that move together.", one_run=True),
        Item("sticky-groups", "sticky-groups", one_run=True),
        Item("stickiness-distribution", one_run=True),
        Item("settling", "settling"),
        Item("clause-stickiness", "clause-stickiness"),
    ],
    "Glue variables": [
        Item("glue-efficiency", "learning-rate"),
        Item("glue-bias", "glue-bias"),
        Item("glue-rates", "albd"),
        Item("glue-over-time", "glue-over-time", one_run=True),
        Item("techniques", one_run=True),
    ],
}


@dataclass
class Section:
    title: str
    reading: str
    frame: pd.DataFrame
    command: str
    sql: str
    images: list[tuple[str, str]] = field(default_factory=list)  # description, and PNG in base 64

    def add(self, figure: Figure, description: str) -> None:
        buffer = io.BytesIO()
        save(figure, buffer, "png", dpi=130)
        self.images.append((description, base64.b64encode(buffer.getvalue()).decode()))


def run_flag(run_ids: Sequence[int]) -> str:
    unbroken = len(run_ids) > 2 and list(run_ids) == list(range(run_ids[0], run_ids[-1] + 1))
    return f"--run {run_ids[0]}-{run_ids[-1]}" if unbroken else f"--run {','.join(map(str, run_ids))}"


def query_section(reader: Reader, item: Item, run_ids: list[int]) -> Iterator[Section]:
    query = named_query(item.query)
    having = [run for run in reader.runs_with(query.table) if run in run_ids]
    having = having[-1:] if item.one_run else having
    if not having or (frame := reader.named(item.query, having, item.params)).empty:
        return
    flags = "".join(f" --param {name}={value}" for name, value in (item.params or {}).items())
    command = f"track query {item.query} {run_flag(having)}{flags}"
    section = Section(query.summary.rstrip("."), f"{item.reading} {query.reading}".strip(), frame, command, query.sql)
    if item.plot:
        with suppress(NoRowsError):
            section.add(draw(reader, item.plot, having), PLOTS[item.plot].summary)
    yield section


def rank_section(reader: Reader, run_ids: list[int]) -> Iterator[Section]:
    having = [run for run in reader.runs_with("data") if run in run_ids]
    with suppress(NoRowsError):
        frame = summarise(all_shares(reader, having))
        reading = (
            "At each cleaning the clauses are ordered by a feature, and the best are kept. The longer a bar, the more "
            "of the next round's saving they held; random order and perfect foresight are the two ends of the scale."
        )
        section = Section(
            PLOTS["rank"].summary, reading, frame, f"track rank {run_flag(having)}", read_sql("parts/rounds")
        )
        with house_style():
            figure = draw_rank(frame, describe(reader, frame.attrs["runs"], shorten))
        section.add(figure, section.title)
        yield section


def race_section(reader: Reader, run_ids: list[int]) -> Iterator[Section]:
    with suppress(NoRowsError):
        by_instance = duels(reader, None, run_ids, "bogoprops", None)
        reading = "Below 1, a solver needs less work than the baseline."
        section = Section("The race", reading, standings(by_instance), f"track race {run_flag(run_ids)}", "")
        with house_style():
            section.add(draw_race(by_instance), PLOTS["race"].summary)
        yield section


def sim_section(reader: Reader, run_ids: list[int]) -> Iterator[Section]:
    groups = comparable_groups(reader, run_ids)[-MOST_INSTANCES:]
    if groups:
        names = [find_runs(reader.connection, run_id=group[0])[0]["instance"] for group in groups]
        pairs = [compare_runs(reader, group[:MOST_COMPARED]) for group in groups]
        frames = [frame.assign(instance=name) for frame, name in zip(pairs, names, strict=True)]
        reading = (
            "Sim is 1 for equal stickiness. Read it beside the baseline, which permuted names give by chance. "
            f"The table has up to {MOST_COMPARED} runs on each of the last {MOST_INSTANCES} instances."
        )
        command = f"track compare {' '.join(map(str, groups[-1]))}"
        section = Section("Sim between runs", reading, pd.concat(frames), command, named_query("sim").sql)
        with suppress(NoRowsError):
            section.add(draw(reader, "sim-matrix", groups[-1][:MOST_IN_MATRIX]), PLOTS["sim-matrix"].summary)
            section.add(draw(reader, "stickiness-scatter", groups[-1][:2]), PLOTS["stickiness-scatter"].summary)
        yield section


def table_of(frame: pd.DataFrame) -> dict[str, Any]:
    rows = [[readable(value) for value in row] for row in records(frame.head(MOST_ROWS))]
    return {"columns": list(frame.columns), "numeric": is_numeric(frame), "rows": rows, "total": len(frame)}


def render(reader: Reader, run_ids: list[int]) -> str:
    runs = [row for row in find_runs(reader.connection) if row["run_id"] in run_ids]
    chapters = {
        title: [section for item in items for section in query_section(reader, item, run_ids)]
        for title, items in CHAPTERS.items()
        if title != "Solvers" or len(runs) > 1
    }
    chapters["Which clauses to keep"][:0] = rank_section(reader, run_ids)
    chapters.get("Solvers", [])[:0] = race_section(reader, run_ids)
    chapters["Stickiness"][:0] = sim_section(reader, run_ids)
    environment = Environment(loader=PackageLoader("analysis"), autoescape=True, undefined=StrictUndefined)
    return environment.get_template("report.html").render(
        title=describe(reader, run_ids),
        runs=runs,
        overview=reader.named("runs", run_ids).dropna(axis=1, how="all"),
        versions=sorted({run["version"] for run in runs if run["version"]}),
        warnings=reader.warnings,
        chapters={title: sections for title, sections in chapters.items() if sections},
        table_of=table_of,
    )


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
        partial.write_text(render(reader, run_ids), encoding="utf-8")
