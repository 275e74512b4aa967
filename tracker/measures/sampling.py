"""Applies --clause-rate to rows: drops those of the learnt clauses that a hash of their idx does not choose."""

import numpy as np

from solver.compiling.jit import entry, prepare
from solver.compiling.structs import Bytes, Longs, vector_of
from solver.heuristics.keeping.standing import Columns
from tracker.measures.measure import Gauge, Rows, is_followed


@entry
def mark_followed(gauge: Gauge, idx: Longs, marks: Bytes) -> None:
    """Set each clause's mark to whether it is followed at the gauge's rate."""
    for i in range(len(idx)):
        marks[i] = is_followed(gauge, idx[i])


def followed_columns(columns: Columns, clause_rate: float) -> Columns:
    """Return the columns with only the rows of followed clauses. Columns without an idx stay whole."""
    if clause_rate == 1 or "idx" not in columns:
        return columns
    gauge = Gauge()
    gauge.clause_rate = clause_rate
    marks = np.zeros(len(columns["idx"]), np.int8)
    prepare([mark_followed])
    mark_followed(gauge, vector_of(Longs, columns["idx"]), vector_of(Bytes, marks))
    return {name: column[marks.view(bool)] for name, column in columns.items()}


def followed_rows(rows: Rows, clause_rate: float) -> Rows:
    """Yield each table's rows, less those of the clauses that are not followed."""
    for table, columns in rows:
        yield table, followed_columns(columns, clause_rate)
