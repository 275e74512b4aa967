"""The search's way back: the heuristics see the levels that are about to go, and then the core undoes them."""

from solver.compiling.jit import kernel
from solver.core.backtrack import backtrack
from solver.heuristics.deciding.glue_variables import bump_unassigned
from solver.heuristics.deciding.lrb import end_intervals
from solver.heuristics.deciding.phases import note_records
from solver.heuristics.own import call
from solver.options import GlueBump
from solver.state import State


@kernel
def retreat(s: State, level: int) -> None:
    if s.scores.learning_rates:
        end_intervals(s, level)
    if s.options.glue_bump == GlueBump.ONCE or s.options.glue_bump == GlueBump.ALWAYS:
        bump_unassigned(s, level)
    if s.own.callbacks.unassigned:
        call(s, s.own.callbacks.unassigned, level)
    if s.phases.targeting:
        note_records(s)
    backtrack(s, level)
