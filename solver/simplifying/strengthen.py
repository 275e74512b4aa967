"""Self-subsumption of stored clauses by premises: where one literal implies another, the first is needless.

After Nabeshima et al., "GlueMiniSat 2.2.7". A clause cannot change while it is a reason, so removals are queued and
carried out at level 0.
"""

from solver.compiling.jit import kernel, optional
from solver.core.clauses import contains, copy_without, is_deleted, is_satisfied, literals
from solver.core.proof_log import log_short
from solver.simplifying.rewrite import rewrite
from solver.state import NO_CLAUSE, State

RECORD = 4  # words per queued removal


@kernel
def queue_removal(s: State, clause: int, needless: int, consequence: int, in_analysis: bool) -> None:
    log_short(s, needless ^ 1, consequence, False)  # a copy, since the premise may change meanwhile
    for word in (clause, needless, consequence, int(in_analysis)):
        s.premises.removals.push(word)


@kernel
def shrink_reason(s: State, clause: int, implied: int, decision: int) -> None:
    """The decision alone falsifies the rest of this clause. If its negation is there, the rest implies that."""
    if contains(s, clause, decision ^ 1):
        for literal in literals(s, clause):
            if literal != implied and literal != decision ^ 1:
                queue_removal(s, clause, literal, decision ^ 1, False)


@optional(lambda s: s.options.premises)
def shrink_antecedents(s: State) -> None:
    """Look in the reasons that the last analysis resolved for a literal that implies the propagated one."""
    premise = s.premises.premise
    for variable in s.analysis.involved:
        clause = s.reason[variable]
        if clause == NO_CLAUSE or s.level[variable] != s.conflict_level:
            continue
        implied = 2 * variable + (s.values[2 * variable] < 0)
        for literal in literals(s, clause):
            if literal != implied and (premise[implied] == literal or premise[literal ^ 1] == implied ^ 1):
                queue_removal(s, clause, literal, implied, True)


@optional(lambda s: s.options.premises)
def apply_removals(s: State) -> None:
    queue = s.premises.removals
    for at in range(0, len(queue), RECORD):
        clause, needless, consequence = queue[at], queue[at + 1], queue[at + 2]
        unchanged = not is_deleted(s, clause) and contains(s, clause, needless) and contains(s, clause, consequence)
        if unchanged and not is_satisfied(s, clause):
            copy_without(s, clause, needless, s.buffer)
            rewrite(s, clause, s.buffer)
            if queue[at + 3]:
                s.found.literals_removed_in_analysis += 1
            else:
                s.found.literals_removed_in_propagation += 1
        log_short(s, needless ^ 1, consequence, True)
    queue.clear()
