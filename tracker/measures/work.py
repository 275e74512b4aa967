"""Work: what each learnt clause implies, and what it costs. The solver counts it, in `solver/core/ledger.py`."""

from collections.abc import Sequence
from typing import Any

from solver.core.ledger import input_cost, open_ledger
from solver.heuristics.keeping.standing import Columns, work
from tracker.jobs.job import Job
from tracker.measures.measure import Gauge, Measure, Setting


class Work(Measure):
    """The measure `work`, which gives the columns `implied` and `cost` to the table `data`."""

    name = "work"
    slow_summary = True

    def __init__(self, setting: Setting, struct: Gauge) -> None:
        super().__init__(setting, struct)
        open_ledger(self.s, priced=True)

    @classmethod
    def offers(cls, job: Job) -> Sequence[str]:
        from analysis.rules.columns import OF_WORK  # only a job with a keep rule asks

        return OF_WORK

    def round_columns(self) -> Columns:
        return work(self.s)

    def summary(self) -> dict[str, Any]:
        return {"input_cost": input_cost(self.s)}
