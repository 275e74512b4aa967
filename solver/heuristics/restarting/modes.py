"""Mode switching: focused mode restarts often, and stable mode seldom or never. Each has scores of its own.

Frequent restarts tend to help on unsatisfiable formulas, and rare ones on satisfiable formulas, so the two take turns.
After Oh, "Between SAT and UNSAT: The Fundamental Difference in CDCL SAT".
"""

from solver.compiling.jit import inline
from solver.heuristics.deciding.phases import follow_mode
from solver.heuristics.growth import slow_log
from solver.heuristics.restarting.restart import rule, start_interval
from solver.options import Branching, Modes, Restarts, StableBranching
from solver.state import State


@inline
def mode_over(s: State) -> bool:
    if s.options.modes == Modes.TICKS:
        return (s.ticks if s.mode.stable else s.stats.conflicts) >= s.mode.due
    if s.options.modes == Modes.NONE or s.stats.conflicts < s.mode.due:
        return False
    # Under glue restarts, MapleCOMSPS waits for the next one.
    return rule(s) != Restarts.GLUE or s.restart.conflicts >= s.mode.due


def switch_mode(s: State) -> None:
    """At level 0."""
    mode, options = s.mode, s.options
    mode.stable = not mode.stable
    s.found.mode_switches += 1
    mode.due = due_by_ticks(s) if options.modes == Modes.TICKS else due_by_conflicts(s)
    mode.start_ticks = s.ticks
    own_branching = mode.stable and options.stable_branching == StableBranching.VSIDS
    mode.branching = Branching.VSIDS if own_branching else options.branching
    swap_scores(s)
    resting = mode.averages.dump()
    mode.averages.load(s.restart.averages.dump())
    s.restart.averages.load(resting)
    s.restart.luby_index = s.restart.luby_value = 1
    start_interval(s)
    follow_mode(s)


def due_by_conflicts(s: State) -> int:
    """MapleCOMSPS: a focused phase is twice the stable one before it, and each pair a tenth longer than the last."""
    mode = s.mode
    if mode.stable:
        mode.length = mode.length + mode.length // 10 or s.options.mode_interval
    return s.stats.conflicts + mode.length * (1 if mode.stable else 2)


def due_by_ticks(s: State) -> int:
    """Kissat: a stable phase gets the ticks that the focused one before it took."""
    if s.mode.stable:
        return 2 * s.ticks - s.mode.start_ticks
    returns = s.found.mode_switches // 2
    return s.stats.conflicts + int(s.options.mode_first * returns * slow_log(returns) ** 4)


def swap_scores(s: State) -> None:
    scores, mode = s.scores, s.mode
    scores.values.swap(mode.values)
    scores.vsids_increment, mode.vsids_increment = mode.vsids_increment, scores.vsids_increment
    scores.dist_increment, mode.dist_increment = mode.dist_increment, scores.dist_increment
    s.lrb.inflation, mode.inflation = mode.inflation, s.lrb.inflation
    scores.swapped = True


def start_modes(s: State) -> None:
    mode = s.mode
    mode.due = s.options.mode_first
    mode.vsids_increment = mode.dist_increment = mode.inflation = 1
    if s.options.modes != Modes.NONE:
        mode.values.load(s.scores.values.array)
