"""Runs with rows of a test's own choosing."""

import numpy as np

from queries.storage.database import writing
from queries.storage.store import add_run


def add(db, tables=None, **row):
    batches = [(name, {c: np.asarray(v) for c, v in columns.items()}) for name, columns in (tables or {}).items()]
    row = {"instance": "f.cnf", "source": "run", "solver": "s", "started": "2026-01-01"} | row
    with writing(db) as connection:
        return add_run(connection, {"instance_hash": row["instance"]} | row, batches)


def add_counts(db, singles, pairs, **row):
    tables = {"sticky_vars": {"x": list(singles), "n": list(singles.values())}}
    if pairs:
        tables["sticky_pairs"] = {"x": [x for x, _ in pairs], "y": [y for _, y in pairs], "n_xy": list(pairs.values())}
    watched = {"sticky_vars": len(singles), "variables": len(singles), "sticky_key": str(list(singles))}
    return add(db, tables, **watched | {"sticky_by": "variable", "sticky_coverage": "all"} | row)


def data(**columns):
    n = len(columns["props"])
    return {
        "data": {"cleanno": [0] * n, "idx": range(n), "size": [5] * n, "glue": [2] * n, "alive": [10] * n} | columns
    }
