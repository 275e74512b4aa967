"""The functions that the search calls by their addresses. Each is compiled together with one method of a heuristic."""

from typing import Any

from solver.compiling.jit import inline
from solver.core.scores import rescale
from solver.core.trail import trail_above
from solver.plugins.views import Clause, Search
from solver.state import State


def learnt(heuristic: Any, search: Search, _: int) -> int:
    s = search._inner
    s.own.literals.clear()
    for literal in s.analysis.learnt:
        name = s.own.names[literal >> 1]
        s.own.literals.push_reserved(-name if literal & 1 else name)
    heuristic.learnt(search, Clause(s))
    rescale_if_due(s)
    return 0


def unassigned(heuristic: Any, search: Search, level: int) -> int:
    s = search._inner
    for literal in trail_above(s, level):
        if s.level[literal >> 1] > level:
            heuristic.unassigned(search, s.own.names[literal >> 1])
            rescale_if_due(s)
    return 0


def restart(heuristic: Any, search: Search, _: int) -> int:
    answer = heuristic.restart(search)
    rescale_if_due(search._inner)
    return 1 if answer else 0


def polarity(heuristic: Any, search: Search, variable: int) -> int:
    return 1 if heuristic.polarity(search, search._inner.own.names[variable]) else 0


@inline
def rescale_if_due(s: State) -> None:
    if s.own.overflowed:
        s.own.overflowed = False
        rescale(s, s.scores.live)


CALLBACKS = {"learnt": learnt, "unassigned": unassigned, "restart": restart, "polarity": polarity}
QUESTIONS = ("restart", "polarity")  # they must return True or False
