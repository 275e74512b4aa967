import pytest

from examples.features import span
from solver import Formula
from tests.support.formulas import gated, pigeons
from tracker import Job, run


@pytest.fixture(scope="session")
def full(tmp_path_factory):
    db = tmp_path_factory.mktemp("full") / "full.duckdb"
    for formula in (pigeons(6), gated(8, 100)):
        for preset in ("glucose4", "glucose4+gb"):
            run(
                formula,
                Job(
                    preset,
                    {"clean_interval": 100, "clean_step": 0},
                    measure="all",
                    time_limit=60,
                    features=[span],
                    propagation_rate=0.1,
                ),
                db,
                names={variable: f"{'xy'[variable % 2]}{variable}" for variable in range(1, 41)},
            )
    return db


@pytest.fixture(scope="session")
def trivial(tmp_path_factory):
    db = tmp_path_factory.mktemp("trivial") / "trivial.duckdb"
    for clauses in ([], [[]], [[1, 2]], [[1, 2]], [[1, 2], [1, -2], [-1, 2], [-1, -2]]):
        run(Formula.from_clauses(clauses), Job(measure="all"), db)
    return db
