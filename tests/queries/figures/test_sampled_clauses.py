"""A sample of the clauses gives, in expectation, the figures and totals of the full run."""

from functools import cache

import numpy as np
import pytest

from queries import named_queries, query
from tests.support.formulas import pigeons
from tests.support.known_figures import EFFECT, FIGURES, Figure
from tests.support.worlds import store, world
from tracker import Job, run

pytestmark = pytest.mark.slow

RATE, SAMPLES = 0.25, 16
COUNTS = ["clauses", "probes", "estimated_total"]
SAMPLED = [
    *(figure for figure in FIGURES if figure.over_clauses),
    Figure("concentration", "saving_share", "", 0, 0, "top_share >= 0.05"),
    Figure("agreement", "saving_use", "", 0, 0),
]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    full = world("clauses", name="full", clauses=7200, effect=EFFECT)
    samples = []
    for n in range(SAMPLES):
        chosen = np.random.RandomState(n // 4).randint(4, size=7200) == n % 4
        tables = {name: rows[chosen[rows["idx"]]] if "idx" in rows else rows for name, rows in full.items()}
        samples.append(tables | {"runs": full["runs"].assign(solver=f"sample {n}", clause_rate=RATE)})
    db = store(tmp_path_factory.mktemp("samples") / "samples.duckdb", full, *samples)

    @cache
    def rows(name):
        params = {"solvers": "apart"} if "solvers" in named_queries()[name].parameters else {}
        return query(name, db, runs="all", params=params)

    return rows


@pytest.mark.parametrize("figure", SAMPLED, ids=lambda figure: f"{figure.query} {figure.value}")
def test_samples_average_to_the_full_run(results, figure):
    rows = results(figure.query).query(figure.cells)
    columns = [figure.value, *(name for name in COUNTS if name in rows)]
    full, *samples = (own[columns].to_numpy(float) for _, own in rows.groupby("solver"))
    assert len(samples) == SAMPLES
    assert np.std(samples, axis=0)[:, 0].any()
    assert np.mean(samples, axis=0) == pytest.approx(full, rel=0.02, abs=0.02 * (figure.null == 0))


def test_a_real_sample_agrees_with_its_full_run(db):
    for rate in (1, 0.5):
        run(pigeons(7), Job(measure="usefulness", clause_rate=rate), db)
    params = {"bands": True, "rounds": "all"}
    full, sample = (query("by-glue", db, runs=n, params=params).set_index("glue") for n in (1, 2))
    crowded = full.index[full["clauses"] >= 1000]
    assert len(crowded) >= 2
    assert list(sample["clauses"][crowded]) == pytest.approx(list(full["clauses"][crowded]), rel=0.1)
    assert full["mean"][crowded].between(sample["low"][crowded], sample["high"][crowded]).all()
    assert "sample of their clauses" in " ".join(sample.attrs["notices"])
