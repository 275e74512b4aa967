"""Makes the report's sections: each with its verdict, its plot and its table, as the commands give them."""

import base64
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from analysis.plots.catalog import PLOTS
from analysis.plots.context import CellMap, PlotContext
from analysis.plots.drawing import house_style
from analysis.plots.files import small_png
from analysis.plots.plotting import finish_figure, new_context
from analysis.plots.rank import shares_kept
from analysis.racing import race_table
from analysis.reports.outline import MAIN, Item, Requirement
from analysis.reports.page import PageTable, Picture, Scope, Section, SectionView
from analysis.reports.summaries import of_answer, of_race, of_rank
from analysis.reports.summary_tables import Summary
from analysis.rules.ranking import ranks
from queries.choice import Runs
from queries.errors import NoRowsError
from queries.figures.asking import MEMORY, ask_named
from queries.figures.catalog import named_query
from queries.reader import Reader
from queries.spans import spans

MOST_ROWS = 500  # of a table
MOST_LETTERS = 200  # of a cell
DPI = 150  # of a picture's file
PIXELS_PER_INCH = 105  # of a picture on the page


def make_sections(reader: Reader, items: Sequence[Item], scope: Scope) -> list[Section]:
    """Return a section for each of the items for which the runs have the rows."""
    sections = []
    with house_style(), reader.within_memory(MEMORY):  # one limit for all, since a lower one empties the cache
        for item in items:
            if item.needs is None or item.needs in scope.meets:
                with suppress(NoRowsError):
                    sections.append(_make_section(reader, item, scope))
    return sections


def _make_section(reader: Reader, item: Item, scope: Scope) -> Section:
    declared = PLOTS.get(item.name) or named_query(item.name)
    params = dict(item.params)
    if item.needs is not None and Requirement.CLOCKS not in scope.meets and "by" in declared.parameters:
        params["by"] = "effort"
    whole = _make_view(reader, item, params, _runs_for(reader, item, scope))
    families = _family_views(reader, item, params, scope) if item in MAIN else []
    return Section(item.name, item.question or declared.summary, declared.reading, whole, families)


def _runs_for(reader: Reader, item: Item, scope: Scope) -> list[int]:
    """Return the runs that an item is shown for: all, or the latest that has what its query needs."""
    if not item.one_run:
        return scope.run_ids
    query = named_query(item.name)
    with reader.holding_messages():  # of runs that would not be shown anyway
        return reader.choose(scope.run_ids, *query.needs(query.bind({})))[-1:]


def _family_views(reader: Reader, item: Item, params: Mapping[str, str], scope: Scope) -> list[SectionView]:
    """Return a view for each family. One that lacks the rows says so in place of a verdict."""
    views = []
    for number, (_, runs) in enumerate(scope.families):
        try:
            view = _make_view(reader, item, params, runs)
        except NoRowsError as error:
            view = SectionView(str(error))
        view.family = number
        view.sql = ""  # the view of all runs has it
        views.append(view)
    return views


def _make_view(reader: Reader, item: Item, params: Mapping[str, str], runs: Runs) -> SectionView:
    is_plot = item.name in PLOTS
    with reader.holding_messages() as messages:
        run_ids = reader.choose(runs)
        if is_plot:
            view = _view_of_plot(new_context(reader, PLOTS[item.name], runs, params))
        else:
            view = _view_of_query(reader, item.name, params, runs)
    words = ["track", "plot" if is_plot else "query", item.name, "--run", spans(sorted(run_ids))]
    for name, value in params.items():
        words += ["--param", shlex.quote(f"{name}={value}")]
    view.command = " ".join(words)
    view.messages = list(dict.fromkeys(messages))
    return view


def _view_of_query(reader: Reader, name: str, params: Mapping[str, str], runs: Runs) -> SectionView:
    answer = ask_named(reader, name, runs, params)
    if answer.table.empty:
        raise NoRowsError(answer.verdict)
    return SectionView(answer.verdict, tables=[_page_table(of_answer(answer))], sql=answer.table.attrs["sql"])


def _view_of_plot(context: PlotContext) -> SectionView:
    """Draw a plot, and return its view. If there is a verdict but nothing to draw, the view has no picture."""
    runs = context.runs  # which the plot may narrow
    picture = None
    try:
        context.plot.function(context)
        if not context.is_blank:
            picture = _picture(context)
    except NoRowsError:
        if not context.verdicts:
            raise
    summaries = _summaries_of_plot(context, runs)
    return SectionView(
        context.title,
        footer=context.footer,
        picture=picture,
        tables=[_page_table(summary) for summary in summaries if summary.columns],
        sql="\n\n".join(answer.table.attrs["sql"] for answer in context.answers),
    )


def _summaries_of_plot(context: PlotContext, runs: Runs) -> list[Summary]:
    """Return the summaries of the queries that a plot read, or that of its own command."""
    reader = context.reader
    if context.plot.name == "rank":
        return of_rank(reader, lambda chosen: ranks(reader, chosen, keep=shares_kept(context)), runs, None)
    if context.plot.name == "race":
        return [of_race(reader, lambda chosen: race_table(reader, None, chosen, "effort", None), runs, None)]
    return [of_answer(answer) for answer in context.answers]


def _picture(context: PlotContext) -> Picture:
    figure = finish_figure(context, titled=False)
    png = base64.b64encode(small_png(figure, DPI)).decode()
    width, height = figure.get_size_inches() * PIXELS_PER_INCH
    cells = _cells_for_script(context.cell_map) if context.cell_map else None
    return Picture(png, round(width), round(height), cells)


def _cells_for_script(cell_map: CellMap) -> dict[str, object]:
    """Return a map as `report.js` reads it.

    Its place is in shares of the picture, from the top left. Its values are the percentages below its diagonal, row by
    row, with a byte for each.
    """
    box = cell_map.ax.get_position()
    below_diagonal = cell_map.values[np.tril_indices(len(cell_map.labels), -1)]
    percentages = np.round(100 * below_diagonal).astype(np.uint8)
    return {
        "left": box.x0,
        "top": 1 - box.y1,
        "width": box.width,
        "height": box.height,
        "labels": cell_map.labels,
        "values": base64.b64encode(percentages.tobytes()).decode(),
    }


def _page_table(summary: Summary) -> PageTable:
    """Return the first rows of a summary's table, with long cells cut."""
    columns = [[_cut(cell) for cell in column.cells[:MOST_ROWS]] for column in summary.columns]
    rows = list(zip(*columns, strict=True))
    all_rows = len(summary.columns[0].cells) + summary.thin_rows
    return PageTable(
        summary.title,
        headings=[column.heading for column in summary.columns],
        numeric=[column.numeric for column in summary.columns],
        rows=rows,
        hidden=all_rows - len(rows),
    )


def _cut(cell: str) -> str:
    return cell if len(cell) <= MOST_LETTERS else f"{cell[:MOST_LETTERS]}…"
