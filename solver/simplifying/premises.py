"""Binary resolvents found while propagating, and probing on them, after Nabeshima et al., "GlueMiniSat 2.2.7".

`premise[x]` is one literal known to imply x, at first x itself. Each stands in the proof as a binary clause for as
long as it is in the array. Reading a reason stops at its first literal with another cause, so the work per
propagation is constant, or at most that of the scan which found the clause to be unit.
"""

from solver.compiling.jit import inline, kernel, optional
from solver.core.clauses import literals
from solver.core.edit import add_unit
from solver.core.proof_log import log_short, log_unit
from solver.core.trail import current_level, trail_from
from solver.simplifying.equivalences import merge, representative
from solver.simplifying.strengthen import shrink_reason
from solver.state import NO_CLAUSE, TRUE, State


@optional(lambda s: s.options.premises or s.options.preprocess)
def note_premises(s: State, start: int, probing: bool) -> None:
    """Read the trail from `start` on for literals that the current decision implies by itself."""
    premise = s.premises.premise.span(0, 2 * s.variables)
    decision = s.trail[s.level_starts[current_level(s) - 1]]
    contrapositive = premise[decision ^ 1]
    for implied in trail_from(s, start):
        reason = s.reason[implied >> 1]
        if premise[implied] == decision or reason == NO_CLAUSE:
            continue
        for literal in literals(s, reason):
            cause = literal ^ 1
            if premise[cause] != decision and literal != implied and cause != decision and literal != contrapositive:
                break
        else:
            change_premise(s, implied, decision, probing)
            if s.options.premises and s.options.premise_shrinking and len(literals(s, reason)) > 2:
                shrink_reason(s, reason, implied, decision)


@inline
def change_premise(s: State, x: int, new: int, probing: bool) -> None:
    premise = s.premises.premise
    old, opposite = premise[x], premise[x ^ 1]
    premise[x] = new
    s.found.premises_found += 1
    if s.logging:
        log_short(s, new ^ 1, x, False)
    if probing:
        if opposite == new or opposite == old:
            s.found.units_false_literal += found_unit(s, opposite ^ 1)
        elif old == new ^ 1:
            s.found.units_necessary_assignment += found_unit(s, x)
        elif premise[new] == old ^ 1 or premise[old] == new ^ 1:
            s.found.units_binary_clause += found_unit(s, x)
        elif opposite == new ^ 1:
            found_equivalence(s, x, new)
        elif opposite == old ^ 1 and old != x:
            found_equivalence(s, x, old)
    if s.logging and old != x:
        log_short(s, old ^ 1, x, True)


@kernel
def found_unit(s: State, literal: int) -> int:
    """Queue a unit for level 0, and return 1 if it is news."""
    p = s.premises
    if p.unit_found[literal] or (s.values[literal] == TRUE and s.level[literal >> 1] == 0):
        return 0
    log_unit(s, literal)
    p.unit_found[literal] = 1
    p.units.push(literal)
    return 1


@kernel
def found_equivalence(s: State, x: int, y: int) -> None:
    if not merge(s, x, y):
        found_unit(s, x)
        found_unit(s, x ^ 1)


@optional(lambda s: s.options.premises or s.options.preprocess)
def assert_units(s: State) -> None:
    """At level 0. A unit's own variable may have been substituted since, or may be waiting for that."""
    for literal in s.premises.units:
        add_unit(s, representative(s, literal))
        if not s.removed[literal >> 1]:
            add_unit(s, literal)
    s.premises.units.clear()
