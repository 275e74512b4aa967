"""Simplification at level 0: satisfied clauses go, and with premises the others are substituted and shrunk."""

from solver.compiling.jit import entry, inline, kernel
from solver.core.clauses import is_deleted, literals, size
from solver.core.edit import delete, is_refuted
from solver.core.marks import clear_marks, has_literal, mark_literal
from solver.core.minimise import minimise_by_premises
from solver.core.proof_log import log_unit
from solver.core.trail import trail_from
from solver.simplifying.equivalences import representative, retire_equivalent_variables
from solver.simplifying.rewrite import rewrite
from solver.state import FALSE, NO_CLAUSE, NO_LITERAL, TRUE, State


@inline
def substitution_due(s: State) -> bool:
    return s.premises.pending_equivalences >= s.options.equivalence_batch


@inline
def simplifying_due(s: State) -> bool:
    """After new units, but no more often than propagation pays for a pass over the clauses."""
    c, units = s.cleaning, s.level_starts[0] if len(s.level_starts) else len(s.trail)
    return substitution_due(s) or (units > c.simplified_trail and s.stats.propagations >= c.simplifying_due)


@entry
def simplify(s: State) -> None:
    """A collection must follow."""
    substituting = s.premises.pending_equivalences > 0
    if substituting:
        retire_equivalent_variables(s)
    # A checker forgets a unit when its reason is deleted, so the units are stated first.
    for literal in trail_from(s, s.cleaning.simplified_trail):
        if s.reason[literal >> 1] != NO_CLAUSE:
            log_unit(s, literal)
            s.reason[literal >> 1] = NO_CLAUSE
    s.cleaning.simplified_trail = len(s.trail)
    words = 0
    for clauses in (s.originals, s.learnts.clause):
        for clause in clauses:
            if clause != NO_CLAUSE and not is_deleted(s, clause) and not is_refuted(s):
                words += size(s, clause)
                simplify_clause(s, clause, substituting)
    s.cleaning.simplifying_due = s.stats.propagations + words


@kernel
def simplify_clause(s: State, clause: int, substituting: bool) -> None:
    changed = False
    # Without premises, false literals go only before the first conflict: later ones may rest on learnt clauses, and
    # the `proof` measure would lose sight of that.
    stripping = s.options.premises or s.stats.conflicts == 0
    for literal in literals(s, clause):
        if s.values[literal] == TRUE:
            delete(s, clause)
            return
        changed |= stripping and s.values[literal] == FALSE
        changed |= substituting and representative(s, literal) != literal
    shrinking = s.options.premises and s.options.premise_shrinking
    if not (changed or shrinking):
        return
    if not substitute(s, clause):
        delete(s, clause)
        return
    shrunk = minimise_by_premises(s, s.analysis, s.buffer, NO_LITERAL) if shrinking else 0
    s.found.literals_removed_at_level_0 += shrunk
    if changed or shrunk:
        rewrite(s, clause, s.buffer)


@inline
def substitute(s: State, clause: int) -> bool:
    """Put the clause's representatives into the buffer, each once. False if they make a tautology."""
    a, tautology = s.analysis, False
    s.buffer.clear()
    for old in literals(s, clause):
        literal = representative(s, old) if len(s.premises.representative) else old
        tautology |= has_literal(a, literal ^ 1)
        if not a.mark[literal >> 1]:
            mark_literal(a, literal)
            s.buffer.push(literal)
    clear_marks(a)
    return not tautology
