"""Turns the names of a formula's variables into what a run spools: columns of `runs`, and rows of `name_sets`."""

import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from queries.storage.rows import NAME_SETS, Row
from solver.files.formula import Formula
from solver.files.names.mappings import Names
from tracker.spool.batches import TableChunk


def with_names_row(row: Row, formula: Formula) -> Row:
    """Return the `runs` row with the columns that say which names the formula has, and where they came from."""
    if not formula.names:
        return row
    row = row | {"name_set": formula.names.hash, "names_given": formula.given_names is not None}
    if formula.names_file and row.get("command"):
        row["command"] += f" --names {shlex.quote(formula.names_file)}"
    return row


def name_rows(names: Names) -> Iterator[TableChunk]:
    """Yield the rows of `name_sets`, if there are any names. The texts stay packed, as one array of bytes each."""
    if not names:
        return
    columns: dict[str, NDArray[Any]] = {
        "variable": names.variables,
        "name": np.frombuffer(names.packed_names, np.uint8),
        "var_group": np.frombuffer(names.packed_groups, np.uint8),
    }
    yield NAME_SETS, columns
