"""Reads a user's table of names: CSV with the header `variable,name`, and perhaps `group`."""

import csv
import io
import logging
import re
from collections.abc import Iterator

from solver.errors import InputError
from solver.files.names.listing import Listing
from solver.files.textfile import quoted

log = logging.getLogger(__name__)

DELIMITERS = ",;\t"
COMMENTS = re.compile(r"(?:[ \t]*+(?:#.*+)?\n)*+")  # and blank lines, which may come before the header
SPAN = re.compile(r"\s*([0-9]{1,10})(?:\.0)?\s*(?:(?:-|\N{EN DASH}|\.\.)\s*([0-9]{1,10})\s*)?")


def read_table(source: str, text: str) -> Listing:
    table = _Table(source, text)
    firsts, sizes, names, groups = [], [], [], []
    try:
        for variables, name, group in table.rows():
            first, last = table.span(variables)
            if name or group:
                firsts.append(first)
                sizes.append(last - first + 1)
                names.append(name or group)
                groups.append(group)
    except csv.Error as error:
        raise table.error(f"cannot read it as a table: {error}") from error
    return Listing.of(firsts, sizes, names, groups)


class _Table:
    def __init__(self, source: str, text: str) -> None:
        rest = COMMENTS.sub("", text, count=1)
        self.source, self.lines_skipped = source, text.count("\n", 0, len(text) - len(rest))
        delimiter = max(DELIMITERS, key=rest[: rest.find("\n")].count)
        self.reader = csv.reader(io.StringIO(rest), delimiter=delimiter, skipinitialspace=True, strict=True)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}, line {self.lines_skipped + self.reader.line_num}: {cause}.")

    def columns(self, header: list[str]) -> tuple[int, int, int | None]:
        """The places of variable, name and group. An export of the view `variable_names` serves too."""
        words = [word.strip().lower().replace("var_group", "group") for word in header]
        if words.count("variable") != 1 or words.count("name") != 1:
            wanted = "A table begins with the line variable,name or variable,name,group"
            raise InputError(f"{self.source} is no table of names, and no formula with comments. {wanted}.")
        for word in sorted(set(words) - {"variable", "name", "group", "run_id", ""}):
            log.warning("%s: the column %s is not read. Only variable, name and group are.", self.source, quoted(word))
        return words.index("variable"), words.index("name"), words.index("group") if "group" in words else None

    def rows(self) -> Iterator[tuple[str, str, str]]:
        """The variables, the name and the group of each row."""
        header = next(self.reader, [])
        variable, name, group = self.columns(header)
        for row in self.reader:
            if not "".join(row).strip() or row == header or (variable == 0 and row[0].startswith("#")):
                continue
            if len(row) <= max(variable, name):
                raise self.error(f"the header has {len(header)} columns, but this row has only {len(row)}")
            if any(row[len(header) :]) or (name + 1 < len(row) and _is_torn(row[name], row[name + 1])):
                raise self.error('a name with a comma needs quotes, as in 1,"x[1,2]"')
            has_group = group is not None and group < len(row)
            yield row[variable], row[name].strip(), row[group or 0].strip() if has_group else ""

    def span(self, text: str) -> tuple[int, int]:
        match = SPAN.fullmatch(text)
        if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
            raise self.error(f"{quoted(text)} is no variable, such as 7, and no range, such as 1-120")
        return int(match[1]), int(match[2] or match[1])


def _is_torn(name: str, following: str) -> bool:
    """Whether a comma within brackets has split a name in two."""
    return any(
        name.count(opening) > name.count(closing) and following.count(closing) > following.count(opening)
        for opening, closing in ("()", "[]", "{}")
    )
