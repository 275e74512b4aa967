"""Turns a proof's graph into rows.

A proof knows no conflicts and no cleanings. So time is counted in additions, and a fixed number of them makes a round.
The addition with some idx is born at the time idx + 1.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import entry, prepare
from solver.compiling.structs import Ints, Longs, Struct, vector_of
from tracker.importing.proofs.graph import ALIVE, ALL_HINTS, NO_HINTS, NO_IDX, ProofGraph, count_core_uses, parents_of
from tracker.spool.batches import TableChunk

SHORTEST_ROUND = 2000  # additions
MOST_ROWS_PER_CLAUSE = 10  # of `data`, on average
BATCH_ROWS = 2**19  # rows of `data` are gathered until there are so many


class HintCounts(Struct):
    """How later additions have used each one as a hint, by idx."""

    used: Ints  # the hints of the present round that name it
    conflicts: Ints  # the additions of the present round in which it was the falsified hint
    last_use: Ints  # the time of the last hint that named it, or else of its birth


@entry
def count_hints(graph: ProofGraph, counts: HintCounts, start: int, end: int) -> None:
    """Add to the counts the hints of the additions from `start` to just before `end`."""
    for idx in range(start, end):
        counts.last_use[idx] = idx + 1
        for parent in parents_of(graph, idx):
            counts.used[parent] += 1
            counts.last_use[parent] = idx + 1
        if graph.falsified[idx] != NO_IDX:
            counts.conflicts[graph.falsified[idx]] += 1


class ProofRound(NamedTuple):
    """One round of a proof, with its rows of the table `data`."""

    cleanno: int
    end: int  # the time of its last addition
    data: dict[str, NDArray[Any]]


class Rounds:
    """A proof's additions, cut into rounds. The arrays are by idx.

    Attributes:
        additions: The number of the additions.
        born: The time of each one's birth.
        died: The time of each one's death, or ALIVE.
        length: The number of additions in a round.
        core_uses: How many hints of the core name each addition. It is None if the core is not known.
    """

    def __init__(self, graph: ProofGraph) -> None:
        self.graph = graph
        self.additions = len(graph.sizes)
        self.sizes = graph.sizes.array
        self.hinted = graph.hinted.array
        self.idx = np.arange(self.additions)
        self.born = self.idx + 1
        # As in a run of our own, a unit dies at birth and lives on as an assignment.
        self.died = np.where(self.sizes < 2, self.born, graph.died.array)
        self.length = self._fitting_length()
        self.core_uses = self._count_core_uses()

    def tables(self) -> Iterator[TableChunk]:
        """Yield the rows of `clauses`, `proof_use`, `data` and `cleanings`."""
        if not self.additions:
            return
        died = np.ma.masked_equal(self.died, ALIVE)
        yield "clauses", {"idx": self.idx, "born": self.born, "died": died, "birth_size": self.sizes}
        if self.core_uses is not None:
            yield "proof_use", {"idx": self.idx, "in_core": self._in_core(self.core_uses), "core_uses": self.core_uses}
        cleanings = []
        batch = []
        batch_rows = 0
        for ended in self._rounds():
            cleanings.append(self._cleaning_row(ended))
            batch.append(ended.data)
            batch_rows += len(ended.data["idx"])
            if batch_rows >= BATCH_ROWS or ended.end == self.additions:
                yield "data", {name: np.concatenate([data[name] for data in batch]) for name in ended.data}
                batch = []
                batch_rows = 0
        yield "cleanings", {name: np.array([row[name] for row in cleanings]) for name in cleanings[0]}

    def _fitting_length(self) -> int:
        """Return the number of additions in a round.

        It grows with the clauses' lives, or the rows of a proof that deletes little would be quadratic in its length.
        """
        last_idx_in_life = np.where(self.died == ALIVE, self.additions, self.died) - 1
        length = SHORTEST_ROUND
        while True:
            rounds_lived = last_idx_in_life // length - self.idx // length + 1
            if rounds_lived.sum() <= MOST_ROWS_PER_CLAUSE * self.additions:
                return length
            length *= 2

    def _count_core_uses(self) -> NDArray[np.int64] | None:
        """Return each addition's uses in the core, or None if there is no refutation or a step of it lacks hints."""
        if not self.graph.refuted:
            return None
        uses = vector_of(Longs, np.zeros(self.additions))
        prepare([count_core_uses])
        count_core_uses(self.graph, uses)
        hinted_in_core = self.hinted[self._in_core(uses.array)]
        return uses.array if (hinted_in_core == ALL_HINTS).all() else None

    def _in_core(self, core_uses: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Return whether each addition is in the core: the core uses it, or it is the empty clause."""
        return (core_uses > 0) | (self.sizes == 0)

    def _rounds(self) -> Iterator[ProofRound]:
        """Yield each round, with a row for each clause that lived in it."""
        prepare([count_hints])
        counts = HintCounts()
        for vector in (counts.used, counts.conflicts, counts.last_use):
            vector.fill(self.additions, 0)
        has_hints = (self.hinted != NO_HINTS).any()
        survivors = self.idx[:0]
        for cleanno, start in enumerate(range(0, self.additions, self.length)):
            end = min(start + self.length, self.additions)
            count_hints(self.graph, counts, start, end)
            idx = np.concatenate((survivors, self.idx[start:end]))
            size, died = self.sizes[idx], self.died[idx]
            deleted = (died != ALIVE) & (died <= end)
            lived_from = np.maximum(self.born[idx], start)
            lived_until = np.where(deleted, died, end)
            data: dict[str, NDArray[Any]] = {
                "cleanno": np.full(len(idx), cleanno, np.int32),
                "idx": idx,
                "size": size,
                "start_size": size,
                "alive": lived_until - lived_from,
                "deleted": deleted,
            }
            if has_hints:
                is_unit = size < 2  # it died at birth, so its later uses are not those of a living clause
                data["used"] = np.where(is_unit, 0, counts.used.array[idx])
                data["conflicts"] = np.where(is_unit, 0, counts.conflicts.array[idx])
                data["idle"] = np.where(is_unit, 0, lived_until - counts.last_use.array[idx])
                counts.used.array[idx] = 0
                counts.conflicts.array[idx] = 0
            yield ProofRound(cleanno, end, data)
            survivors = idx[~deleted]

    def _cleaning_row(self, ended: ProofRound) -> dict[str, Any]:
        """Return a round's row of `cleanings`. The deletions right after its last addition stand for the cleaning."""
        kept = np.count_nonzero(~ended.data["deleted"])
        deleted_at_end = np.count_nonzero(self.died[ended.data["idx"]] == ended.end)
        return {
            "cleanno": ended.cleanno,
            "clauses_before": kept + deleted_at_end,
            "clauses_after": kept,
            "conflicts": ended.end,
            "learnt_clauses": ended.end,
            "partial": ended.end == self.additions,
        }
