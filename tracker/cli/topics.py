"""The lists of queries and plots, by topic; and the help on one query or plot."""

import shutil
import sys
import textwrap
from collections.abc import Mapping, Sequence
from itertools import groupby, zip_longest
from typing import TYPE_CHECKING, NamedTuple

from tracker.cli.flags import Format
from tracker.cli.terminal import show

if TYPE_CHECKING:
    from queries.figures.declaration import Parameter

WIDEST = 100  # letters of a line of help


class Entry(NamedTuple):
    name: str
    summary: str
    parameters: "Mapping[str, Parameter]"
    topic: str


def list_queries(format: Format | None, columns: str | None, with_parameters: bool) -> None:
    from queries.figures.catalog import named_query, topics

    entries = [
        Entry(name, named_query(name).summary, named_query(name).parameters, topic) for name, topic in topics().items()
    ]
    _list(entries, "query", format, columns, with_parameters)


def list_plots(format: Format | None, columns: str | None, with_parameters: bool) -> None:
    """For a person, a plot's other names stand beside its question. A table gives each a row."""
    from analysis.plots.catalog import PLOTS

    entries = []
    for name, plot in PLOTS.items():
        if not _is_for_a_person(format, columns):
            entries.append(Entry(name, plot.summary, plot.parameters, plot.topic))
        elif name == plot.name:
            also = "".join(f" (Also {other}.)" for other in plot.also)
            entries.append(Entry(name, plot.summary + also, plot.parameters, plot.topic))
    _list(entries, "plot", format, columns, with_parameters)


def _is_for_a_person(format: Format | None, columns: str | None) -> bool:
    return format in (None, Format.summary) and not columns


def _list(
    entries: Sequence[Entry], command: str, format: Format | None, columns: str | None, with_parameters: bool
) -> None:
    if not _is_for_a_person(format, columns):
        import pandas as pd

        frame = pd.DataFrame(entries).assign(parameters=[_in_short(entry.parameters) for entry in entries])
        return show(frame if with_parameters or columns else frame.drop(columns="parameters"), format, columns=columns)
    left = max(len(entry.name) for entry in entries)
    for topic, own in groupby(entries, lambda entry: entry.topic):
        print(f"{topic}:")
        for entry in own:
            takes = f" Takes {', '.join(entry.parameters)}." if with_parameters and entry.parameters else ""
            _print_term(entry.name, entry.summary + takes, left, _width() if sys.stdout.isatty() else sys.maxsize)
        print()
    print(f"`track {command} NAME --help` explains one, with its parameters.")


def _in_short(parameters: "Mapping[str, Parameter]") -> str:
    return " ".join(f"{name}={'|'.join(parameter.choices)}" for name, parameter in parameters.items())


def explain_query(name: str) -> None:
    from analysis.plots.catalog import LISTED
    from queries.figures.catalog import named_query

    query = named_query(name)
    runs = "all runs" if query.all_runs else "the latest run"
    paragraphs = [query.summary, query.reading, f"It reads {runs}, unless you choose with --run or --where."]
    if plots := [plot.name for plot in LISTED if plot.query == name]:
        paragraphs[-1] += f" To draw it: track plot {' or '.join(plots)}."
    _explain("query", name, paragraphs, query.parameters)


def explain_plot(name: str) -> None:
    from analysis.plots.catalog import named_plot

    plot = named_plot(name)
    command = f"query {plot.query}" if plot.query else plot.name
    _explain("plot", name, [plot.summary, plot.reading, f"For its figures: track {command}."], plot.parameters)


def _explain(command: str, name: str, paragraphs: Sequence[str], parameters: "Mapping[str, Parameter]") -> None:
    print(f"Usage: track {command} {name} [OPTIONS]\n")
    for text in paragraphs:
        print(textwrap.fill(" ".join(text.split()), _width(), initial_indent="  ", subsequent_indent="  "), end="\n\n")
    if parameters:
        print("Parameters, each as --param NAME=VALUE:")
        for parameter in parameters:
            _print_term(parameter, _meaning(parameters[parameter]), max(map(len, parameters)), _width())
        print()
    print(f"`track {command} --help` lists the options.")


def _meaning(parameter: "Parameter") -> str:
    from queries.figures.declaration import REQUIRED

    default, *others = parameter.choices
    text = f"{parameter.help[0].upper()}{parameter.help[1:].removesuffix('.')}."
    if default == REQUIRED:
        return f"{text}  [required]"
    if default == "all" and parameter.kind and not others:
        return f"{text}  [optional]"
    choices = f"; or {', '.join(others)}" if others else ""
    return f"{text}  [default: {default}{choices}]"


def _width() -> int:
    return min(shutil.get_terminal_size().columns, WIDEST)


def _print_term(term: str, meaning: str, left: int, width: int) -> None:
    """`left` is the width of the terms' column."""
    lines = textwrap.wrap(meaning, max(width - left - 4, 20), break_on_hyphens=False)
    for start, line in zip_longest([term], lines, fillvalue=""):
        print(f"  {start:<{left}}  {line}")
