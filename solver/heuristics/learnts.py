"""The life of a learnt clause: its birth, its use in conflicts, and recounts of its glue."""

from solver.chance import happens
from solver.compiling.jit import inline, kernel
from solver.core.clauses import is_learnt, literals, row_of, store
from solver.core.ledger import open_account
from solver.core.marks import count_levels
from solver.core.watches import attach
from solver.heuristics.tiers import CORE, LOCAL, promote
from solver.options import Recount
from solver.state import NO_CLAUSE, State

PROTECTED, KEPT_FOR_GOOD, SPARED, VIVIFIED = 1, 2, 4, 8  # bits of `flags`
ALIVE = -1  # in place of the conflict at which a clause died
ACTIVITY_CEILING = 1e100


@kernel
def add_learnt(s: State) -> int:
    """Store the clause of the last analysis. A unit gets a row, and dies at once: it lives on as an assignment."""
    table, a, now = s.learnts, s.analysis, s.stats.conflicts
    row, clause = len(table.clause), NO_CLAUSE
    if len(a.learnt) > 1:
        clause = store(s, a.learnt, row)
        attach(s, clause)
        s.cleaning.live += 1
    table.clause.push(clause)
    table.idx.push(s.stats.learnt_clauses - 1)
    table.born.push(now)
    table.died.push(now if clause == NO_CLAUSE else ALIVE)
    table.birth_size.push(len(a.learnt))
    table.birth_glue.push(a.glue)
    table.size.push(len(a.learnt))
    table.glue.push(a.glue)
    table.activity.push(s.cleaning.activity_increment)
    table.used.push(0)
    table.used_at.push(now)
    table.last_used.push(now)
    table.tier.push(LOCAL)
    table.flags.push(SPARED if happens(s.cleaning.spare_generator, s.options.spare_rate) else 0)
    open_account(s)
    promote(s, row)
    return clause


@kernel
def reward_clauses(s: State) -> None:
    """Credit the learnt clauses that the last analysis used."""
    table, cleaning = s.learnts, s.cleaning
    cleaning.activity_increment /= s.options.clause_decay
    if cleaning.activity_increment > ACTIVITY_CEILING:
        cleaning.activity_increment /= ACTIVITY_CEILING
        for row in range(len(table.activity)):
            table.activity[row] /= ACTIVITY_CEILING
    for clause in s.analysis.resolved:
        row = row_of(s, clause)
        table.used[row] += 1
        table.used_at[row] = s.stats.conflicts
        table.activity[row] += cleaning.activity_increment
        if s.options.tiers:
            table.last_used[row] = s.stats.conflicts
        if s.options.recount == Recount.ANALYSIS:
            recount(s, clause)


@kernel
def recount_reasons(s: State) -> None:
    """Recount the clauses that have just propagated. The assertion of a new clause is no such use."""
    for at in range(s.noted, len(s.trail)):
        reason = s.reason[s.trail[at] >> 1]
        if is_learnt(s, reason) and at != s.asserted:
            recount(s, reason)
    s.asserted = -1


@inline
def recount(s: State, clause: int) -> None:
    table, options, row = s.learnts, s.options, row_of(s, clause)
    old = table.glue[row]
    if old <= (1 if options.strict_glue else options.recount_margin) or (options.tiers and table.tier[row] == CORE):
        return
    new = max(count_levels(s, s.analysis, literals(s, clause), options.strict_glue), 1)
    for_good = options.strict_glue and new == 1
    if for_good:
        table.flags[row] |= KEPT_FOR_GOOD
        s.found.clauses_kept_for_good += 1
    if for_good or new <= old - options.recount_margin:
        table.glue[row] = new
        s.found.glue_recounts_lowered += 1
        if old <= options.protect_glue:
            table.flags[row] |= PROTECTED
        promote(s, row)
