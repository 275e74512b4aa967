"""Makes the report's sections: each with its verdict, its plot and its table, as the commands give them."""

import base64
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from analysis.plots.catalog import PLOTS
from analysis.plots.context import Map, Source
from analysis.plots.drawing import house_style
from analysis.plots.files import small_png
from analysis.plots.plotting import finished, new_source
from analysis.racing import race_table
from analysis.reports.outline import MAIN, Item
from analysis.reports.page import Picture, Scope, Section, Table, View
from analysis.reports.summaries import Summary, of_answer, of_race, of_rank
from analysis.rules.ranking import ranks
from queries.choice import Runs
from queries.errors import NoRowsError
from queries.figures.asking import MEMORY, ask_named
from queries.figures.catalog import named_query
from queries.reader import Reader
from queries.spans import spans

MOST_ROWS, MOST_LETTERS = 500, 200  # of a table, and of a cell
DPI, PIXELS_PER_INCH = 150, 105


def sections_of(reader: Reader, items: Sequence[Item], scope: Scope) -> list[Section]:
    """An item for which the runs lack the rows gets no section."""
    sections = []
    with house_style(), reader.within_memory(MEMORY):  # one limit for all, since a lower one empties the cache
        for item in items:
            if not item.needs or item.needs in scope.has:
                with suppress(NoRowsError):
                    sections.append(_section(reader, item, scope))
    return sections


def _section(reader: Reader, item: Item, scope: Scope) -> Section:
    about = PLOTS.get(item.name) or named_query(item.name)
    params = dict(item.params)
    if item.needs and "clocks" not in scope.has and "by" in about.parameters:
        params["by"] = "effort"
    whole, families = _view(reader, item, params, _runs_for(reader, item, scope)), []
    for number, (_, runs) in enumerate(scope.families if item in MAIN else ()):
        try:
            view = _view(reader, item, params, runs)
        except NoRowsError as error:
            view = View(str(error))
        view.family, view.sql = number, ""
        families.append(view)
    return Section(item.name, item.question or about.summary, about.reading, whole, families)


def _runs_for(reader: Reader, item: Item, scope: Scope) -> list[int]:
    if not item.one_run:
        return scope.run_ids
    query = named_query(item.name)
    with reader.holding_messages():  # of runs that would not be shown anyway
        return reader.choose(scope.run_ids, query.needs(query.bind({})))[-1:]


def _view(reader: Reader, item: Item, params: Mapping[str, str], runs: Runs) -> View:
    with reader.holding_messages() as messages:
        run_ids = reader.choose(runs)
        if item.name in PLOTS:
            view = _view_of_plot(new_source(reader, PLOTS[item.name], runs, params))
        else:
            view = _view_of_query(reader, item.name, params, runs)
    flags = "".join(f" --param {shlex.quote(f'{name}={value}')}" for name, value in params.items())
    command = "plot" if item.name in PLOTS else "query"
    view.command = f"track {command} {item.name} --run {spans(sorted(run_ids))}{flags}"
    view.messages = list(dict.fromkeys(messages))
    return view


def _view_of_query(reader: Reader, name: str, params: Mapping[str, str], runs: Runs) -> View:
    answer = ask_named(reader, name, runs, params)
    if answer.table.empty:
        raise NoRowsError(answer.verdict)
    return View(answer.verdict, tables=[_table(of_answer(answer))], sql=answer.table.attrs["sql"])


def _view_of_plot(source: Source) -> View:
    """If there is a verdict but nothing to draw, it has no picture."""
    runs, picture = source.runs, None
    try:
        source.plot.function(source)
        picture = None if source.is_blank else _picture(source)
    except NoRowsError:
        if not source.verdicts:
            raise
    summaries = [of_answer(answer) for answer in source.answers] or _summaries_of_command(source, runs)
    view = View(source.title, footer=source.footer, picture=picture)
    view.tables = [_table(summary) for summary in summaries if summary.columns]
    view.sql = "\n\n".join(answer.table.attrs["sql"] for answer in source.answers)
    return view


def _summaries_of_command(source: Source, runs: Runs) -> list[Summary]:
    reader = source.reader
    if source.plot.name == "rank":
        return of_rank(reader, lambda chosen: ranks(reader, chosen, keep=[float(source["keep"]) / 100]), runs, None)
    if source.plot.name == "race":
        return [of_race(reader, lambda chosen: race_table(reader, None, chosen, "effort", None), runs, None)]
    return []


def _picture(source: Source) -> Picture:
    figure = finished(source, titled=False)
    png = base64.b64encode(small_png(figure, DPI)).decode()
    width, height = (round(inches * PIXELS_PER_INCH) for inches in figure.get_size_inches())
    return Picture(png, width, height, source.map and _pointable(source.map))


def _pointable(found: Map) -> dict[str, object]:
    """Its place as shares of the picture, from the top left; and below its diagonal, row by row, its percentages."""
    box = found.ax.get_position()
    percentages = np.round(100 * found.values[np.tril_indices(len(found.labels), -1)]).astype(np.uint8)
    place = {"left": box.x0, "top": 1 - box.y1, "width": box.width, "height": box.height}
    return {**place, "labels": found.labels, "values": base64.b64encode(percentages.tobytes()).decode()}


def _table(summary: Summary) -> Table:
    columns = [[_cut(cell) for cell in column.cells[:MOST_ROWS]] for column in summary.columns]
    hidden = summary.thin_rows + len(summary.columns[0].cells) - len(columns[0])
    headings, numeric = [column.heading for column in summary.columns], [column.numeric for column in summary.columns]
    return Table(summary.title, headings, numeric, list(zip(*columns, strict=True)), hidden)


def _cut(cell: str) -> str:
    return cell if len(cell) <= MOST_LETTERS else f"{cell[:MOST_LETTERS]}…"
