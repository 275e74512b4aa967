"""Simulated runs whose truth is known. Each trial is a solver of its own, so that one query gives all trials."""

import numpy as np
import pandas as pd

from queries.storage.database import driver, writing

GLUES, SIZES, ROUNDS, LENGTH = np.array([2, 3, 4]), np.array([6, 8, 12]), 4, 1000
# The family and the instance of each run of a trial, by the unit that its intervals should resample.
SHAPES = {
    "families": [
        (family, f"{family}{n}") for family, size in zip("abcdef", (3, 2, 1, 1, 1, 1), strict=True) for n in range(size)
    ],
    "instances": [("g", f"g{n}") for n in range(5)],
    "runs": [("h", "h0")] * 5,
    "clauses": [("i", "i0")],
}


def world(unit, trials=1, *, name=None, clauses=120, effect=(1, 1, 1), spread=0.3, hindsight=False, seed=0):
    """Every table's rows. A clause's expected worth is the effect of its glue, and likewise of its size.

    Each family, or else each instance or run, has its own taste for each glue and size, which averages 1. A clause
    keeps its worth for life. With `hindsight` it has a new one in each round, and saving lowers its glue to 2.
    """
    random = np.random.RandomState(seed)
    runs = pd.DataFrame(
        [(f"{name or unit} {trial}", *run, n) for trial in range(trials) for n, run in enumerate(SHAPES[unit])],
        columns=["solver", "family", "instance", "seed"],
    ).reset_index(names="run_id")
    owner = runs.groupby(["solver", "family" if unit == "families" else "seed"]).ngroup().to_numpy()
    taste = 1 + (unit != "clauses") * spread * random.uniform(-1, 1, (2, owner.max() + 1, 3))[:, owner]
    run = np.repeat(runs["run_id"].to_numpy(), clauses)
    idx = np.tile(np.arange(clauses), len(runs))
    g, s = idx % 3, idx // 3 % 3
    expected = taste[0, run, g] * taste[1, run, s] * np.take(effect, g) * np.take(effect, s)
    worth = expected * random.gamma(2, 0.5, len(run))
    keys = pd.DataFrame({"run_id": run, "idx": idx})
    born = keys.assign(size=SIZES[s], glue=GLUES[g])
    rounds, glue = [], GLUES[g]
    for cleanno in range(ROUNDS):
        hits = random.poisson(0.3 * expected if hindsight else 2 * worth)
        end = np.where(hindsight & (hits > 0), 2, glue)
        counts = {"conflicts": hits, "props": 5 * hits, "used": hits + random.poisson(worth), "alive": LENGTH}
        counts |= {"bogoprops": 20 * hits, "cost": 10, "implied": 0}
        rounds.append(born.assign(cleanno=cleanno, start_size=SIZES[s], start_glue=glue, glue=end, **counts))
        glue = end
    in_core = random.rand(len(run)) < 0.1 * expected
    lift = taste[0, :, 0] * effect[0]
    search = {"conflicts": (1000 * lift).round(), "decisions": 4000, "propagations": (10_000 * lift).round()}
    search |= {
        "variables": 1000,
        "glue_variables": (250 * taste[1, :, 0]).round(),
        "glue_decisions": (1000 * lift).round(),
    }
    search |= {"glue_conflicts": (200 * lift**2).round(), "nonglue_decisions": 3000, "nonglue_conflicts": 600}
    ends = runs[["run_id"]].merge(pd.DataFrame({"cleanno": range(ROUNDS)}), how="cross")
    return {
        "runs": runs.assign(
            instance_hash=runs["instance"], source="run", status="UNSAT", propagation_rate=0.5, **search
        ),
        "cleanings": ends.assign(conflicts=LENGTH * (ends["cleanno"] + 1), partial=False),
        "data": pd.concat(rounds),
        "clauses": keys.assign(born=0, died=random.poisson(100 * worth), birth_size=SIZES[s], birth_glue=GLUES[g]),
        "clause_features": keys.assign(name="mine", value=(g - 1) * 0.2 * (1 + idx % 7 / 100)),
        "proof_use": keys.assign(in_core=in_core, core_uses=in_core.astype(int)),
        "activations": born.assign(activation=random.poisson(3 * worth)),
        "clause_stickiness": keys.assign(mean_stick=random.binomial(10, np.minimum(0.02 * worth, 1)) / 10),
        "propagation_savings": pd.concat(born.assign(props=random.poisson(10 * worth) - 10) for _ in range(2)),
        "probes": keys.assign(props=np.where(random.rand(len(run)) < 0.2 * taste[0, run, 0] * effect[0], 8, 1)),
    }


def store(db, *worlds):
    with writing(db) as connection:
        raw, first = driver(connection), 1
        for tables in worlds:
            for table, rows in tables.items():
                raw.register("given", rows.assign(run_id=rows["run_id"] + first))
                raw.execute(f"INSERT INTO {table} BY NAME FROM given")
            first += tables["runs"]["run_id"].max() + 1
    return db
