"""Equivalent literal substitution: where two literals imply each other, one stands for both.

Premises find such pairs, as in Nabeshima et al., "GlueMiniSat 2.2.7". They are kept in a union-find forest until they
are substituted.
"""

from solver.compiling.jit import inline, kernel, optional
from solver.core.edit import add_unit
from solver.core.proof_log import log_short
from solver.state import KEPT, SUBSTITUTED, TRUE, UNASSIGNED, State


@inline
def representative(s: State, literal: int) -> int:
    parent = s.premises.representative
    while parent[literal] != literal:
        parent[literal] = parent[parent[literal]]
        literal = parent[literal]
    return literal


@kernel
def merge(s: State, x: int, y: int) -> bool:
    """Record that x and y are equivalent. False if they were known to be opposites."""
    p = s.premises
    first, second = representative(s, x), representative(s, y)
    if first == second:
        return True
    # These copies stay in the proof for good, whatever becomes of the premises that they came from.
    log_short(s, x ^ 1, y, False)
    log_short(s, x, y ^ 1, False)
    if first == second ^ 1:
        return False
    kept, replaced = min(first, second), max(first, second)
    p.representative[replaced], p.representative[replaced ^ 1] = kept, kept ^ 1
    p.pending_equivalences += 1
    s.found.equivalences += 1
    return True


@optional(lambda s: s.options.premises or s.options.preprocess)
def retire_equivalent_variables(s: State) -> None:
    """Take the variables that have a representative out of the search. Their clauses must be rewritten next."""
    s.premises.pending_equivalences = 0
    for variable in range(s.variables):
        literal = 2 * variable
        other = representative(s, literal)
        if other == literal or s.removed[variable] != KEPT:
            continue
        if s.values[literal] != UNASSIGNED:
            add_unit(s, other if s.values[literal] == TRUE else other ^ 1)
            continue
        s.removed[variable] = SUBSTITUTED
        s.removed_at[variable] = s.stats.conflicts
        s.found.variables_substituted += 1
        for sign in range(2):
            s.extension.push(literal ^ sign)
            s.extension.push(other ^ sign ^ 1)
            s.extension.push(2)
