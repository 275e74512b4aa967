"""The names of a formula's variables, as a run spools them."""

import shlex
from collections.abc import Iterator

import numpy as np

from queries.storage.rows import NAME_SETS, Row
from solver.files.formula import Formula
from solver.files.names.mappings import Names
from tracker.spool.batches import Table


def with_names_row(row: Row, formula: Formula) -> Row:
    """A row of `runs`, with what it says of the formula's names."""
    if not formula.names:
        return row
    row = row | {"name_set": formula.names.hash, "names_given": formula.given_names is not None}
    if formula.names_file and row.get("command"):
        row["command"] += f" --names {shlex.quote(formula.names_file)}"
    return row


def name_rows(names: Names) -> Iterator[Table]:
    """The texts stay packed."""
    if names:
        texts = {"name": names.packed_names, "var_group": names.packed_groups}
        columns = {column: np.frombuffer(text, np.uint8) for column, text in texts.items()}
        yield NAME_SETS, {"variable": names.variables} | columns
