"""Failed literal probing: assume each literal in turn before the search. If that ends in a conflict, it is false.

The rules on premises draw further conclusions on the way, as in Nabeshima et al., "GlueMiniSat 2.2.7".
"""

from solver.compiling.jit import kernel, optional
from solver.core.edit import is_refuted, refute
from solver.core.journal import begin_detour, end_inprocessing
from solver.core.propagate import propagate, propagate_in_search
from solver.core.trail import open_level
from solver.simplifying.premises import assert_units, found_unit, note_premises
from solver.state import KEPT, NO_CLAUSE, UNASSIGNED, State


@optional(lambda s: s.options.preprocess)
def probe_literals(s: State, work: int) -> None:
    """Go on probing for about this much work. Leaves level 0 fully propagated, or the formula refuted."""
    p = s.preprocessing
    settle(s)
    pause_at = max(p.probing_budget - work, 0)
    while p.next_probe < 2 * s.variables and p.probing_budget > pause_at and not is_refuted(s):
        literal = p.next_probe
        p.next_probe += 1
        if s.values[literal] == UNASSIGNED and s.removed[literal >> 1] == KEPT:
            begin_detour(s)
            open_level(s, literal)
            failed = propagate(s, s.journal, NO_CLAUSE) != NO_CLAUSE
            note_premises(s, s.journal.trail, True)
            if failed:
                s.found.units_false_literal += found_unit(s, literal ^ 1)
            spent = 1 + s.stats.bogoprops - s.journal.bogoprops
            p.probing_budget -= spent
            s.counts.probing_work += spent
            end_inprocessing(s)
            settle(s)


@kernel
def settle(s: State) -> None:
    assert_units(s)
    if not is_refuted(s) and propagate_in_search(s) != NO_CLAUSE:
        refute(s)
