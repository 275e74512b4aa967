"""--clause-rate: drops the rows of the learnt clauses that a hash of their idx does not choose."""

import numpy as np

from solver.compiling.jit import entry, prepare
from solver.compiling.structs import Bytes, Longs, vector_of
from tracker.measures.measure import Gauge, Rows, is_followed


@entry
def mark_followed(gauge: Gauge, idx: Longs, marks: Bytes) -> None:
    for i in range(len(idx)):
        marks[i] = is_followed(gauge, idx[i])


def followed_rows(rows: Rows, clause_rate: float) -> Rows:
    for table, columns in rows:
        if clause_rate < 1 and "idx" in columns:
            prepare([mark_followed])
            gauge, marks = Gauge(), np.zeros(len(columns["idx"]), np.int8)
            gauge.clause_rate = clause_rate
            mark_followed(gauge, vector_of(Longs, columns["idx"]), vector_of(Bytes, marks))
            columns = {name: column[marks.view(bool)] for name, column in columns.items()}
        yield table, columns
