"""The commands that list what there is, and need no database."""

from typing import Annotated

from typer import Argument

from queries.errors import UsageError, suggestion
from tracker.cli import flags as f
from tracker.cli.terminal import show


def presets(format: f.Output = f.Format.table, columns: f.Columns = None) -> None:
    """List the presets, and how each differs from the default."""
    import pandas as pd

    from solver.presets import DEFAULT_PRESET, PRESETS, departures, resolve, spelled

    rows = [
        (name, p.follows, " ".join(spelled(departures(DEFAULT_PRESET, resolve(name))))) for name, p in PRESETS.items()
    ]
    show(pd.DataFrame(rows, columns=["preset", "follows", "settings"]), format, columns=columns)


def options(preset: f.Preset = "glucose4", format: f.Output = f.Format.table, columns: f.Columns = None) -> None:
    """List the options that --set takes, with their values in a preset."""
    import pandas as pd

    from solver.options import OPTIONS, allowed
    from solver.presets import resolve

    rows = []
    for name, value in resolve(preset).items():
        spec = OPTIONS[name]
        sensible = "{:g} to {:g}".format(*spec.sensible) if spec.sensible else ""
        rows.append((name, str(value).lower(), spec.help, allowed(name), sensible))
    show(pd.DataFrame(rows, columns=["option", "value", "meaning", "takes", "sensible"]), format, columns=columns)


def tables(
    table: Annotated[str | None, Argument(metavar="[TABLE]")] = None,
    format: f.Output = f.Format.table,
    columns: f.Columns = None,
) -> None:
    """List the tables, or one table's columns, with their meanings."""
    import pandas as pd

    from queries.schema import metadata
    from queries.views import VIEWS

    known = {name: (t.comment, {c.name: c.comment for c in t.columns}) for name, t in metadata.tables.items()}
    known |= {name: (v.comment, {column: text for column, (_, text) in v.columns.items()}) for name, v in VIEWS.items()}
    if table is None:
        rows = [(name, meaning) for name, (meaning, _) in known.items()]
        return show(pd.DataFrame(rows, columns=["table", "meaning"]), format, columns=columns)
    if table.lower() not in known:
        raise UsageError(f"There is no table {table!r}. {suggestion(table, known, '`track tables` lists them.')}")
    meaning, meanings = known[table.lower()]
    facts = [(table.lower(), meaning or "")] if format == f.Format.table else []
    show(pd.DataFrame(list(meanings.items()), columns=["column", "meaning"]), format, facts, columns)
