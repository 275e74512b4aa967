"""Two modes in turn, each with scores of its own: focused mode restarts often, and stable mode seldom or never."""

from solver.compiling.jit import inline
from solver.heuristics.restart import rule, start_interval
from solver.options import Modes, Restarts
from solver.state import State


@inline
def mode_over(s: State) -> bool:
    if s.options.modes == Modes.NONE or s.stats.conflicts < s.mode.due:
        return False
    # Under glue restarts, MapleCOMSPS waits for the next one.
    return rule(s) != Restarts.GLUE or s.restart.conflicts >= s.mode.due


def switch_mode(s: State) -> None:
    """At level 0. A focused phase is twice the stable one before it, and each pair a tenth longer than the last."""
    mode = s.mode
    mode.stable = not mode.stable
    if mode.stable:
        mode.length = mode.length + mode.length // 10 or s.options.mode_interval
    mode.due = s.stats.conflicts + mode.length * (1 if mode.stable else 2)
    s.found.mode_switches += 1
    swap_scores(s)
    start_interval(s)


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
