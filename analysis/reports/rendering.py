"""Puts the report's sections on one page."""

import base64
import hashlib
from collections.abc import Sequence
from functools import partial
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.reports.outline import CHAPTERS, MAIN, Item, Requirement, order_of_work
from analysis.reports.page import PageTable, Scope, Section
from analysis.reports.sections import make_sections
from analysis.reports.sharing import Team
from analysis.reports.tables import heading_of, numeric_columns, readable, records
from queries.choice import Choice
from queries.figures.asking import ask_named
from queries.figures.choosing import choose_runs, formula_names
from queries.figures.competitions import unlike_measures
from queries.figures.splitting import groups_of_runs
from queries.figures.wording import capitalised, describe
from queries.reader import Reader
from queries.storage.store import find_runs

MOST_FAMILIES = 50  # that get views of their own: those with the most runs


def render(reader: Reader, run_ids: list[int], team: Team) -> str:
    """Return the report on these runs, as HTML."""
    meets = _requirements_met(reader, run_ids)
    scope = Scope(run_ids, _families(reader, run_ids), meets)
    warnings = [*reader.contradictions(run_ids), *reader.warnings]  # on the whole, before any section has added its own
    sections = _make_all_sections(reader, scope, team)

    def sections_for(items: Sequence[Item]) -> list[Section]:
        return [sections[item.name] for item in items if item.name in sections]

    chosen = set(run_ids)
    runs = [run for run in find_runs(reader.connection) if run["run_id"] in chosen]
    # The page's policy lets the browser run the script that has this hash, and no other.
    script = files("analysis.reports").joinpath("templates/report.js").read_text(encoding="utf-8")
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    environment = Environment(
        loader=PackageLoader("analysis.reports"), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("report.html").render(
        title=capitalised(describe(reader, run_ids)),
        versions=sorted({run["version"] for run in runs if run["version"]}),
        warnings=warnings,
        families=[name for name, _ in scope.families],
        main=sections_for(MAIN),
        chapters={title: sections_for(items) for title, items in CHAPTERS.items() if sections_for(items)},
        runs=runs,
        overview=_table_of_runs(reader, run_ids),
        script=script,
        script_hash=script_hash,
    )


def _requirements_met(reader: Reader, run_ids: list[int]) -> frozenset[Requirement]:
    """Return what these runs offer. Seconds can be compared only if all had a time limit and the same measures."""
    with reader.holding_messages():  # each section tells its own
        runs = choose_runs(reader, run_ids, contest=True)
    solvers_per_instance = runs.groupby("formula")["solver"].nunique()
    if not (solvers_per_instance > 1).any():
        return frozenset()
    if runs["time_limit"].notna().all() and not unlike_measures(runs):
        return frozenset({Requirement.RIVALS, Requirement.CLOCKS})
    return frozenset({Requirement.RIVALS})


def _families(reader: Reader, run_ids: list[int]) -> list[tuple[str, Choice]]:
    """Return the name and the runs of each family that gets views of its own. A single family gets none."""
    groups = groups_of_runs(reader, run_ids, "family")
    if len(groups) < 2:
        return []
    if len(groups) > MOST_FAMILIES:
        reader.warn(f"Of the {len(groups):,} families, only the {MOST_FAMILIES} with the most runs have views.")
    largest_first = sorted(groups, key=lambda family: -len(groups[family].among or ()))
    shown = largest_first[:MOST_FAMILIES]
    formulas = formula_names(reader)  # one without a family is a family of its own, under its hash
    return [(formulas.get(family, family), choice) for family, choice in groups.items() if family in shown]


def _make_all_sections(reader: Reader, scope: Scope, team: Team) -> dict[str, Section]:
    """Have the team make the sections, and return them by name. Their warnings go to the user too."""
    tasks = [partial(make_sections, items=items, scope=scope) for items in order_of_work()]
    sections = {section.name: section for made in team.do(tasks) for section in made}
    for section in sections.values():
        for message in section.whole.messages:
            if message.is_warning:  # the page has the notices
                reader.tell(message)
    return sections


def _table_of_runs(reader: Reader, run_ids: list[int]) -> PageTable:
    runs = ask_named(reader, "runs", run_ids).table.dropna(axis=1, how="all")
    headings = [heading_of(column) for column in runs.columns]
    rows = [tuple(map(readable, row)) for row in records(runs)]
    return PageTable("", headings, numeric_columns(runs), rows, hidden=0)
