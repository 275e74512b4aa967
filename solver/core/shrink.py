"""Shrinking, after Fleury and Biere, "Efficient All-UIP Learned Clause Minimization".

A new clause's literals of one level give way to the UIP of that level, if the clause implies all that the way there
needs of lower levels. Where it does not, they are minimised as usual.
"""

from solver.compiling.jit import inline, kernel, optional
from solver.core.clauses import literals
from solver.core.marks import clear_marks, count_levels, set_mark
from solver.core.minimise import IN_CLAUSE, NEEDED, REDUNDANT, is_redundant
from solver.core.sorting import enter, item_of, rank_of, sort
from solver.state import NO_CLAUSE, NO_LITERAL, Analysis, State


@optional(lambda s: s.options.shrink)
def shrink(s: State, a: Analysis) -> None:
    """Shrink the new clause, in place of `minimise`. The lowest level goes first, since its UIP may help the others."""
    learnt, keys = a.learnt, a.sorter.keys
    lower = learnt.span(1, len(learnt) - 1)
    count_levels(s, a, lower, False)
    keys.clear()
    for literal in lower:
        enter(a.sorter, s.level[literal >> 1], literal)
    sort(a.sorter)
    learnt.size, end = 1, 0
    while end < len(keys):
        start, level = end, rank_of(keys[end])
        while end < len(keys) and rank_of(keys[end]) == level:
            end += 1
        uip = item_of(keys[start]) if end - start == 1 else find_uip(s, a, level, start, end)
        if uip != NO_LITERAL:
            learnt.push_reserved(uip)
            continue
        for key in keys.span(start, end - start):
            if not follows(s, a, item_of(key) >> 1):
                learnt.push_reserved(item_of(key))
    clear_marks(a)


@kernel
def follows(s: State, a: Analysis, variable: int) -> bool:
    """Whether the clause's other literals imply this one."""
    return s.reason[variable] != NO_CLAUSE and is_redundant(s, a, variable)


@inline
def find_uip(s: State, a: Analysis, level: int, start: int, end: int) -> int:
    """The literal that can replace those from `start` to `end` of the sorted keys, or NO_LITERAL."""
    at = 0
    for key in a.sorter.keys.span(start, end - start):
        at = max(at, position(s, a, item_of(key) ^ 1, level))
    a.opened.clear()
    resolved, possible = 0, True
    while possible:
        variable = s.trail[at] >> 1
        if a.mark[variable] and s.level[variable] == level:
            resolved += 1
            if resolved == end - start + len(a.opened):
                break
            possible = open_reason(s, a, variable, level)
        at -= 1
    for variable in a.opened:
        a.mark[variable] = 0
        if possible:
            set_mark(a, variable, REDUNDANT)
    if not possible:
        return NO_LITERAL
    a.levels_shrunk += 1
    if a.mark[s.trail[at] >> 1] == REDUNDANT:
        a.involved.push_reserved(s.trail[at] >> 1)
    return s.trail[at] ^ 1


@inline
def open_reason(s: State, a: Analysis, variable: int, level: int) -> bool:
    """Add the reason's variables of this level, and say whether the clause implies its others."""
    reason = literals(s, s.reason[variable])
    a.ticks += len(reason) > 2
    for literal in reason:
        cause = literal >> 1
        own = s.level[cause]
        if not a.mark[cause] and own == level:
            a.mark[cause] = IN_CLAUSE
            a.opened.push_reserved(cause)
        elif not a.mark[cause] and own:
            implied = a.level_stamp[own] == a.stamp and follows(s, a, cause)
            set_mark(a, cause, REDUNDANT if implied else NEEDED)
        if a.mark[cause] == NEEDED:
            return False
    return True


@inline
def position(s: State, a: Analysis, literal: int, level: int) -> int:
    """Where a true literal is on the trail. Positions are noted here, a level at a time, to spare propagation."""
    at = a.position[literal >> 1]
    if at >= len(s.trail) or s.trail[at] != literal:
        at, found = s.level_starts[level - 1], False
        while not found or at < s.level_starts[level]:
            a.position[s.trail[at] >> 1] = at
            found |= s.trail[at] == literal
            at += 1
    return a.position[literal >> 1]
