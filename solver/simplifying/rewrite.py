"""Replaces a watched clause by a shorter one."""

from solver.compiling.jit import kernel
from solver.compiling.structs import Ints
from solver.core.clauses import is_learnt, overwrite, row_of
from solver.core.edit import add_if_short, delete, drop_false
from solver.core.ledger import book_scans
from solver.core.proof_log import log_addition, log_deletion
from solver.core.watches import attach, detach
from solver.heuristics.keeping.tiers import judged_glue, promote
from solver.state import RECOUNTED, State


@kernel
def rewrite(s: State, clause: int, lits: Ints) -> None:
    """At level 0, put an implied clause that is no longer in the place of a watched one. A learnt one keeps its row."""
    detach(s, clause)
    if not drop_false(s, lits) or add_if_short(s, lits):
        delete(s, clause)
        return
    log_addition(s, lits)
    log_deletion(s, clause)
    book_scans(s, clause, 1)
    overwrite(s, clause, lits)
    book_scans(s, clause, -1)
    attach(s, clause)
    if is_learnt(s, clause):
        row = row_of(s, clause)
        s.learnts.size[row] = len(lits)
        if len(lits) < judged_glue(s, row):
            s.learnts.glue[row] = len(lits)
            s.learnts.flags[row] &= ~RECOUNTED
            promote(s, row)
