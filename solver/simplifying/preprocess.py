"""Preprocessing: probing, then subsumption and variable elimination, each under a work budget.

It comes in slices, so that a time limit or a signal can stop it. Where the slices end never changes the outcome.
"""

import numpy as np

from solver.core.collect import collect
from solver.core.edit import is_refuted
from solver.core.watches import BOUNDS, attach_originals
from solver.simplifying.eliminate import eliminate_variables
from solver.simplifying.failed_literals import probe_literals
from solver.simplifying.simplify import simplify
from solver.state import KEPT, Occurrences, Stage, State

SLICE_WORK = 1_000_000  # of either budget: some tens of milliseconds


def is_preprocessing(s: State) -> bool:
    return s.options.preprocess and s.preprocessing.stage != Stage.DONE and not is_refuted(s)


def preprocess_slice(s: State) -> None:
    p = s.preprocessing
    stage_over = (start, tidy, probe, tidy, eliminate)[p.stage](s)
    if stage_over:
        p.stage = Stage(p.stage + 1)


def start(s: State) -> bool:
    s.preprocessing.probing_budget = s.options.preprocess_probing
    probe_literals(s, 0)
    return True


def tidy(s: State) -> bool:
    """Until no clause holds an assigned or substituted variable."""
    if len(s.trail) <= s.cleaning.simplified_trail and not s.premises.pending_equivalences:
        return True
    simplify(s)
    collect(s)
    probe_literals(s, 0)
    return False


def probe(s: State) -> bool:
    probe_literals(s, SLICE_WORK)
    return s.preprocessing.probing_budget <= 0 or s.preprocessing.next_probe == 2 * s.variables


def eliminate(s: State) -> bool:
    o = s.preprocessing.occurrences
    if not len(o.count):
        o.budget = s.options.preprocess_elimination
        o.lists.bounds.fill(2 * s.variables * BOUNDS, 0)
        o.count.fill(2 * s.variables, 0)
        o.touched.fill(s.variables, 0)
    pass_over = eliminate_variables(s, o, SLICE_WORK)
    s.counts.elimination_work = s.options.preprocess_elimination - o.budget
    if not pass_over:
        return False
    variables = np.flatnonzero((o.touched.array != 0) & (s.removed.array == KEPT))
    if len(variables) and o.budget > 0 and not is_refuted(s):
        resolvents = o.count.array.reshape(-1, 2)[variables].prod(axis=1, dtype=np.int64)
        o.order.adopt(variables[np.argsort(resolvents, kind="stable")][::-1])
        return False
    return_to_watches(s, o)
    return True


def return_to_watches(s: State, o: Occurrences) -> None:
    for vector in (o.lists.bounds, o.lists.pool, o.count, o.touched, o.queue, o.candidates, o.order):
        vector.adopt([])
    # A premise may name an eliminated variable, so the search starts without them.
    s.premises.premise.adopt(np.arange(2 * s.variables))
    s.premises.removals.clear()
    attach_originals(s)
    s.originals_changed = True
    collect(s)
