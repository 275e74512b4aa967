"""Writes the pages of docs/reference that list the commands, options, tables and named queries, from the code.

Each page is a series of blocks of Markdown. The pages are committed, so that they can be read without the site.
"""

from collections.abc import Iterator
from typing import Any

import typer
from typer.core import TyperArgument, TyperOption

from analysis import PLOTS
from docs.tools import DOCS
from docs.tools.markdown import code, link_to_heading, paragraph, table, text
from queries import named_queries
from queries.figures.catalog import topics
from queries.figures.declaration import NamedQuery
from queries.figures.parameters import REQUIRED, Parameter
from queries.schema import metadata
from queries.views import VIEWS
from solver import OPTIONS, PRESETS
from solver.options import Value, allowed
from tracker.cli import app

FOLDER = DOCS / "reference"
DO_NOT_EDIT = "<!-- `make docs` writes this page from the code, by docs/tools/reference.py. Do not edit it. -->"

COMMANDS_INTRODUCTION = """# Commands and flags

This page lists every command with all its flags, as `track COMMAND --help` does. [The command line](../commands.md)
explains what the commands share: choosing runs, formats of input and output, and exit codes."""

OPTIONS_INTRODUCTION = """# Options

This page lists every option that `--set NAME=VALUE` takes, and what each preset sets. The defaults are those of
`glucose4`. A number's *sensible* range holds its value in every preset, and is where [a tuner](../tuning.md) should
search. L(n) is log10(n + 9). [Presets](../presets.md#options) says how the options work together."""

TABLES_INTRODUCTION = """# Tables and views

This page lists every table and view of the database with all its columns, as `track tables` does.
[Asking the database](../tables.md) shows how to query them, and [Measures](../measures.md) defines the counts."""

QUERIES_INTRODUCTION = """# Named queries

This page lists every query that `track query NAME` runs. Give a parameter as `--param NAME=VALUE`; the default `all`
means that it filters or fixes nothing. [Asking the database](../tables.md#named-queries) has examples, and
[Statistics](../statistics.md) explains the columns that the queries share."""

# The table of options is in the order of these topics. Each begins with the option that is named here.
TOPIC_BY_FIRST_OPTION = {
    "branching": "Decisions",
    "restarts": "Restarts",
    "modes": "Modes",
    "cleaning": "Cleaning",
    "binary_minimisation": "Learning and backtracking",
    "premises": "Simplification",
}
KIND_IN_WORDS = {int: "a whole number", float: "a number", str: "text"}


def commands_page() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    overview = []
    for name, command in group.commands.items():
        summary, _, _ = command.help.partition("\n\n")
        overview.append([link_to_heading(f"track {name}"), text(summary)])

    yield COMMANDS_INTRODUCTION
    yield table(["Command", "Job"], overview)
    yield "`track --version` prints the version. Every command takes `-h` or `--help`."
    for name, command in group.commands.items():
        yield from _command_section(name, command)


def _command_section(name: str, command: Any) -> Iterator[str]:
    arguments = [given for given in command.params if isinstance(given, TyperArgument)]
    flags = [given for given in command.params if isinstance(given, TyperOption)]
    usage = " ".join([f"track {name}", *map(_argument_in_usage, arguments), "[FLAGS]"])
    rows = [_argument_row(argument) for argument in arguments if argument.help]
    rows += [_flag_row(flag, typer.Context(command)) for flag in flags]

    yield f"## track {name}"
    yield f"```text\n{usage}\n```"
    yield from map(paragraph, command.help.split("\n\n"))
    yield table(["Argument or flag", "Meaning", "Default"], rows)


def _argument_in_usage(argument: TyperArgument) -> str:
    name = str(argument.metavar)
    if argument.required or name.startswith("["):
        return name
    return f"[{name}]"


def _argument_row(argument: TyperArgument) -> list[str]:
    return [code(str(argument.metavar)), text(argument.help or ""), _default(argument.default)]


def _flag_row(flag: TyperOption, context: typer.Context) -> list[str]:
    record = flag.get_help_record(context)
    assert record is not None, "only a hidden flag has no help"
    spelling, _ = record
    meaning = text(flag.help or "")
    if flag.multiple:
        meaning += " The flag can be repeated."
    return [code(spelling), meaning, _default(flag.default)]


def _default(value: object) -> str:
    if value is None or value is False or value == "":
        return ""
    return code(str(value))


def options_page() -> Iterator[str]:
    rows_by_topic: dict[str, list[list[str]]] = {}
    topic = ""
    for name in OPTIONS:
        topic = TOPIC_BY_FIRST_OPTION.get(name, topic)
        rows_by_topic.setdefault(topic, []).append(_option_row(name))

    yield OPTIONS_INTRODUCTION
    for topic, rows in rows_by_topic.items():
        yield f"## {topic}"
        yield table(["Option", "Default", "Meaning", "Values"], rows)
    yield "## What each preset sets"
    yield table(["Preset", "Follows", "Settings"], map(_preset_row, PRESETS))


def _option_row(name: str) -> list[str]:
    option = OPTIONS[name]
    values = allowed(name)
    if option.sensible:
        low, high = option.sensible
        values += f"; sensible: {low:g} to {high:g}"
    return [code(name), _as_typed(option.default), text(option.help), text(values)]


def _preset_row(name: str) -> list[str]:
    preset = PRESETS[name]
    settings = [code(f"{option}={_as_typed(value)}") for option, value in preset.options.items()]
    return [code(name), text(preset.follows), ", ".join(settings) or "The defaults"]


def _as_typed(value: Value) -> str:
    """Return an option's value as a user types it after `--set`."""
    return str(value).lower()


def tables_page() -> Iterator[str]:
    overview = [[link_to_heading(name), text(stored.comment or "")] for name, stored in metadata.tables.items()]
    overview += [[f"{link_to_heading(name)}, a view", text(view.comment)] for name, view in VIEWS.items()]

    yield TABLES_INTRODUCTION
    yield table(["Table or view", "Content"], overview)
    yield "## Tables"
    for name, stored in metadata.tables.items():
        rows = [[code(column.name), str(column.type), text(column.comment or "")] for column in stored.columns]
        yield f"### {name}"
        yield paragraph(f"{stored.comment}.")
        yield table(["Column", "Type", "Meaning"], rows)
    yield "## Views"
    for name, view in VIEWS.items():
        rows = [[code(column), text(meaning)] for column, (_, meaning) in view.columns.items()]
        yield f"### {name}"
        yield paragraph(f"{view.comment}.")
        yield table(["Column", "Meaning"], rows)


def queries_page() -> Iterator[str]:
    queries_by_topic: dict[str, list[NamedQuery]] = {}
    overview = []
    for name, topic in topics().items():
        query = named_queries()[name]
        queries_by_topic.setdefault(topic, []).append(query)
        overview.append([link_to_heading(name), text(query.summary)])

    yield QUERIES_INTRODUCTION
    yield table(["Query", "Result"], overview)
    for topic, queries in queries_by_topic.items():
        yield f"## {topic}"
        for query in queries:
            yield from _query_section(query)


def _query_section(query: NamedQuery) -> Iterator[str]:
    runs = "all runs" if query.all_runs else "the latest run that has rows for it"
    use = f"Unless you choose runs, it reads {runs}."
    plots = dict.fromkeys(plot.name for plot in PLOTS.values() if plot.query == query.name)
    if plots:
        links = [link_to_heading(plot, "../gallery.md") for plot in plots]
        use += f" To draw it: {' or '.join(links)}."
    rows = [_parameter_row(name, parameter) for name, parameter in query.parameters.items()]

    yield f"### {query.name}"
    yield paragraph(f"{query.summary} {query.reading}")
    yield use
    if rows:
        yield table(["Parameter", "Meaning", "Default", "Other values"], rows)


def _parameter_row(name: str, parameter: Parameter) -> list[str]:
    default, *choices = parameter.choices
    meaning = parameter.help[0].upper() + parameter.help[1:]
    others = [code(choice) for choice in choices]
    if parameter.kind:
        others.append(KIND_IN_WORDS[parameter.kind])
    shown_default = "Required" if default == REQUIRED else code(default)
    return [code(name), text(meaning), shown_default, ", ".join(others)]


PAGES = {"commands.md": commands_page, "options.md": options_page, "tables.md": tables_page, "queries.md": queries_page}


def page_text(name: str) -> str:
    """Return what the page with this file name should hold."""
    blocks = [DO_NOT_EDIT, *PAGES[name]()]
    return "\n\n".join(blocks) + "\n"


def write_pages() -> None:
    for name in PAGES:
        (FOLDER / name).write_text(page_text(name), encoding="utf-8")


if __name__ == "__main__":
    write_pages()
