"""Cleaning: when a round ends, and which learnt clauses go. Rounds are long, so the choice is made with NumPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.chance import uniform
from solver.compiling.jit import entry, inline
from solver.compiling.structs import Longs, vector_of
from solver.core.clauses import literals
from solver.core.edit import delete
from solver.heuristics.deciding.vmtf import lower_stamps
from solver.heuristics.growth import slow_log
from solver.heuristics.keeping.dynamic_tiers import outside_tiers
from solver.heuristics.keeping.rules import Rule
from solver.heuristics.keeping.standing import carry_over
from solver.heuristics.keeping.tiers import LOCAL, judged_glues
from solver.heuristics.keeping.worth import LEAN, WORTH, worth
from solver.options import Cleaning, Schedule, Ties
from solver.state import KEPT_FOR_GOOD, NO_CLAUSE, PROTECTED, REPRIEVED, SPARED, TRUE, State

# MiniSat's limit on learnt clauses.
LIMIT_SHARE, LIMIT_GROWTH, LIMIT_INTERVAL, LIMIT_INTERVAL_GROWTH = 1 / 3, 1.1, 100, 1.5
SMALL_FORMULA_INTERVAL = 5000
GOOD_MEDIAN_GLUE, GOOD_BEST_GLUE = 3, 5


def start_schedule(s: State) -> None:
    c, options, clauses = s.cleaning, s.options, len(s.originals)
    c.interval, c.step = options.clean_interval, options.clean_step
    if clauses < options.small_formula:
        c.interval = min(c.interval, max(SMALL_FORMULA_INTERVAL, clauses // 6))
        c.step = min(c.step, SMALL_FORMULA_INTERVAL)
    c.due = 1 if options.schedule == Schedule.LIMIT else c.interval
    c.limit = max(clauses * LIMIT_SHARE, 1)
    c.limit_interval = c.limit_due = LIMIT_INTERVAL
    c.demotion_due = options.tier2_interval


@inline
def cleaning_due(s: State) -> bool:
    c = s.cleaning
    if s.options.schedule != Schedule.LIMIT:
        return s.stats.conflicts >= c.due
    if s.stats.conflicts >= c.limit_due:
        c.limit *= LIMIT_GROWTH
        c.limit_interval *= LIMIT_INTERVAL_GROWTH
        c.limit_due += int(c.limit_interval)
    return s.stats.conflicts >= c.due and c.live - c.reprieved - len(s.trail) >= c.limit


def clean(s: State, rule: Rule | None = None) -> None:
    """Delete the worst clauses. Their rows stay until `start_round`."""
    table, options = s.learnts, s.options
    present = (table.clause.array != NO_CLAUSE) & (table.flags.array & REPRIEVED == 0)
    if options.dynamic_tiers:
        present &= outside_tiers(s)
    rows = np.flatnonzero(present & (table.tier.array == LOCAL))
    rows = rows[worst_first(s, rows, rule)]
    s.counts.clauses_ranked += len(table.clause)
    flags, glue, size = table.flags.array[rows], table.glue.array[rows], table.size.array[rows]
    # A protected clause does not use up a place among those that may go.
    protected = flags & PROTECTED != 0
    doomed = ~protected & (np.cumsum(~protected) <= int(len(rows) * fraction(s)))
    doomed &= (glue > options.keep_glue) & (size > options.keep_size) & (flags & KEPT_FOR_GOOD == 0)
    if options.cleaning != Cleaning.NONE:
        delete_unless_reasons(s, vector_of(Longs, rows[doomed]))
    table.flags.array[:] &= ~PROTECTED
    schedule_next(s, glue)


def fraction(s: State) -> float:
    first, last = s.options.clean_fraction, s.options.clean_fraction_max
    return last - (last - first) / slow_log(s.cleaning.cleanno + 1) if last > first else first


def worst_first(s: State, rows: NDArray[np.intp], rule: Rule | None) -> NDArray[np.intp]:
    """Clauses that are too short to drop rank best. Of clauses equal in all else, the older goes first."""
    table, options = s.learnts, s.options
    size, activity = table.size.array[rows], table.activity.array[rows]
    merit: NDArray[Any]
    if rule:
        merit = rule.scores(s, rows)
    elif options.cleaning == Cleaning.WORTH:
        merit = worth(s, rows, WORTH)
    elif options.cleaning == Cleaning.LEAN:
        merit = worth(s, rows, LEAN)
    elif options.cleaning == Cleaning.RANDOM:
        merit = np.random.RandomState(int(uniform(s.generator) * 2**32)).permutation(len(rows))
    else:
        glue = judged_glues(s) if options.dynamic_tiers else table.glue.array
        merit = {Cleaning.SIZE: -size, Cleaning.ACTIVITY: activity}.get(options.cleaning, -glue[rows])
    ties = {Ties.IDLE: activity, Ties.SHORTER: size, Ties.LONGER: -size}[options.cleaning_ties]
    return np.lexsort((ties, merit, ~np.isnan(merit), size <= options.keep_size))


def schedule_next(s: State, ranked_glues: NDArray[np.int32]) -> None:
    c, options, now = s.cleaning, s.options, s.stats.conflicts
    multiple = now // c.interval + 1
    c.interval += c.step
    if len(ranked_glues):
        good = int(ranked_glues[len(ranked_glues) // 2] <= GOOD_MEDIAN_GLUE) + int(ranked_glues[-1] <= GOOD_BEST_GLUE)
        c.interval += good * options.clean_postpone
    if options.schedule == Schedule.GLUCOSE:
        c.due = multiple * c.interval
    elif options.schedule == Schedule.INTERVAL:
        c.due = now + c.interval
    elif options.schedule == Schedule.SQRT:
        c.due = now + int(options.clean_interval * (c.cleanno + 1) ** 0.5)
    else:
        # Where few clauses can go, the limit stays exceeded; without this wait every conflict would end a round.
        c.due = now + 1 + int(c.limit / 4)


@entry
def delete_unless_reasons(s: State, rows: Longs) -> None:
    """A spared clause is judged like any other, and only its deletion is feigned. So the others fare as without it."""
    for row in rows:
        clause = s.learnts.clause[row]
        first, second = literals(s, clause)[0], literals(s, clause)[1]
        implied = first if s.values[first] == TRUE else second
        if s.values[implied] == TRUE and s.reason[implied >> 1] == clause:
            continue
        if s.learnts.flags[row] & SPARED:
            s.learnts.flags[row] |= REPRIEVED
            s.cleaning.reprieved += 1
        else:
            delete(s, clause)


def start_round(s: State) -> None:
    """Drop the rows of dead clauses. A collection must follow, to renumber the rows in the arena."""
    table = s.learnts
    alive = np.flatnonzero(table.clause.array != NO_CLAUSE)
    carry_over(s, alive)
    for name in table.fields:
        column = getattr(table, name)
        column.load(column.array[alive])
    table.used.array[:] = 0
    s.cleaning.recent.clear()
    lower_stamps(s)
    s.cleaning.cleanno += 1
    s.cleaning.round_start = s.stats.conflicts
