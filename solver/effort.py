"""Effort: an estimate of the solver's own time that is the same on every machine. 10^9 is about a second.

It is a weighted sum of the events in `s.counts`. Vivification and preprocessing count. Measures do not: their detours
write to the journal, and propagation counts nothing while it does that. No heuristic reads effort, so new weights
change no search. `python -m benchmarks.effort` refits them.
"""

import math

from solver.compiling.jit import inline
from solver.state import State

# Nanoseconds per event, in the compiled loop.
CONFLICTS = 460.0
LITERALS_PROPAGATED = 42.0
CACHE_STRAIN = 1.4  # see `note_size`
WATCHES_VISITED = 1.2
WATCHES_MOVED = 30.0
LITERALS_ANALYSED = 29.0  # of the clauses resolved on the way to the first UIP
REASONS_READ = 26.0  # long ones, in minimising the new clause
VARIABLES_FOLLOWED = 30.0  # assignments that LRB, Dist or premises look at

# And in the jobs between its pauses.
COLLECTIONS = 370_000.0
WATCHES_COLLECTED = 10.0
CLAUSES_RANKED = 140.0
LITERALS_SORTED = 47.0  # to line up clauses for vivification by tiers
PROBING_WORK = 4.7  # this and the next: in the units of preprocessing's budgets
ELIMINATION_WORK = 10.0

CACHE_BYTES, STRAIN_PER_DOUBLING = 2**19, 4


@inline
def effort(s: State) -> int:
    counts = s.counts
    return int(
        CONFLICTS * s.stats.conflicts
        + LITERALS_PROPAGATED * counts.literals_propagated
        + CACHE_STRAIN * counts.cache_strain
        + WATCHES_VISITED * counts.watches_visited
        + WATCHES_MOVED * counts.watches_moved
        + LITERALS_ANALYSED * counts.literals_analysed
        + REASONS_READ * counts.reasons_read
        + VARIABLES_FOLLOWED * counts.variables_followed
        + COLLECTIONS * counts.collections
        + WATCHES_COLLECTED * counts.watches_collected
        + CLAUSES_RANKED * counts.clauses_ranked
        + LITERALS_SORTED * counts.literals_sorted
        + PROBING_WORK * counts.probing_work
        + ELIMINATION_WORK * counts.elimination_work
    )


def note_size(s: State) -> None:
    """Propagating a literal gets slower with each doubling of the clauses and watches beyond the nearest caches."""
    size = s.arena.array.nbytes + s.watches.pool.array.nbytes
    s.strain = int(STRAIN_PER_DOUBLING * math.log2(max(size / CACHE_BYTES, 1)))
