"""One self-contained HTML page with all that the chosen runs' rows support."""

import base64
import gc
import hashlib
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from joblib import Parallel, cpu_count, delayed

from analysis.reports.outline import CHAPTERS, MAIN, Item
from analysis.reports.page import Scope, Section, Table
from analysis.reports.tables import is_numeric, readable, records
from queries.errors import DatabaseError
from queries.figures.asking import ask_named
from queries.figures.choosing import choose_runs, described_runs
from queries.figures.competitions import unlike_measures
from queries.figures.splitting import groups_of_runs
from queries.figures.wording import capitalised, describe
from queries.home import expanding_home
from queries.outputs import replacing
from queries.reader import Reader, Runs, open_reader
from queries.storage.database import DEFAULT_DATABASE
from queries.storage.store import find_runs, runs_on_instance
from queries.texts import printable_lines

MOST_FAMILIES = 50  # that get views of their own: those with the most runs
MOST_WORKERS, LEAST_RUNS = 4, 12  # with fewer runs, a worker's imports would cost more than it saves
# The items that one worker makes together, since they share work. The longest come first, so that all end together.
TASKS: list[Sequence[Item]] = [
    [item for item in MAIN if item.name == "rank"],
    [item for item in MAIN if item.name == "glue-vs-size"],
    *list(CHAPTERS.values())[:3],
    *([item] for item in MAIN if item.name not in ("rank", "glue-vs-size")),
    *list(CHAPTERS.values())[3:],
]


def scope_of(reader: Reader, run_ids: list[int]) -> Scope:
    """Seconds can be compared only where every run had a time limit and the same measures."""
    with reader.holding_messages():  # each section tells its own
        contest, has = choose_runs(reader, run_ids, contest=True), set()
    if contest.groupby("formula")["solver"].nunique().gt(1).any():
        has.add("rivals")
        if contest["time_limit"].notna().all() and not unlike_measures(contest):
            has.add("clocks")
    groups = groups_of_runs(reader, run_ids, "family")
    if len(groups) > MOST_FAMILIES:
        reader.warn(
            f"Of the {len(groups):,} families, only the {MOST_FAMILIES} with most runs have views of their own."
        )
    largest = sorted(groups, key=lambda family: -len(groups[family].among or ()))[:MOST_FAMILIES]
    runs, names = described_runs(reader, run_ids), reader.instance_names()
    # A formula without a family is a family of its own, under its hash.
    formulas = {formula: names[run] for run, formula in zip(runs["run_id"], runs["formula"], strict=True)}
    families = [(formulas.get(family, family), choice) for family, choice in groups.items() if family in largest]
    return Scope(run_ids, families if len(families) > 1 else [], frozenset(has))


def all_sections(reader: Reader, scope: Scope) -> dict[str, Section]:
    """Drawing takes most of the time, and Matplotlib uses one core. So a large report is shared among processes."""
    file, workers = reader.shared_file(), min(cpu_count(), MOST_WORKERS)
    if file is None or workers == 1 or len(scope.run_ids) < LEAST_RUNS:
        from analysis.reports.sections import sections_of

        made = [sections_of(reader, items, scope) for items in TASKS]
    else:
        # As in `track` itself: searching the libraries' objects for cycles would take a good part of the time.
        pool = Parallel(workers, batch_size=1, initializer=gc.set_threshold, initargs=(400_000,))
        made = pool(delayed(_sections_in)(file, items, scope) for items in TASKS)
    return {section.name: section for sections in made for section in sections}


def _sections_in(file: Path, items: Sequence[Item], scope: Scope) -> list[Section]:
    """For a worker. Only it imports the libraries that draw."""
    from analysis.reports.sections import sections_of

    with open_reader(file) as reader:
        return sections_of(reader, items, scope)


def table_of_runs(reader: Reader, run_ids: list[int]) -> Table:
    frame = ask_named(reader, "runs", run_ids).table.dropna(axis=1, how="all")
    rows = [tuple(map(readable, row)) for row in records(frame)]
    return Table("", [name.removesuffix("_id").replace("_", " ") for name in frame], is_numeric(frame), rows, 0)


def render(reader: Reader, run_ids: list[int]) -> str:
    scope = scope_of(reader, run_ids)
    contradictions, warnings = reader.contradictions(run_ids), list(reader.warnings)
    sections = all_sections(reader, scope)
    for section in sections.values():
        for message in section.whole.messages:
            if message.is_warning:  # the page has the notices
                reader.tell(message)

    def present(items: Sequence[Item]) -> list[Section]:
        return [sections[item.name] for item in items if item.name in sections]

    chosen = set(run_ids)
    runs = [row for row in find_runs(reader.connection) if row["run_id"] in chosen]
    environment = Environment(
        loader=PackageLoader("analysis.reports"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("report.html").render(
        title=capitalised(describe(reader, run_ids)),
        versions=sorted({run["version"] for run in runs if run["version"]}),
        warnings=[*contradictions, *warnings],
        families=[name for name, _ in scope.families],
        main=present(MAIN),
        chapters={title: present(items) for title, items in CHAPTERS.items() if present(items)},
        runs=runs,
        overview=table_of_runs(reader, run_ids),
        **_script(),
    )


def _script() -> dict[str, Any]:
    """The page's policy lets the browser run this very script, and no other."""
    script = files("analysis.reports").joinpath("templates/report.js").read_text(encoding="utf-8")
    return {"script": script, "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}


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
