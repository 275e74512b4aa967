"""A Sphinx extension that makes the site's sidebar from the tables of index.md, so that the pages are listed once."""

import re

from sphinx.application import Sphinx

ROW_OF_A_PAGE = re.compile(r"\| \[(?P<title>[^]]+)\]\((?P<path>[^)#]+\.md)\)")


def listed_pages(markdown: str) -> dict[str, dict[str, str]]:
    """Return, for each heading, the title and the path of each page whose link begins a table's row below it."""
    groups: dict[str, dict[str, str]] = {}
    heading = ""
    for line in markdown.splitlines():
        row = ROW_OF_A_PAGE.match(line)
        if row:
            groups.setdefault(heading, {})[row["title"]] = row["path"]
        elif line.startswith("#"):
            heading = line.lstrip("# ")
    return groups


def add_sidebar(app: Sphinx, docname: str, source: list[str]) -> None:
    """Append to the front page a hidden table of contents for each of its groups."""
    if docname != app.config.root_doc:
        return
    for heading, pages in listed_pages(source[0]).items():
        entries = [f"{title} <{path}>" for title, path in pages.items()]
        lines = ["", "```{toctree}", ":hidden:", f":caption: {heading}", "", *entries, "```", ""]
        source[0] += "\n".join(lines)


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_sidebar, priority=600)  # after `links.py`, whose priority is the default, 500
