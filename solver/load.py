"""Builds the state in which a search starts."""

import numpy as np

from solver.chance import seed_generator, uniform
from solver.compiling.jit import entry
from solver.compiling.structs import Ints, vector_of
from solver.core.clauses import HEADER, ORIGINAL, store
from solver.core.edit import add_if_short
from solver.core.ledger import open_ledger
from solver.core.marks import allocate_analysis, clear_marks, has_literal, mark_literal
from solver.core.watches import BOUNDS, attach_originals
from solver.effort import note_size
from solver.errors import InputError
from solver.files.formula import Formula
from solver.heuristic_state import SCORED
from solver.heuristics.deciding.branching import switch_heuristic
from solver.heuristics.deciding.phases import start_phases
from solver.heuristics.deciding.vmtf import start_queue
from solver.heuristics.keeping.dynamic_tiers import start_tiers
from solver.heuristics.restarting.modes import start_modes
from solver.options import Cleaning, Value, configure
from solver.process.memory import free_memory, shortfall
from solver.state import NEVER, NO_CLAUSE, NO_LITERAL, NOWHERE, State

SEEDED_SCORE = 1e-5  # small enough that the first conflict outweighs it
BYTES_PER_VARIABLE, BYTES_PER_CLAUSE = 150, 40  # the least that a search needs


def check_memory(formula: Formula) -> None:
    needed = BYTES_PER_VARIABLE * formula.variables + BYTES_PER_CLAUSE * formula.clauses + formula.literals.nbytes
    if needed > (free := free_memory()):
        raise InputError(f"{formula.name}: too large for this machine: it {shortfall(needed, free)}.")


def initial_state(formula: Formula, options: dict[str, Value], seed: int, logging: bool) -> State:
    s = State()
    configure(s.options, options)
    s.logging = logging
    allocate(s, formula.variables)
    s.clause, s.implied, s.resume, s.pause_from = NO_CLAUSE, NO_LITERAL, NOWHERE, NEVER
    s.scores.vsids_increment = s.scores.dist_increment = s.lrb.inflation = s.cleaning.activity_increment = 1
    s.scores.vsids_decay, s.lrb.step = s.options.var_decay, s.options.lrb_step
    s.restart.luby_index = s.restart.luby_value = 1
    s.mode.branching = s.options.branching
    s.vivification.row, s.tier_vivification.due = NOWHERE, NEVER
    s.vivification.due = s.vivification.interval = s.options.vivify_interval
    seed_generator(s.generator, seed, 0)
    seed_generator(s.cleaning.spare_generator, seed, 1)
    # The room to spare is not touched, so it costs no memory until learnt clauses fill it.
    s.arena.reserve((len(formula.literals) + HEADER * formula.clauses) * 3 // 2)
    load(s, vector_of(Ints, formula.literals), seed != 0)
    attach_originals(s)
    note_size(s)
    start_modes(s)
    start_queue(s)
    start_phases(s)
    start_tiers(s)
    if s.options.cleaning == Cleaning.WORTH:
        open_ledger(s)
    return s


def allocate(s: State, n: int) -> None:
    s.variables = n
    for vector in (s.level, s.reason, s.removed, s.removed_at, s.glue.level, s.glue.owed_bump):
        vector.fill(n, 0)
    for vector in (s.lrb.assigned_at, s.lrb.participated, s.scores.distance):
        vector.fill(n, 0)
    s.lrb.score_when_assigned.fill(n, 0)
    s.scores.open_paths.fill(n + 1, 0)
    s.scores.values.fill(SCORED * n, 0)
    s.values.fill(2 * n, 0)
    s.trail.reserve(n)
    s.watches.bounds.fill(2 * n * BOUNDS, 0)
    s.heap.keys.adopt(np.arange(n))
    s.heap.position.adopt(np.arange(n))
    s.restart.glues.values.fill(s.options.restart_window, 0)
    s.restart.trails.values.fill(s.options.block_window, 0)
    allocate_analysis(s.analysis, n)
    if s.options.premises or s.options.preprocess:
        s.premises.premise.adopt(np.arange(2 * n))
        s.premises.representative.adopt(np.arange(2 * n))
        s.premises.unit_found.fill(2 * n, 0)


@entry
def load(s: State, numbers: Ints, seeded: bool) -> None:
    """Store clauses of DIMACS literals, each ended by 0, without repeated literals or tautologies."""
    a, tautology = s.analysis, False
    for number in numbers:
        if number:
            literal = 2 * (abs(number) - 1) + (number < 0)
            tautology |= has_literal(a, literal ^ 1)
            if not a.mark[literal >> 1]:
                mark_literal(a, literal)
                s.buffer.push(literal)
            continue
        if not tautology and not add_if_short(s, s.buffer):
            s.originals.push(store(s, s.buffer, ORIGINAL))
        clear_marks(a)
        s.buffer.clear()
        tautology = False
    if seeded:
        for i in range(len(s.scores.values)):
            s.scores.values[i] = uniform(s.generator) * SEEDED_SCORE
    switch_heuristic(s)
