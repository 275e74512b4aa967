"""Usefulness: the work that a learnt clause saves by conflicting, after Soos and Nossum's glucosetrack."""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np

from solver.compiling.jit import inline
from solver.compiling.structs import Longs
from solver.core.clauses import row_of
from solver.heuristics.keeping.learnts import ALIVE
from solver.heuristics.keeping.standing import Columns
from solver.state import State
from tracker.jobs.job import Job
from tracker.measures.ages import SAVINGS, AgeSums
from tracker.measures.detour import work_done
from tracker.measures.measure import Gauge, Measure, Rows, Setting
from tracker.measures.sampling import followed

COUNTERS = ("conflicts", "props", "bogoprops", "decisions", "lead_props")
WIDTH = len(COUNTERS)
PROBE = ("idx", "birth_glue", "age", *SAVINGS)


class Savings(Gauge):
    counts: Longs  # this round's counters for each row of `s.learnts`, up to the last row credited
    probes: Longs  # the columns PROBE of each of this round's probes


@inline
def credit(s: State, u: Savings, substitute: int) -> None:
    """At the end of the probe of `s.clause`."""
    table, row = s.learnts, row_of(s, s.clause)
    start = WIDTH * row
    while len(u.counts) < start + WIDTH:
        u.counts.push(0)
    props, bogoprops, decisions = work_done(s)
    counts = u.counts.span(start, WIDTH)
    counts[0] += 1
    counts[1] += props
    counts[2] += bogoprops
    counts[3] += decisions
    counts[4] += s.journal.propagations - s.lead_start
    age = s.stats.conflicts - table.born[row]
    for value in (table.idx[row], table.birth_glue[row], age, props, bogoprops, decisions):
        u.probes.push(value)


class Usefulness(Measure):
    name = "usefulness"
    gauge = Savings
    after_probe = (credit,)

    def __init__(self, setting: Setting, struct: Savings) -> None:
        super().__init__(setting, struct)
        self.ages, self.clause_rate = AgeSums(), setting.job.clause_rate

    @classmethod
    def offers(cls, job: Job) -> Sequence[str]:
        return (*COUNTERS, "saving", "past_saving")

    def round_columns(self) -> Columns:
        counts = np.zeros((WIDTH, len(self.s.learnts.idx)), np.int64)
        counts[:, : len(self.struct.counts) // WIDTH] = self.struct.counts.array.reshape(-1, WIDTH).T
        return dict(zip(COUNTERS, counts, strict=True))

    def end_round(self) -> Rows:
        self._add_round(self.ages, living_too=False)
        self.struct.counts.clear()
        self.struct.probes.clear()
        yield from ()

    def unfinished(self) -> Rows:
        ages = deepcopy(self.ages)
        self._add_round(ages, living_too=True)
        yield "age_savings", ages.columns()

    def _add_round(self, ages: AgeSums, living_too: bool) -> None:
        probes = dict(zip(PROBE, self.struct.probes.array.reshape(-1, len(PROBE)).T, strict=True))
        ages.add_probes(followed(probes, self.clause_rate))
        table = self.s.learnts
        died = table.died.array
        age = np.where(died == ALIVE, self.s.stats.conflicts, died) - table.born.array
        lives = {"idx": table.idx.array, "birth_glue": table.birth_glue.array, "age": age}
        ended = (died != ALIVE) | living_too
        ages.add_lives(followed({name: column[ended] for name, column in lives.items()}, self.clause_rate))
