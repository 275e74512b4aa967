"""Chronological backtracking: a long jump goes back one level only, which spares making the others again.

After Nadel and Ryvchin, "Chronological Backtracking". The trail is then out of order, and a literal belongs to the
highest level of its reason, wherever it lies.
"""

from solver.compiling.jit import inline, kernel, optional
from solver.core.clauses import literals
from solver.core.trail import trail_from
from solver.state import NO_CLAUSE, State


@inline
def choose_target_level(s: State) -> int:
    a, options = s.analysis, s.options
    far = s.conflict_level - a.jump_level >= options.chrono_jump and a.jump_level < s.conflict_level - 1
    if options.chrono and far and s.stats.conflicts >= options.chrono_from and len(a.learnt) > 1:
        s.found.chronological_backtracks += 1
        return s.conflict_level - 1
    return a.jump_level


@kernel
def highest_level(s: State, clause: int, but: int) -> int:
    level = 0
    for literal in literals(s, clause):
        if literal != but:
            level = max(level, s.level[literal >> 1])
    return level


@optional(lambda s: s.options.chrono)
def correct_levels(s: State, start: int) -> None:
    """Propagation gives each literal the current level; put those from `start` on at their own."""
    for literal in trail_from(s, start):
        if s.reason[literal >> 1] != NO_CLAUSE:
            s.level[literal >> 1] = highest_level(s, s.reason[literal >> 1], literal)


@kernel
def is_missed_implication(s: State, clause: int, level: int) -> bool:
    """A falsified clause with one literal on its highest level teaches nothing: it propagates one level down."""
    count = 0
    for literal in literals(s, clause):
        count += s.level[literal >> 1] == level
    return count == 1
