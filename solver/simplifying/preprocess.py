"""Preprocessing: probing, then subsumption and variable elimination, each under a work budget."""

import numpy as np

from solver.compiling.structs import Longs, vector_of
from solver.core.collect import collect
from solver.core.edit import is_refuted
from solver.core.watches import BOUNDS, attach_originals
from solver.simplifying.eliminate import eliminate_variables
from solver.simplifying.failed_literals import probe_literals
from solver.simplifying.occurrences import Occurrences
from solver.simplifying.simplify import simplify
from solver.state import KEPT, State


def preprocess(s: State) -> None:
    for budget in (0, s.options.preprocess_probing):
        probe_literals(s, budget)
        simplify_fully(s)
    if not is_refuted(s):
        eliminate(s)


def simplify_fully(s: State) -> None:
    """Until no clause holds an assigned or substituted variable."""
    while not is_refuted(s) and (len(s.trail) > s.cleaning.simplified_trail or s.premises.pending_equivalences):
        simplify(s)
        collect(s)
        probe_literals(s, 0)


def eliminate(s: State) -> None:
    o = Occurrences()
    o.budget = s.options.preprocess_elimination
    o.lists.bounds.fill(2 * s.variables * BOUNDS, 0)
    o.count.fill(2 * s.variables, 0)
    o.touched.fill(s.variables, 0)
    eliminate_variables(s, o, Longs())
    while o.budget > 0 and not is_refuted(s):
        variables = np.flatnonzero((o.touched.array != 0) & (s.removed.array == KEPT))
        if not len(variables):
            break
        resolvents = o.count.array.reshape(-1, 2)[variables].prod(axis=1, dtype=np.int64)
        eliminate_variables(s, o, vector_of(Longs, variables[np.argsort(resolvents, kind="stable")]))
    # A premise may name an eliminated variable, so the search starts without them.
    s.premises.premise.adopt(np.arange(2 * s.variables))
    s.premises.removals.clear()
    attach_originals(s)
    s.originals_changed = True
    collect(s)
