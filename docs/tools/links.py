"""A Sphinx extension that lets the same links work in a clone and on the site.

A link is written as a path from its own file. Three Markdown files lie outside docs/, and a page of the site includes
each. So links to them must lead to that page, and links in them must start from it. Sphinx itself copies any other
file that is linked, such as an example, into the site.
"""

import os
import re
from pathlib import Path

from sphinx.application import Sphinx
from sphinx.util import logging

from docs.tools import DOCS, PROJECT

INCLUDING_PAGE = {
    PROJECT / "README.md": DOCS / "included" / "overview.md",
    PROJECT / "CONTRIBUTING.md": DOCS / "included" / "contributing.md",
    PROJECT / "benchmarks" / "README.md": DOCS / "included" / "benchmarks.md",
}
CODE_OR_LINK = re.compile(
    r"""
    ```.*?``` | `[^`]*`  # what looks like a link in code is none
    | (?P<opening> (?<!\\) \]\( | <img\ src=" )
      (?P<path> [^\s\#:)"]+ ) (?= [\s\#)"] )  # up to the anchor; with a colon it would be a web address
    """,
    re.VERBOSE | re.DOTALL,
)
log = logging.getLogger(__name__)


def with_links_for_site(markdown: str, file: Path) -> str:
    """Return the file's text with each link as the site needs it, and warn of those that name no file."""
    page = INCLUDING_PAGE.get(file, file)

    def for_site(found: re.Match[str]) -> str:
        if found["path"] is None:
            return found[0]
        target = (file.parent / found["path"]).resolve()
        # Sphinx would take `guide` for `guide.md`, though in a clone that link is broken.
        if not target.is_file():
            log.warning("%s links to %s, which is no file", file, found["path"])
        target = INCLUDING_PAGE.get(target, target)
        return found["opening"] + os.path.relpath(target, page.parent)

    return CODE_OR_LINK.sub(for_site, markdown)


def relink_page(app: Sphinx, docname: str, source: list[str]) -> None:
    source[0] = with_links_for_site(source[0], DOCS / f"{docname}.md")


def relink_included_file(app: Sphinx, path: Path, docname: str, source: list[str]) -> None:
    source[0] = with_links_for_site(source[0], (DOCS / path).resolve())


def setup(app: Sphinx) -> None:
    app.connect("source-read", relink_page)
    app.connect("include-read", relink_included_file)
