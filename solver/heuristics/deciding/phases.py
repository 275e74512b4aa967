"""Target phases and rephasing, after Biere and Fleury, "Chasing Target Phases".

Decisions take their values from the longest trail that had no conflict, which steers the search toward a model. Now and
then, rephasing replaces all saved values, to try another region.
"""

import numpy as np

from solver.compiling.jit import inline, optional
from solver.heuristics.growth import slow_log
from solver.options import Modes
from solver.state import NEVER, NO_CLAUSE, NO_SIGN, State

# Best, walk, inverted and original. There is no local search, so a walk leaves the saved phases as they are.
REPHASINGS = "BWIBWO"
FORCING_CYCLE = 8


def start_phases(s: State) -> None:
    options, phases = s.options, s.phases
    s.phase.fill(s.variables, int(not options.initial_phase))
    if options.target_phases or options.rephase:
        phases.target.fill(s.variables, NO_SIGN)
        phases.best.fill(s.variables, NO_SIGN)
    phases.rephasing_due = options.rephase_interval if options.rephase else NEVER
    follow_mode(s)


def follow_mode(s: State) -> None:
    options, phases = s.options, s.phases
    phases.targeting = len(phases.target) > 0 and (s.mode.stable or options.modes == Modes.NONE)
    phases.forced = NO_SIGN
    if options.forced_phases and not s.mode.stable:
        original = int(not options.initial_phase)
        phases.forced = {1: original, 3: 1 - original}.get(s.found.mode_switches // 2 % FORCING_CYCLE, NO_SIGN)


@optional(lambda s: s.options.target_phases or s.options.rephase)
def note_records(s: State) -> None:
    """Before a backtrack. Of a trail in conflict, only the levels below the conflict count."""
    phases = s.phases
    length = len(s.trail) if s.clause == NO_CLAUSE else s.level_starts[s.conflict_level - 1]
    if length > min(phases.target_record, phases.best_record):
        for literal in s.trail.span(0, length):
            if length > phases.target_record:
                phases.target[literal >> 1] = literal & 1
            if length > phases.best_record:
                phases.best[literal >> 1] = literal & 1
        phases.target_record = max(phases.target_record, length)
        phases.best_record = max(phases.best_record, length)


@inline
def rephasing_due(s: State) -> bool:
    return s.phases.targeting and s.stats.conflicts > s.phases.rephasing_due


def rephase(s: State) -> None:
    """At level 0."""
    phases, saved = s.phases, s.phase.array
    kind = REPHASINGS[s.found.rephasings % len(REPHASINGS)]
    if kind == "B":
        np.copyto(saved, phases.best.array, where=phases.best.array != NO_SIGN)
        phases.best_record = 0
    elif kind != "W":
        saved[:] = s.options.initial_phase == (kind == "I")
    phases.target.load(saved)
    phases.target_record = 0
    count = s.found.rephasings = s.found.rephasings + 1
    phases.rephasing_due = s.stats.conflicts + int(s.options.rephase_interval * count * slow_log(count) ** 3)
