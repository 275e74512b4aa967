"""The compiled loop of a measured run: the solver's steps, with the measures hung between them."""

from solver.compiling.jit import entry, inline, kernel
from solver.compiling.structs import Struct
from solver.core.clauses import is_learnt
from solver.core.journal import begin_detour, end_detour
from solver.search import Budget, must_pause, step
from solver.state import NO_CLAUSE, Event, State
from tracker.measures.activation import Cones, sample_activation
from tracker.measures.detour import run_to_conflict
from tracker.measures.level_writer import Trace, trace_levels_above
from tracker.measures.literals import Births, note_literals
from tracker.measures.proof import Derivations, follow_proof
from tracker.measures.propagation import Arms, compare_arms
from tracker.measures.quality import Lessons, analyse_substitute, note_real_lesson
from tracker.measures.stickiness.levels import Levels, count_levels_above
from tracker.measures.usefulness import Savings, credit


class Measures(Struct):
    usefulness: Savings
    stickiness: Levels
    propagation: Arms
    quality: Lessons
    activation: Cones
    proof: Derivations
    literals: Births
    trace: Trace


@entry
def track(s: State, m: Measures, budget: Budget) -> None:
    if m.propagation.on:
        s.pause_from = s.first_learnt
    while True:
        step(s)
        if s.event != Event.NONE:
            observe(s, m)
        if must_pause(s, budget):
            return


@inline
def observe(s: State, m: Measures) -> None:
    if m.proof.on:
        follow_proof(s, m.proof)
    if s.event == Event.IMPLYING:
        compare_arms(s, m.propagation)
    elif s.event == Event.CONFLICT:
        if is_learnt(s, s.clause) and (m.usefulness.on or m.quality.on):
            probe_conflict(s, m)
    elif s.event == Event.LEARNT or s.event == Event.UNDOING:
        note_real_lesson(s, m.quality, s.event == Event.LEARNT)
        if m.stickiness.on:
            count_levels_above(s, m.stickiness, s.target_level)
        if m.trace.on:
            trace_levels_above(s, m.trace, s.target_level)
    if s.event == Event.LEARNT:
        if m.activation.on:
            sample_activation(s, m.activation)
        if m.literals.on:
            note_literals(s, m.literals, m.stickiness.pairs)


@kernel
def probe_conflict(s: State, m: Measures) -> None:
    """Go on as if the falsified learnt clause were absent, and come back."""
    begin_detour(s)
    substitute = run_to_conflict(s, s.clause)
    if substitute == NO_CLAUSE:
        raise AssertionError("a model falsifies a learnt clause; this is a bug in gluetrack")
    if m.usefulness.on:
        credit(s, m.usefulness)
    if m.quality.on:
        analyse_substitute(s, m.quality, substitute)
    end_detour(s)
