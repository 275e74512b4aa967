"""The manual names all that the product offers, and every public name has its docstring."""

import ast
import inspect
import re
import textwrap
from functools import cached_property

import pytest
import typer

from analysis import PLOTS
from docs.tools import reference
from docs.tools.contents import listed_pages
from docs.tools.public_names import comment_of_constant, is_ours
from queries import named_queries
from queries.views import RELATIONS
from solver import OPTIONS, PRESETS
from tests.support.paths import DOCS, PROJECT
from tests.support.public import PUBLIC
from tracker.cli import app

CLASSES = [name for name, value in PUBLIC.items() if inspect.isclass(value)]
CONSTANTS = [name for name, value in PUBLIC.items() if not callable(value)]
FUNCTIONS = [name for name in PUBLIC if name not in CLASSES and name not in CONSTANTS]


def missing_from(page, names):
    text = (DOCS / page).read_text("utf-8")
    return [name for name in names if name not in text]


def test_the_manual_names_every_command_flag_query_plot_table_and_option():
    commands = typer.main.get_command(app).commands
    spellings = [max(given.opts, key=len) for command in commands.values() for given in command.params]
    flags = [spelling for spelling in spellings if spelling.startswith("-")]
    other_names_of_plots = [f"`{name}`" for name, plot in PLOTS.items() if name != plot.name]

    assert missing_from("reference/commands.md", [f"`track {name}`" for name in commands]) == []
    assert missing_from("reference/commands.md", flags) == []
    assert missing_from("reference/queries.md", [f"`{name}`" for name in named_queries()]) == []
    assert missing_from("reference/tables.md", [f"`{name}`" for name in RELATIONS]) == []
    assert missing_from("reference/options.md", [f"`{name}`" for name in OPTIONS]) == []
    assert missing_from("presets.md", [f"`{name}`" for name in PRESETS]) == []
    assert missing_from("gallery.md", [f"track plot {plot.name}" for plot in PLOTS.values()]) == []
    assert missing_from("tables.md", other_names_of_plots) == []


def test_the_manual_gives_each_option_as_the_table_of_options_does():
    page = (DOCS / "reference" / "options.md").read_text("utf-8")
    unescaped = page.replace("\\", "")
    rows = [f"| `{name}` | {str(option.default).lower()} | {option.help}" for name, option in OPTIONS.items()]
    assert [row for row in rows if row not in unescaped] == []


@pytest.mark.parametrize("name", reference.PAGES)
def test_a_page_that_is_written_from_the_code_is_up_to_date(name):
    assert (reference.FOLDER / name).read_text("utf-8") == reference.page_text(name), "Run `make docs`."


def test_the_readme_lists_the_same_pages_in_the_same_groups_as_the_front_page():
    def pages_by_group(markdown, folder):
        groups = []
        for heading, pages in listed_pages(markdown).items():
            files = [(folder / path).resolve() for path in pages.values()]
            groups.append((heading, [file for file in files if file != readme]))
        return groups

    readme = PROJECT / "README.md"
    front_page = DOCS / "index.md"
    assert pages_by_group(readme.read_text("utf-8"), PROJECT) == pages_by_group(front_page.read_text("utf-8"), DOCS)


def written_docstring(definition):
    """Return the docstring in the source of a class or function, and so never one that is inherited or automatic."""
    source = textwrap.dedent(inspect.getsource(definition))
    return ast.get_docstring(ast.parse(source).body[0])


def function_behind(member):
    """Return the function of a method or a property, or None if the member is neither."""
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    if isinstance(member, classmethod | staticmethod):
        return member.__func__
    return member if inspect.isfunction(member) else None


def public_methods_and_properties(kind):
    """Return their functions by name, with those that the class inherits from other classes of ours."""
    members = {}
    for base in reversed(kind.__mro__):
        if is_ours(base):
            members |= vars(base)
    functions = {name: function_behind(member) for name, member in members.items() if not name.startswith("_")}
    return {name: function for name, function in functions.items() if function}


def section(docstring, heading):
    """Return the indented lines under a heading of a docstring, or an empty text if it has no such heading."""
    found = re.search(rf"^{heading}:\n((?: +.*\n|\n)+)", docstring + "\n", re.MULTILINE)
    return textwrap.dedent(found[1]).strip() if found else ""


@pytest.mark.parametrize("name", CONSTANTS)
def test_a_public_constant_has_its_comment(name):
    assert comment_of_constant(*name.split(".")), "Write a comment that begins with #: above it."


@pytest.mark.parametrize("name", CLASSES)
def test_a_public_class_has_a_docstring_and_so_has_each_public_method_and_property(name):
    members = public_methods_and_properties(PUBLIC[name])
    assert written_docstring(PUBLIC[name])
    assert [member for member, function in members.items() if not function.__doc__] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_gives_its_parameters_its_result_and_an_example(name):
    docstring = inspect.cleandoc(PUBLIC[name].__doc__ or "")
    signature = inspect.signature(PUBLIC[name])
    described = re.findall(r"^\*{0,2}(\w+).*?:", section(docstring, "Args"), re.MULTILINE)

    assert docstring
    assert sorted(described) == sorted(signature.parameters)
    if signature.return_annotation not in (None, "None"):
        assert section(docstring, "Returns")
    assert ">>>" in section(docstring, "Example")
