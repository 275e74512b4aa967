"""Restarts by exponential moving averages: restart when the fast average of glue is well above the slow one.

After Biere and Fröhlich, "Evaluating CDCL Restart Schemes", in Kissat's form. The average of decisions per conflict is
kept here too.
"""

from solver.compiling.jit import inline
from solver.heuristic_state import Average
from solver.heuristics.growth import slow_log
from solver.state import State

SLOW_WINDOW = 100_000


@inline
def mean(average: Average) -> float:
    return average.biased / average.weight if average.weight else 0.0


@inline
def update(average: Average, value: int, window: int) -> None:
    average.biased += (value - average.biased) / window
    average.weight += (1 - average.weight) / window


@inline
def update_averages(s: State) -> None:
    """Kissat's glue leaves out the conflict's level."""
    r = s.restart
    update(r.averages.fast_glue, s.analysis.glue - 1, s.options.restart_window)
    update(r.averages.slow_glue, s.analysis.glue - 1, SLOW_WINDOW)
    update(r.averages.decisions, s.stats.decisions - r.decisions_seen, SLOW_WINDOW)
    r.decisions_seen = s.stats.decisions


@inline
def fast_glue_is_high(s: State) -> bool:
    r, restarts = s.restart, s.found.restarts_averages + s.found.restarts_luby
    if len(s.level_starts) == 0 or mean(r.averages.fast_glue) < s.options.restart_margin * mean(r.averages.slow_glue):
        return False
    return s.stats.conflicts - r.conflicts >= int(slow_log(max(restarts, 1)))
