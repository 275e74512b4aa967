"""Where the search calls a user's own heuristic. `solver/plugins` compiles its methods into `Callbacks`."""

from solver.compiling.jit import inline, kernel
from solver.compiling.pointers import OK, call_at
from solver.effort import effort
from solver.state import State


@kernel
def call(s: State, callback: int, argument: int) -> int:
    """After a failure no method is called any more. The search finishes its step, so that the state stays sound."""
    callbacks = s.own.callbacks
    if callbacks.raised.status != OK:
        return 0
    return call_at(callback, callbacks.memory, s, argument, callbacks.raised)


@inline
def own_restart_due(s: State) -> bool:
    """Ask the heuristic whether to restart: at most once per conflict, so that no answer can stall the search."""
    if s.own.asked_at == s.stats.conflicts:
        return False
    s.own.asked_at = s.stats.conflicts
    return call(s, s.own.callbacks.restart, 0) != 0


@inline
def total_effort(s: State) -> int:
    """The solver's effort, with what the heuristic's `start` was charged."""
    return effort(s) + s.own.charged
