"""The tools that write the reference and mend links for the site."""

import html

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from docs.tools import links, markdown
from tests.support.paths import DOCS, PROJECT

GITHUB = MarkdownIt("commonmark").enable(["table", "strikethrough"])
SIGNS = st.text("a1 \\*_<>[]()&;~$#|!-+.:%={}", min_size=1).filter(str.strip)


def as_html(plain):
    return html.escape(" ".join(plain.split()))


@pytest.mark.slow
@given(SIGNS)
@example("* matches anything, as does *; x[1](2) <b> &amp; __init__ n_xy")
@example("1. is no list")
def test_a_text_from_the_code_shows_as_written(plain):
    assert GITHUB.render(markdown.paragraph(plain)) == f"<p>{as_html(plain)}</p>\n"
    assert f"<td>{as_html(plain)}</td>" in GITHUB.render(markdown.table(["Heading"], [[markdown.text(plain)]]))


def test_what_stands_in_backticks_stays_code_in_a_table():
    table = markdown.table(["Heading"], [[markdown.text("See `a|b *c*`, not `d")]])
    assert "<td>See <code>a|b *c*</code>, not `d</td>" in GITHUB.render(table)


@pytest.mark.parametrize(
    ("file", "written", "on_site"),
    [
        (DOCS / "guide.md", "[a](../README.md#limits)", "[a](included/overview.md#limits)"),
        (DOCS / "guide.md", "[a](../examples/tuning.py)", "[a](../examples/tuning.py)"),
        (PROJECT / "README.md", "[`a`](docs/guide.md)", "[`a`](../guide.md)"),
        (PROJECT / "README.md", "[a](benchmarks/README.md)", "[a](benchmarks.md)"),
        (PROJECT / "README.md", '<img src="docs/gallery/sim.png">', '<img src="../gallery/sim.png">'),
        (PROJECT / "benchmarks" / "README.md", "[a](speed.py)", "[a](../../benchmarks/speed.py)"),
    ],
)
def test_a_link_leads_to_the_same_text_on_the_site(file, written, on_site):
    assert links.with_links_for_site(written, file) == on_site


@pytest.mark.parametrize("text", ["[a](#limits)", "[a](https://example.org/b)", "`f[0](x)`", "```py\nf[0](x)\n```"])
def test_what_is_no_link_to_a_file_stays_as_it_is(text):
    assert links.with_links_for_site(text, PROJECT / "README.md") == text


def test_a_link_to_no_file_is_warned_of(monkeypatch):
    warnings = []
    monkeypatch.setattr(links.log, "warning", lambda message, *values: warnings.append(message % values))
    links.with_links_for_site("[a](guide) [b](guide.md)", DOCS / "index.md")
    assert warnings == [f"{DOCS / 'index.md'} links to guide, which is no file"]
