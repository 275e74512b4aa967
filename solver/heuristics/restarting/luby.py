"""Luby restarts: intervals of 1, 1, 2, 1, 1, 2, 4... units, so that each length gets about the same time in all.

After Luby, Sinclair and Zuckerman, "Optimal Speedup of Las Vegas Algorithms". The sequence is computed by Knuth's
reluctant doubling.
"""

from solver.compiling.jit import inline
from solver.state import State

LONGEST_STABLE_INTERVAL = 2**20


@inline
def luby_interval_over(s: State) -> bool:
    return s.stats.conflicts - s.restart.conflicts >= s.restart.luby_value * s.options.luby_unit


@inline
def next_luby_interval(s: State) -> None:
    r = s.restart
    if r.luby_index & -r.luby_index == r.luby_value:
        r.luby_index, r.luby_value = r.luby_index + 1, 1
    else:
        r.luby_value *= 2
    if s.mode.stable and r.luby_value * s.options.luby_unit > LONGEST_STABLE_INTERVAL:
        r.luby_index = r.luby_value = 1
