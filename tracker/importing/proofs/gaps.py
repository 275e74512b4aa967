"""Says what a proof leaves out of the search that it came from."""

from collections.abc import Iterator

import numpy as np

from tracker.importing.proofs.graph import ALIVE, NO_HINTS, SOME_HINTS
from tracker.importing.proofs.rounds import Rounds

MANY_CLAUSES = 100  # of two or more literals: more than a search learns without one that is of no use
NEARLY_ALL = 0.98  # a trimmer also keeps the clauses that RAT steps name, which are not in our core


def gaps(rounds: Rounds) -> Iterator[str]:
    """Yield a warning, to follow the file's name, for each thing that the proof omits or that was not checked."""
    graph = rounds.graph
    of_all = f"of its {rounds.additions:,} additions"
    core_is_lost = graph.refuted and rounds.core_uses is None
    if unhinted := np.count_nonzero(rounds.hinted == NO_HINTS):
        lost = "uses are not known" if unhinted == rounds.additions else "their uses of other clauses are not counted"
        if core_is_lost:
            lost += ", nor is the core"
        yield f"{unhinted:,} {of_all} have no hints. They were not checked, and {lost}."
    if partly_hinted := np.count_nonzero(rounds.hinted == SOME_HINTS):
        lost = "They were not checked, and the counts of uses and conflicts are too low."
        if core_is_lost:
            lost += " The core is not known."
        yield f"{partly_hinted:,} {of_all} have only partial hints, which do not imply them. {lost}"
    if graph.rat_steps:
        yield f"{graph.rat_steps:,} {of_all} are RAT steps, which were not checked."
    if xor_steps := graph.xor_steps:
        yield f"its {xor_steps:,} XOR steps were not checked. A clause that one derives counts as having no hints."
    if looks_trimmed(rounds):
        yield (
            "it looks trimmed: the refutation needs nearly every addition. If so, its clauses, deaths and core are "
            "the trimmer's, not the search's. Import the proof as the solver wrote it."
        )


def looks_trimmed(rounds: Rounds) -> bool:
    """Return whether the proof seems to have been through a trimmer.

    A trimmer keeps only the core, and deletes each clause right after its last use, or else deletes none. The core
    alone does not show it: a refutation by variable elimination may need all its clauses.
    """
    if rounds.core_uses is None or rounds.additions < 2:
        return False
    share_in_core = np.mean(rounds.core_uses[:-1] > 0)  # of all but the empty clause
    if share_in_core < NEARLY_ALL:
        return False
    graph = rounds.graph
    died = graph.died.array
    is_long = rounds.sizes > 1
    if (died == ALIVE).all():
        return bool(np.count_nonzero(is_long) >= MANY_CLAUSES)
    time_of_each_hint = np.repeat(rounds.born, np.diff(graph.parent_starts.array))
    last_use = np.zeros(rounds.additions, int)
    np.maximum.at(last_use, graph.parents.array, time_of_each_hint)
    # Some trimmers spare units, and what follows the empty clause is not read.
    should_have_died = (died != ALIVE) | (is_long & (last_use < rounds.additions))
    died_at_last_use = died == last_use
    return bool(np.mean(died_at_last_use[should_have_died]) >= NEARLY_ALL)
