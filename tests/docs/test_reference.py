"""The manual names all that the product offers."""

import typer

from solver import OPTIONS, PRESETS
from tests.support.paths import DOCS
from tracker.cli import app


def test_the_manual_names_every_command_flag_query_plot_table_and_option():
    from analysis import PLOTS
    from queries import named_queries
    from queries.views import RELATIONS

    manual = "".join(page.read_text() for page in DOCS.glob("*.md"))
    commands = typer.main.get_command(app).commands
    flags = {max(p.opts, key=len) for c in commands.values() for p in c.params if p.opts[0].startswith("-")}
    names = [*(f"`track {name}" for name in commands), *flags]
    names += [f"`{name}`" for name in (*named_queries(), *RELATIONS, *OPTIONS, *PRESETS)]
    names += [f"track plot {name}" if name == plot.name else f"`{name}`" for name, plot in PLOTS.items()]
    assert [name for name in names if name not in manual] == []


def test_the_manual_gives_each_option_as_the_table_of_options_does():
    page = (DOCS / "presets.md").read_text()
    rows = [f"| `{name}` | {str(option.default).lower()} | {option.help}" for name, option in OPTIONS.items()]
    assert [row for row in rows if row not in page] == []
