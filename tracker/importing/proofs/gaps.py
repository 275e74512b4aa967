"""Says what a proof leaves out of the search that it came from."""

from collections.abc import Iterator

import numpy as np

from tracker.importing.proofs.graph import ALIVE, NO_HINTS, SOME_HINTS
from tracker.importing.proofs.rounds import Rounds

MANY_CLAUSES = 100  # of two or more literals: more than a search learns without one that is of no use
NEARLY_ALL = 0.98  # a trimmer also keeps the clauses that RAT steps name, which are not in our core


def gaps(rounds: Rounds) -> Iterator[str]:
    g, of_all = rounds.g, f"of its {rounds.additions:,} additions"
    if bare := np.count_nonzero(rounds.hinted == NO_HINTS):
        lost = "uses are not known" if bare == rounds.additions else "their uses of other clauses are not counted"
        core = ", nor is the core" if g.refuted and rounds.core_uses is None else ""
        yield f"{bare:,} {of_all} have no hints. They were not checked, and {lost}{core}."
    if partial := np.count_nonzero(rounds.hinted == SOME_HINTS):
        core = " The core is not known." if g.refuted and rounds.core_uses is None else ""
        lost = "They were not checked, and the counts of uses and conflicts are too low"
        yield f"{partial:,} {of_all} have only partial hints, which do not imply them. {lost}.{core}"
    if g.unchecked:
        yield f"{g.unchecked:,} {of_all} are RAT steps, which were not checked."
    if g.xor_steps:
        yield f"its {g.xor_steps:,} XOR steps were not checked. A clause that one derives counts as having no hints."
    if looks_trimmed(rounds):
        yield (
            "it looks trimmed: the refutation needs nearly every addition. If so, its clauses, deaths and core are "
            "the trimmer's, not the search's. Import the proof as the solver wrote it."
        )


def looks_trimmed(rounds: Rounds) -> bool:
    """A trimmer keeps only the core, and deletes each clause right after its last use, or else deletes none.

    The core alone does not show it: a refutation by variable elimination may need all its clauses.
    """
    if rounds.core_uses is None or rounds.additions < 2 or np.mean(rounds.core_uses[:-1] > 0) < NEARLY_ALL:
        return False
    g, died, long = rounds.g, rounds.g.died.array, rounds.sizes > 1
    if (died == ALIVE).all():
        return bool(np.count_nonzero(long) >= MANY_CLAUSES)
    last_use = np.zeros(rounds.additions, int)
    np.maximum.at(last_use, g.parents.array, np.repeat(rounds.idx + 1, np.diff(g.parent_starts.array)))
    # Some trimmers spare units, and what follows the empty clause is not read.
    due = (died != ALIVE) | (long & (last_use < rounds.additions))
    return bool(np.mean((died == last_use)[due]) >= NEARLY_ALL)
