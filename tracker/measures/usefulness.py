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
from tracker.measures.measure import Gauge, Measure, Rows, Setting, as_columns
from tracker.measures.sampling import followed_columns

COUNTERS = ("conflicts", "props", "bogoprops", "decisions", "lead_props")
WIDTH = len(COUNTERS)
CONFLICTS, PROPS, BOGOPROPS, DECISIONS, LEAD_PROPS = range(WIDTH)  # their places among a clause's counters
PROBE_COLUMNS = ("idx", "birth_glue", "age", *SAVINGS)


class UsefulnessGauge(Gauge):
    """What the probes of this round have found, by clause and by probe."""

    counts: Longs  # the COUNTERS of each row of `s.learnts`, up to the last row that was credited
    probes: Longs  # the PROBE_COLUMNS of each probe


@inline
def credit_saving(s: State, gauge: UsefulnessGauge, substitute: int) -> None:
    """At the end of the probe of `s.clause`, credit that clause with one conflict and with the probe's work."""
    learnts = s.learnts
    row = row_of(s, s.clause)
    start = WIDTH * row
    while len(gauge.counts) < start + WIDTH:
        gauge.counts.push(0)
    props, bogoprops, decisions = work_done(s)
    counts = gauge.counts.span(start, WIDTH)
    counts[CONFLICTS] += 1
    counts[PROPS] += props
    counts[BOGOPROPS] += bogoprops
    counts[DECISIONS] += decisions
    counts[LEAD_PROPS] += s.journal.propagations - s.lead_start
    age = s.stats.conflicts - learnts.born[row]
    for value in (learnts.idx[row], learnts.birth_glue[row], age, props, bogoprops, decisions):
        gauge.probes.push(value)


class Usefulness(Measure):
    """The measure `usefulness`, which gives its counters to the table `data`, and fills `age_savings`."""

    name = "usefulness"
    gauge = UsefulnessGauge
    after_probe = (credit_saving,)

    def __init__(self, setting: Setting, struct: UsefulnessGauge) -> None:
        super().__init__(setting, struct)
        self.ages = AgeSums()  # of the rounds that have ended
        self.clause_rate = setting.job.clause_rate

    @classmethod
    def offers(cls, job: Job) -> Sequence[str]:
        return (*COUNTERS, "saving", "past_saving")

    def round_columns(self) -> Columns:
        credited = self.struct.counts.array.reshape(-1, WIDTH)
        counts = np.zeros((WIDTH, len(self.s.learnts.idx)), np.int64)
        counts[:, : len(credited)] = credited.T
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
        """Add to `ages` this round's probes, and the lives of the clauses that died in it.

        With `living_too`, the other clauses count as if they died now.
        """
        probes = as_columns(self.struct.probes.array, PROBE_COLUMNS)
        ages.add_probes(followed_columns(probes, self.clause_rate))

        learnts = self.s.learnts
        is_alive = learnts.died.array == ALIVE
        end_of_life = np.where(is_alive, self.s.stats.conflicts, learnts.died.array)
        age = end_of_life - learnts.born.array
        lives = {"idx": learnts.idx.array, "birth_glue": learnts.birth_glue.array, "age": age}
        if not living_too:
            lives = {name: column[~is_alive] for name, column in lives.items()}
        ages.add_lives(followed_columns(lives, self.clause_rate))
