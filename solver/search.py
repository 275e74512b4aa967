"""The loop of conflict-driven clause learning (CDCL), cut into steps.

The solver decides a variable and propagates. At a conflict it learns a clause that rules out the cause, and jumps back.
After Marques-Silva and Sakallah, "GRASP: A Search Algorithm for Propositional Satisfiability", and Eén and Sörensson,
"An Extensible SAT-solver".

Each step acts on the last event and runs on to the next, so that a measure can look in between; see `Event`.
"""

from solver.compiling.bits import scramble
from solver.compiling.jit import entry, inline, kernel
from solver.compiling.structs import Struct
from solver.core.analyse import analyse
from solver.core.chrono import choose_target_level, correct_levels, highest_level, is_missed_implication
from solver.core.clauses import is_learnt
from solver.core.edit import is_refuted
from solver.core.proof_log import log_addition
from solver.core.propagate import propagate_in_search, take_implied
from solver.core.trail import assign, current_level
from solver.heuristics.deciding.branching import score_conflict, switch_due, switch_heuristic
from solver.heuristics.deciding.decide import decide
from solver.heuristics.deciding.glue_variables import count_conflict, count_decision, count_learnt
from solver.heuristics.deciding.lrb import start_intervals
from solver.heuristics.deciding.phases import rephasing_due
from solver.heuristics.keeping.cleaning import cleaning_due
from solver.heuristics.keeping.eager import subsume_recent
from solver.heuristics.keeping.learnts import add_learnt, recount, recount_reasons, reward_clauses
from solver.heuristics.keeping.tiers import demote, demotion_due
from solver.heuristics.own import call, total_effort
from solver.heuristics.restarting.modes import mode_over
from solver.heuristics.restarting.restart import observe_conflict, take_restart
from solver.heuristics.restarting.reuse import reusable_levels
from solver.heuristics.retreat import retreat
from solver.options import Recount
from solver.simplifying.premises import assert_units, note_premises
from solver.simplifying.simplify import simplifying_due, substitution_due
from solver.simplifying.strengthen import apply_removals, shrink_antecedents
from solver.simplifying.vivify import shorten, vivify_next, vivifying_due
from solver.simplifying.vivify_tiers import tiers_due, vivify_some
from solver.state import NO_CLAUSE, NO_LITERAL, Event, State

PROOF_BUFFER = 2**22  # words


class Budget(Struct):
    """When the compiled loop returns to Python. It never changes the search."""

    conflicts: int
    steps: int
    bogoprops: int
    single_step: bool  # pause at events too, for tests and debuggers
    effort: int  # 0 is no limit


@entry
def search(s: State, budget: Budget) -> None:
    step(s)
    while not must_pause(s, budget):
        step(s)


@inline
def all_work(s: State) -> int:
    return s.stats.bogoprops + s.journal.spent


@inline
def must_pause(s: State, budget: Budget) -> bool:
    budget.steps -= 1
    if s.event != Event.NONE:
        return s.event >= Event.CLEANING_DUE or budget.single_step
    # The search passes here at the same points under any measures, so a limit stops all those runs alike.
    if budget.effort > 0 and total_effort(s) >= budget.effort:
        return True
    tired = budget.single_step or budget.steps <= 0 or all_work(s) >= budget.bogoprops or len(s.proof) > PROOF_BUFFER
    return tired or s.stats.conflicts >= budget.conflicts


@entry
def step(s: State) -> None:
    last, s.event = s.event, Event.NONE
    if last == Event.CONFLICT:
        s.event = examine_conflict(s)
    elif last == Event.LEARNT:
        learn(s)
    elif last == Event.UNDOING:
        retreat(s, s.target_level)
    elif last == Event.SHORTENED:
        shorten(s)
    else:
        s.event = advance(s)


@inline
def advance(s: State) -> Event:
    """Propagate, and then restart, tidy up or decide."""
    take_implied(s)
    s.implied = NO_LITERAL
    s.clause = propagate_in_search(s)
    if s.implied != NO_LITERAL:
        return Event.IMPLYING
    note_assignments(s)
    if s.clause != NO_CLAUSE:
        count_conflict(s)
        s.conflict_level = highest_level(s, s.clause, NO_LITERAL) if s.out_of_order else current_level(s)
        return Event.CONFLICT if s.conflict_level else Event.UNSATISFIABLE
    if take_restart(s) or (current_level(s) > 0 and needs_level_0(s)):
        s.target_level = reusable_levels(s) if s.options.reuse_trail and not has_work_at_level_0(s) else 0
        return Event.UNDOING
    if current_level(s) == 0 and has_work_at_level_0(s):
        return work_at_level_0(s)
    if demotion_due(s):
        demote(s)
    if cleaning_due(s):
        return Event.CLEANING_DUE
    decision = decide(s, None)
    if decision == NO_LITERAL:
        return Event.SATISFIABLE
    count_decision(s, decision >> 1)
    s.stats.search_hash = scramble(s.stats.search_hash ^ decision)
    s.lead_start = s.stats.propagations
    s.out_of_order = False
    return Event.NONE


@inline
def note_assignments(s: State) -> None:
    """Show the heuristics what has been assigned since they last looked."""
    options = s.options
    if s.out_of_order:
        correct_levels(s, s.noted)
    if s.scores.learning_rates:
        start_intervals(s)
        s.counts.variables_followed += len(s.trail) - s.noted
    if options.recount == Recount.PROPAGATION:
        recount_reasons(s)
        if options.strict_glue and is_learnt(s, s.clause):
            recount(s, s.clause)
    if options.premises and current_level(s):
        note_premises(s, s.noted, options.premise_probing)
        s.counts.variables_followed += len(s.trail) - s.noted
    s.ticks += max(len(s.trail) - s.noted - 1, 0)  # all were implied but the first
    s.noted = len(s.trail)


@inline
def needs_level_0(s: State) -> bool:
    simplifies = len(s.premises.units) > 0 or substitution_due(s) or tiers_due(s)
    return simplifies or switch_due(s) or mode_over(s) or rephasing_due(s)


@kernel
def has_work_at_level_0(s: State) -> bool:
    return needs_level_0(s) or len(s.premises.removals) > 0 or vivifying_due(s) or simplifying_due(s)


@inline
def work_at_level_0(s: State) -> Event:
    """One job at a time, since each may leave units to propagate."""
    if len(s.premises.units):
        assert_units(s)
    elif len(s.premises.removals):
        apply_removals(s)
    elif mode_over(s):
        return Event.MODE_OVER
    elif switch_due(s):
        switch_heuristic(s)
    elif rephasing_due(s):
        return Event.REPHASING_DUE
    elif tiers_due(s):
        return vivify_some(s)
    elif vivifying_due(s):
        return vivify_next(s)
    else:
        return Event.SIMPLIFYING_DUE
    return Event.UNSATISFIABLE if is_refuted(s) else Event.NONE


@inline
def examine_conflict(s: State) -> Event:
    if s.out_of_order and is_missed_implication(s, s.clause, s.conflict_level):
        s.target_level = s.conflict_level - 1
        return Event.UNDOING
    analyse(s, s.analysis, s.clause, s.conflict_level)
    s.target_level = choose_target_level(s)
    return Event.LEARNT


@inline
def learn(s: State) -> None:
    a = s.analysis
    for literal in a.learnt:
        s.stats.search_hash = scramble(s.stats.search_hash ^ ~literal)
    log_addition(s, a.learnt)
    s.ticks += a.ticks
    s.counts.literals_analysed += a.literals_read
    s.counts.reasons_read += a.ticks
    s.found.levels_shrunk += a.levels_shrunk
    reward_clauses(s)
    score_conflict(s)
    count_learnt(s)
    observe_conflict(s)
    if s.own.callbacks.learnt:
        call(s, s.own.callbacks.learnt, 0)
    if s.options.premises and s.options.premise_shrinking:
        s.found.literals_removed_after_minimisation += a.shrunk
        shrink_antecedents(s)
    retreat(s, s.target_level)
    s.out_of_order |= a.jump_level < s.target_level
    s.asserted = len(s.trail)
    assign(s, a.learnt[0], add_learnt(s), a.jump_level)
    if s.options.eager_subsumption:
        subsume_recent(s)
    s.lead_start = s.stats.propagations
