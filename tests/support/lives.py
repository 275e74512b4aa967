"""Simulated clauses that live through several rounds, with savings whose truth is known."""

import numpy as np
import pandas as pd

GLUES, LENGTH, ROUNDS, BORN = np.array([2, 4, 8, 16]), 1000, 4, 160


def lives(trials=1, effect=(1, 1, 1, 1), burst=0, families=6, name="s", seed=0):
    """Clauses are born in every round, and cleanings drop most of high glue.

    Each family has its own scale, mix of glues and taste for each, and saves more in each round than in the last. A
    newborn of glue 16 gets a further `burst` of conflicts.
    """
    random = np.random.RandomState(seed)
    runs, data = [], []
    for run_id in range(trials * families):
        runs.append((run_id, f"{name} {run_id // families}", *[f"f{run_id % families}"] * 3, "run"))
        scale, mix, taste = 10 ** random.randint(4), random.dirichlet([4] * 4), random.uniform(0.8, 1.2, 4)
        kind = random.choice(4, ROUNDS * BORN, p=mix)
        born, worth = np.arange(len(kind)) // BORN, (taste * effect)[kind] * random.gamma(2, 0.5, len(kind))
        last = born + random.geometric(np.array([0.01, 0.2, 0.4, 0.6])[kind]) - 1
        cleanno, idx = np.nonzero((born <= np.arange(ROUNDS)[:, None]) & (np.arange(ROUNDS)[:, None] <= last))
        newborn = born[idx] == cleanno
        alive = np.where(newborn, random.randint(1, LENGTH, len(idx)), LENGTH)
        hits = random.poisson(worth[idx] * alive / 300 * (1 + cleanno) + burst * newborn * (kind[idx] == 3))
        row = {"run_id": run_id, "cleanno": cleanno, "idx": idx, "glue": GLUES[kind[idx]], "alive": alive}
        data.append(pd.DataFrame(row | {"size": 4 * 2 ** (idx % 3), "props": scale * hits}))
    runs = pd.DataFrame(runs, columns=["run_id", "solver", "family", "instance", "instance_hash", "source"])
    return {"runs": runs, "data": pd.concat(data)}
