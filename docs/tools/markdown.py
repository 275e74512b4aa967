"""Writes texts from the code as Markdown that shows them as they are, on GitHub and on the site."""

import re
from collections.abc import Iterable, Sequence

CODE_OR_MARKUP = re.compile(
    r"""
    (?P<code> (?<!`) `[^`]+` (?!`) )
    | [\\`*<\[\]&~${]
    | (?<![^\W_]) _ | _ (?![^\W_])  # an underscore within a word is no markup
    """,
    re.VERBOSE,
)
# The place of the sign that would make a paragraph a heading, a list, a quotation or a comment.
BEFORE_BLOCK_SIGN = re.compile(r"^(?=[-+#>%:(])|^\d+(?=[.)])")


def text(plain: str) -> str:
    """Return the text on one line, with its markup escaped. What stands in single backticks stays code."""
    line = " ".join(plain.split())
    return CODE_OR_MARKUP.sub(lambda found: found["code"] or "\\" + found[0], line)


def paragraph(plain: str) -> str:
    """Return the text escaped, so that it can stand at the start of a line too."""
    return BEFORE_BLOCK_SIGN.sub(lambda found: found[0] + "\\", text(plain))


def code(plain: str) -> str:
    return f"`{plain}`"


def link_to_heading(heading: str, page: str = "") -> str:
    """Return a link to a heading of plain words, by default on the same page."""
    anchor = heading.lower().replace(" ", "-")
    return f"[{code(heading)}]({page}#{anchor})"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Return a table of cells that are Markdown already."""
    lines = [_line_of_table(headings), "|---" * len(headings) + "|"]
    lines += [_line_of_table(row) for row in rows]
    return "\n".join(lines)


def _line_of_table(cells: Sequence[str]) -> str:
    escaped = [cell.replace("|", r"\|") for cell in cells]
    return f"| {' | '.join(escaped)} |"
