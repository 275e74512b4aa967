"""Simulated runs in which a clause's expected saving is a known function of its glue and its size."""

import numpy as np
import pandas as pd

GLUES, SIZES, LENGTH = np.array([2, 3, 4, 6, 8, 12, 16]), np.array([16, 24, 32, 48, 64]), 1000


def flat(glue, size):
    return np.ones(len(glue))


def per_doubling(of_glue=1, of_size=1):
    return lambda glue, size: of_glue ** np.log2(glue / 4) * of_size ** np.log2(size / 32)


def valley(glue, size):
    """As high at glue 2 as at glue 16."""
    return 0.2 + np.log2(glue / 32**0.5) ** 2


def curved(*worths, trials=1, name="s", families=None, clauses=1400, rounds=5, taste=0, seed=0):
    """A run for each of `worths`, on an instance of its own. Each trial repeats them under a solver of its own.

    Glue and size are independent, and a clause has its own luck for life. All clauses are born in round 0. `taste` is
    the standard deviation of the logarithm of each run's own further factor per doubling of glue, and of size.
    """
    random, runs, data = np.random.RandomState(seed), [], []
    for run_id in range(trials * len(worths)):
        trial, place = divmod(run_id, len(worths))
        family = families[place] if families else f"family{place}"
        runs.append((run_id, f"{name} {trial}" if trials > 1 else name, family, *[f"{name}{place}"] * 2, "run"))
        glue, size = random.choice(GLUES, clauses), random.choice(SIZES, clauses)
        own = per_doubling(*np.exp(random.normal(0, taste, 2)))(glue, size)
        worth, scale = worths[place](glue, size) * own * random.gamma(2, 0.5, clauses), 10 ** random.randint(3)
        for cleanno in range(rounds):
            hits = random.poisson(worth * random.uniform(0.5, 2))
            row = {"run_id": run_id, "cleanno": cleanno, "idx": range(clauses), "glue": glue, "size": size}
            counts = {"conflicts": hits, "props": scale * hits, "used": random.poisson(worth), "cost": size}
            data.append(pd.DataFrame(row | counts | {"alive": LENGTH}))
    runs = pd.DataFrame(runs, columns=["run_id", "solver", "family", "instance", "instance_hash", "source"])
    return {"runs": runs, "data": pd.concat(data, ignore_index=True)}
