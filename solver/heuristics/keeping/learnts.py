"""The life of a learnt clause: its birth, its use in conflicts, and recounts of its glue.

Cleanings judge a clause by two numbers that are kept here. Activity rises with each use, as in MiniSat. Glue, or LBD,
counts the decision levels among its literals, after Audemard and Simon, "Predicting Learnt Clauses Quality in Modern
SAT Solvers".
"""

from solver.chance import happens
from solver.compiling.jit import inline, kernel, optional
from solver.core.clauses import is_learnt, literals, row_of, store
from solver.core.ledger import open_account
from solver.core.marks import count_levels
from solver.core.watches import attach
from solver.heuristics.keeping.dynamic_tiers import count_use
from solver.heuristics.keeping.tiers import CORE, LOCAL, has_tiers, judged_glue, promote
from solver.heuristics.restarting.restart import record
from solver.options import Recount
from solver.state import KEPT_FOR_GOOD, NO_CLAUSE, PROTECTED, RECOUNTED, SPARED, State

ALIVE = -1  # in place of the conflict at which a clause died
ACTIVITY_CEILING = 1e100
STRICT_SURCHARGE = 2  # GlueMiniSat adds this to a recount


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
    open_account(s, clause)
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
        if s.options.dynamic_tiers:
            count_use(s, row)


@optional(lambda s: s.options.recount == Recount.PROPAGATION)
def recount_reasons(s: State) -> None:
    """Recount the clauses that have just propagated. The assertion of a new clause is no such use."""
    for at in range(s.noted, len(s.trail)):
        reason = s.reason[s.trail[at] >> 1]
        if is_learnt(s, reason) and at != s.asserted:
            recount(s, reason)
    s.asserted = -1


@kernel
def recount(s: State, clause: int) -> None:
    table, options, row = s.learnts, s.options, row_of(s, clause)
    if is_settled(s, row):
        return
    new = max(count_levels(s, s.analysis, literals(s, clause), options.strict_glue or has_tiers(s)), 1)
    if options.strict_glue:
        if new == 1:
            table.flags[row] |= KEPT_FOR_GOOD
            s.found.clauses_kept_for_good += 1
        new += STRICT_SURCHARGE
    if new + has_tiers(s) <= judged_glue(s, row) - options.recount_margin:
        lower_glue(s, row, new)


@inline
def is_settled(s: State, row: int) -> bool:
    """Whether no recount could do anything for this clause."""
    table, options = s.learnts, s.options
    if options.tiers and table.tier[row] == CORE:
        return True
    if options.strict_glue:
        return table.glue[row] <= min(options.keep_glue, 1 + STRICT_SURCHARGE) or table.flags[row] & KEPT_FOR_GOOD != 0
    return table.glue[row] <= options.recount_margin


@kernel
def lower_glue(s: State, row: int, new: int) -> None:
    table, options = s.learnts, s.options
    if table.glue[row] <= options.protect_glue:
        table.flags[row] |= PROTECTED
    if has_tiers(s):
        table.flags[row] |= RECOUNTED
    if options.strict_glue:
        record(s.restart.glues, new)
    table.glue[row] = new
    s.found.glue_recounts_lowered += 1
    promote(s, row)
