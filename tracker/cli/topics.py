"""Prints the lists of queries and plots, by topic; and the help on one query or plot."""

import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from itertools import groupby, zip_longest
from typing import TYPE_CHECKING, NamedTuple

from tracker.cli.parameters import Format
from tracker.cli.terminal import UNLIMITED_WIDTH, show

if TYPE_CHECKING:
    from queries.figures.parameters import Parameter

WIDEST = 100  # letters of a line of help
NARROWEST_MEANING = 20  # letters to which the text beside a term may be wrapped
INDENT = "  "


class ListItem(NamedTuple):
    """A named query or a plot, as the lists show it. In a table, the fields are the columns."""

    name: str
    summary: str
    parameters: "Mapping[str, Parameter]"
    topic: str


def list_queries(format: Format | None, columns: str | None, with_parameters: bool) -> None:
    """Print the list of the named queries."""
    from queries.figures.catalog import named_query, topics

    items = []
    for name, topic in topics().items():
        query = named_query(name)
        items.append(ListItem(name, query.summary, query.parameters, topic))
    _list(items, "query", format, columns, with_parameters)


def list_plots(format: Format | None, columns: str | None, with_parameters: bool) -> None:
    """Print the list of the plots.

    For a person, a plot's other names stand beside its question. A table gives each name a row.
    """
    from analysis.plots.catalog import PLOTS

    items = []
    for name, plot in PLOTS.items():
        if not _is_for_a_person(format, columns):
            items.append(ListItem(name, plot.summary, plot.parameters, plot.topic))
        elif name == plot.name:
            other_names = "".join(f" (Also {other}.)" for other in plot.also)
            items.append(ListItem(name, plot.summary + other_names, plot.parameters, plot.topic))
    _list(items, "plot", format, columns, with_parameters)


def _is_for_a_person(format: Format | None, columns: str | None) -> bool:
    """Return whether a list is to be printed as text under headings, and not as a table."""
    return format in (None, Format.summary) and not columns


def _list(
    items: Sequence[ListItem], command: str, format: Format | None, columns: str | None, with_parameters: bool
) -> None:
    """Print the list of `track query` or `track plot`, whichever `command` names."""
    if _is_for_a_person(format, columns):
        _print_by_topic(items, with_parameters)
        print(f"`track {command} NAME --help` explains one, with its parameters.")
        return
    import pandas as pd

    frame = pd.DataFrame(items).assign(parameters=[_in_short(item.parameters) for item in items])
    if not with_parameters and not columns:
        frame = frame.drop(columns="parameters")
    show(frame, format, columns=columns)


def _print_by_topic(items: Sequence[ListItem], with_parameters: bool) -> None:
    name_width = max(len(item.name) for item in items)
    width = _width() if sys.stdout.isatty() else UNLIMITED_WIDTH
    for topic, items_of_topic in groupby(items, key=lambda item: item.topic):
        print(f"{topic}:")
        for item in items_of_topic:
            text = item.summary
            if with_parameters and item.parameters:
                text += f" Takes {', '.join(item.parameters)}."
            _print_term(item.name, text, name_width, width)
        print()


def _in_short(parameters: "Mapping[str, Parameter]") -> str:
    """Return the parameters with their choices on one line, each as NAME=A|B."""
    return " ".join(f"{name}={'|'.join(parameter.choices)}" for name, parameter in parameters.items())


def explain_query(name: str) -> None:
    """Print the help on one named query."""
    from analysis.plots.catalog import LISTED
    from queries.figures.catalog import named_query

    query = named_query(name)
    runs = "all runs" if query.all_runs else "the latest run"
    usage = f"It reads {runs}, unless you choose with --run or --where."
    plots = [plot.name for plot in LISTED if plot.query == name]
    if plots:
        usage += f" To draw it: track plot {' or '.join(plots)}."
    _explain("query", name, [query.summary, query.reading, usage], query.parameters)


def explain_plot(name: str) -> None:
    """Print the help on one plot."""
    from analysis.plots.catalog import named_plot

    plot = named_plot(name)
    command = f"query {plot.query}" if plot.query else plot.name  # a plot without a query has a command of its name
    _explain("plot", name, [plot.summary, plot.reading, f"For its figures: track {command}."], plot.parameters)


def _explain(command: str, name: str, paragraphs: Sequence[str], parameters: "Mapping[str, Parameter]") -> None:
    """Print a page of help in the style of the commands' own: the usage, the paragraphs, and the parameters."""
    width = _width()
    print(f"Usage: track {command} {name} [OPTIONS]\n")
    for paragraph in paragraphs:
        one_line = " ".join(paragraph.split())
        print(textwrap.fill(one_line, width, initial_indent=INDENT, subsequent_indent=INDENT))
        print()
    if parameters:
        print("Parameters, each as --param NAME=VALUE:")
        name_width = max(map(len, parameters))
        for parameter_name, parameter in parameters.items():
            _print_term(parameter_name, _meaning(parameter), name_width, width)
        print()
    print(f"`track {command} --help` lists the options.")


def _meaning(parameter: "Parameter") -> str:
    """Return a parameter's help as a sentence, with its default and its other choices in brackets."""
    from queries.figures.parameters import REQUIRED

    sentence = parameter.help[0].upper() + parameter.help[1:].removesuffix(".") + "."
    default, *others = parameter.choices
    if default == REQUIRED:
        return f"{sentence}  [required]"
    if others:
        return f"{sentence}  [default: {default}; or {', '.join(others)}]"
    if default == "all" and parameter.kind:
        return f"{sentence}  [optional]"
    return f"{sentence}  [default: {default}]"


def _width() -> int:
    """Return the width to which help is wrapped."""
    return min(shutil.get_terminal_size().columns, WIDEST)


def _print_term(term: str, meaning: str, term_width: int, width: int) -> None:
    """Print a term in a column of `term_width`, and beside it its meaning, wrapped so that the lines fit `width`."""
    meaning_width = max(width - term_width - 2 * len(INDENT), NARROWEST_MEANING)
    lines = textwrap.wrap(meaning, meaning_width, break_on_hyphens=False)
    for left, right in zip_longest([term], lines, fillvalue=""):
        print(f"{INDENT}{left:<{term_width}}{INDENT}{right}")
