"""Made-up runs of solvers that race each other."""

import numpy as np

from queries.storage.database import writing
from queries.storage.store import add_run


def store(db, rows):
    """Each row is a solver, an instance, a seed, its bogoprops, and perhaps a dict of other columns."""
    with writing(db) as connection:
        for solver, instance, seed, work, *more in rows:
            row = {"solver": solver, "instance": str(instance), "instance_hash": str(instance), "seed": seed}
            row |= {"shuffle": 0, "bogoprops": int(work), "status": "UNSAT", "source": "run", "started": "2026-01-01"}
            add_run(connection, row | {"family": "f", "measures": "none"} | dict(*more), [])


def field(seed=0, factor=0.7, instances=8):
    r = np.random.RandomState(seed)
    return [
        (solver, i, s, 1e4 * (i + 1) * scale * r.lognormal(0, 0.1))
        for solver, scale in (("base", 1), ("new", factor))
        for i in range(instances)
        for s in (1, 2)
    ]


LIMITED = {"status": "UNKNOWN", "max_conflicts": 10}
