"""The commands that list what there is, and need no database: `track presets`, `options` and `tables`."""

from typing import Annotated, NamedTuple

from typer import Argument

from queries.errors import UsageError, suggestion
from tracker.cli.flags import SOLVING
from tracker.cli.parameters import ColumnsOption, Format, FormatOption, PresetOption
from tracker.cli.terminal import show


class _TableMeaning(NamedTuple):
    """What the schema says of a table or a view, and of each of its columns."""

    meaning: str | None
    columns: dict[str, str | None]


def presets(format: FormatOption = Format.table, columns: ColumnsOption = None) -> None:
    """List the presets, and how each differs from the default."""
    import pandas as pd

    from solver.presets import DEFAULT_PRESET, PRESETS, departures, resolve, spelled

    rows = []
    for name, preset in PRESETS.items():
        differences = departures(DEFAULT_PRESET, resolve(name))
        rows.append((name, preset.follows, " ".join(spelled(differences))))
    frame = pd.DataFrame(rows, columns=["preset", "follows", "settings"])
    show(frame, format, columns=columns)


def options(
    preset: PresetOption = SOLVING["preset"].default, format: FormatOption = Format.table, columns: ColumnsOption = None
) -> None:
    """List the options that --set takes, with their values in a preset."""
    import pandas as pd

    from solver.options import OPTIONS, allowed
    from solver.presets import resolve

    rows = []
    for name, value in resolve(preset).items():
        option = OPTIONS[name]
        sensible = ""
        if option.sensible:
            low, high = option.sensible
            sensible = f"{low:g} to {high:g}"
        rows.append((name, str(value).lower(), option.help, allowed(name), sensible))
    frame = pd.DataFrame(rows, columns=["option", "value", "meaning", "takes", "sensible"])
    show(frame, format, columns=columns)


def tables(
    table: Annotated[str | None, Argument(metavar="[TABLE]")] = None,
    format: FormatOption = Format.table,
    columns: ColumnsOption = None,
) -> None:
    """List the tables, or one table's columns, with their meanings."""
    import pandas as pd

    known = _table_meanings()
    if table is None:
        rows = [(name, described.meaning) for name, described in known.items()]
        show(pd.DataFrame(rows, columns=["table", "meaning"]), format, columns=columns)
        return
    name = table.lower()
    if name not in known:
        hint = suggestion(table, known, "`track tables` lists them.")
        raise UsageError(f"There is no table {table!r}. {hint}")
    described = known[name]
    frame = pd.DataFrame(list(described.columns.items()), columns=["column", "meaning"])
    facts = [(name, described.meaning or "")] if format == Format.table else []
    show(frame, format, facts, columns)


def _table_meanings() -> dict[str, _TableMeaning]:
    """Return the meaning of every table and view, by its name."""
    from queries.schema import metadata
    from queries.views import VIEWS

    meanings = {}
    for name, table in metadata.tables.items():
        meanings[name] = _TableMeaning(table.comment, {column.name: column.comment for column in table.columns})
    for name, view in VIEWS.items():
        meanings[name] = _TableMeaning(view.comment, {column: text for column, (_, text) in view.columns.items()})
    return meanings
