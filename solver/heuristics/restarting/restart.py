"""Restarts: the solver drops its decisions but keeps what it has learnt, so that bad early choices do not last.

Glucose restarts when recent clauses have a higher glue than usual. It blocks that when the trail is unusually long, as
a model may be near. After Audemard and Simon, "Refining Restarts Strategies for SAT and UNSAT". The rules on decisions
and propagations per conflict are from Nabeshima et al., "GlueMiniSat 2.2.7".
"""

from solver.compiling.jit import inline, kernel
from solver.heuristic_state import Window
from solver.heuristics.own import own_restart_due
from solver.heuristics.restarting.averages import fast_glue_is_high, update_averages
from solver.heuristics.restarting.luby import luby_interval_over, next_luby_interval
from solver.options import Modes, Restarts
from solver.state import State

OVERTIME_FACTOR = 0.9  # in place of a lower `restart_factor`, once a focused phase has used up its conflicts


@inline
def record(window: Window, value: int) -> None:
    if is_full(window):
        window.total -= window.values[window.next]
    else:
        window.count += 1
    window.values[window.next] = value
    window.total += value
    window.next = window.next + 1 if window.next + 1 < len(window.values) else 0


@inline
def is_full(window: Window) -> bool:
    return window.count == len(window.values)


@inline
def empty(window: Window) -> None:
    window.count = window.next = window.total = 0


@inline
def rule(s: State) -> Restarts:
    if s.own.callbacks.restart:
        return Restarts.NONE
    chosen = s.options.stable_restarts if s.mode.stable else s.options.restarts
    if chosen == Restarts.MIXED:
        return Restarts.LUBY if s.scores.learning_rates else Restarts.GLUE
    return chosen


@kernel
def observe_conflict(s: State) -> None:
    """Call after the analysis, before the backjump."""
    r, options = s.restart, s.options
    if options.block_by_trail and rule(s) == Restarts.GLUE:
        record(r.trails, len(s.trail))
        unusual = len(s.trail) * r.trails.count > options.block_trail_factor * r.trails.total
        if unusual and s.stats.conflicts > options.block_from and is_full(r.glues):
            empty(r.glues)
            s.found.restarts_blocked_by_trail += 1
    record(r.glues, s.analysis.glue)
    update_averages(s)
    if not s.mode.stable:
        r.glue_sum += s.analysis.glue
        r.glue_count += 1


@inline
def glue_is_high(s: State) -> bool:
    r, factor = s.restart, s.options.restart_factor
    if not is_full(r.glues):
        return False
    if s.options.modes == Modes.CONFLICTS and s.stats.conflicts >= s.mode.due:
        factor = max(factor, OVERTIME_FACTOR)
    return r.glues.total / r.glues.count * factor > r.glue_sum / max(r.glue_count, 1)


@inline
def conflicts_are_slow(s: State) -> bool:
    r, stats = s.restart, s.stats
    conflicts = stats.conflicts - r.conflicts
    if conflicts < s.options.restart_window:
        return False
    return (stats.decisions - r.decisions) / conflicts * s.options.speed_factor > stats.decisions / stats.conflicts


@inline
def propagations_are_many(s: State) -> bool:
    r, stats = s.restart, s.stats
    recent = (stats.propagations - r.propagations) / max(stats.conflicts - r.conflicts, 1)
    return recent > s.options.block_propagation_factor * (stats.propagations / max(stats.conflicts, 1))


@kernel
def take_restart(s: State) -> bool:
    """Whether to restart now. A restart that is due starts a new interval, even if it is blocked."""
    if s.own.callbacks.restart:
        return take_own_restart(s)
    by_glue = rule(s) == Restarts.GLUE and glue_is_high(s)
    by_luby = rule(s) == Restarts.LUBY and luby_interval_over(s)
    by_averages = rule(s) == Restarts.AVERAGES and fast_glue_is_high(s)
    if not (by_glue or by_luby or by_averages or (s.options.speed_restarts and conflicts_are_slow(s))):
        return False
    blocked = s.options.block_by_propagations and propagations_are_many(s)
    if blocked:
        s.found.restarts_blocked_by_propagations += 1
    elif by_glue:
        s.found.restarts_glue += 1
    elif by_luby:
        s.found.restarts_luby += 1
    elif by_averages:
        s.found.restarts_averages += 1
    else:
        s.found.restarts_speed += 1
    if by_luby:
        next_luby_interval(s)
    start_interval(s)
    return not blocked


@inline
def take_own_restart(s: State) -> bool:
    if not own_restart_due(s):
        return False
    s.found.restarts_heuristic += 1
    start_interval(s)
    return True


@inline
def start_interval(s: State) -> None:
    r = s.restart
    empty(r.glues)
    r.conflicts, r.decisions, r.propagations = s.stats.conflicts, s.stats.decisions, s.stats.propagations
