"""--clause-rate: drops the rows of the learnt clauses that a hash of their idx does not choose."""

import numpy as np

from solver.compiling.jit import entry, prepare
from solver.compiling.structs import Bytes, Longs, vector_of
from solver.heuristics.keeping.standing import Columns
from tracker.measures.measure import Gauge, Rows, is_followed


@entry
def mark_followed(gauge: Gauge, idx: Longs, marks: Bytes) -> None:
    for i in range(len(idx)):
        marks[i] = is_followed(gauge, idx[i])


def followed(columns: Columns, clause_rate: float) -> Columns:
    if clause_rate == 1 or "idx" not in columns:
        return columns
    prepare([mark_followed])
    gauge, marks = Gauge(), np.zeros(len(columns["idx"]), np.int8)
    gauge.clause_rate = clause_rate
    mark_followed(gauge, vector_of(Longs, columns["idx"]), vector_of(Bytes, marks))
    return {name: column[marks.view(bool)] for name, column in columns.items()}


def followed_rows(rows: Rows, clause_rate: float) -> Rows:
    for table, columns in rows:
        yield table, followed(columns, clause_rate)
