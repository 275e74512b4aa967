"""Puts the report's sections on one page."""

import base64
import hashlib
from collections.abc import Sequence
from functools import partial
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.reports.outline import CHAPTERS, MAIN, TASKS, Item
from analysis.reports.page import Scope, Section, Table
from analysis.reports.sections import sections_of
from analysis.reports.sharing import Team
from analysis.reports.tables import numeric_columns, readable, records
from queries.figures.asking import ask_named
from queries.figures.choosing import choose_runs, formula_names
from queries.figures.competitions import unlike_measures
from queries.figures.splitting import groups_of_runs
from queries.figures.wording import capitalised, describe
from queries.reader import Reader
from queries.storage.store import find_runs

MOST_FAMILIES = 50  # that get views of their own: those with the most runs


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
        reader.warn(f"Of the {len(groups):,} families, only the {MOST_FAMILIES} with the most runs have views.")
    largest = sorted(groups, key=lambda family: -len(groups[family].among or ()))[:MOST_FAMILIES]
    formulas = formula_names(reader)  # one without a family is a family of its own, under its hash
    families = [(formulas.get(family, family), choice) for family, choice in groups.items() if family in largest]
    return Scope(run_ids, families if len(families) > 1 else [], frozenset(has))


def table_of_runs(reader: Reader, run_ids: list[int]) -> Table:
    frame = ask_named(reader, "runs", run_ids).table.dropna(axis=1, how="all")
    rows = [tuple(map(readable, row)) for row in records(frame)]
    headings = [name.removesuffix("_id").replace("_", " ") for name in frame.columns]
    return Table("", headings, numeric_columns(frame), rows, 0)


def render(reader: Reader, run_ids: list[int], team: Team) -> str:
    scope = scope_of(reader, run_ids)
    contradictions, warnings = reader.contradictions(run_ids), list(reader.warnings)
    made = team.do([partial(sections_of, items=items, scope=scope) for items in TASKS])
    sections = {section.name: section for own in made for section in own}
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
