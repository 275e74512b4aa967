"""Turns a proof's graph into rows. A proof knows no conflicts or cleanings, so additions stand in for the first, and a
fixed number of them makes a round."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import entry, prepare
from solver.compiling.structs import Ints, Longs, Struct, vector_of
from tracker.importing.proofs.graph import ALIVE, ALL_HINTS, NO_HINTS, NO_IDX, Graph, count_core_uses, parents_of
from tracker.spool.batches import Table

SHORTEST_ROUND = 2000
MOST_ROWS_PER_CLAUSE = 10
BATCH_ROWS = 2**19


class Uses(Struct):
    """By idx. The counts are of the present round."""

    used: Ints
    conflicts: Ints
    last_use: Ints


@entry
def count_uses(g: Graph, u: Uses, first: int, end: int) -> None:
    for idx in range(first, end):
        u.last_use[idx] = idx + 1
        for parent in parents_of(g, idx):
            u.used[parent] += 1
            u.last_use[parent] = idx + 1
        if g.falsified[idx] != NO_IDX:
            u.conflicts[g.falsified[idx]] += 1


class Rounds:
    def __init__(self, g: Graph, length: int | None = None) -> None:
        self.g, self.additions = g, len(g.sizes)
        self.sizes, self.hinted = g.sizes.array, g.hinted.array
        self.idx = np.arange(self.additions)
        # As in a run of our own, a unit dies at birth and lives on as an assignment.
        self.died = np.where(self.sizes < 2, self.idx + 1, g.died.array)
        self.length = length or self._fitting_length()
        self.core_uses = self._core_uses()

    def _fitting_length(self) -> int:
        """Rounds grow with the clauses' lifetimes, or the rows of a proof that deletes little would be quadratic."""
        last = np.where(self.died == ALIVE, self.additions, self.died) - 1
        length = SHORTEST_ROUND
        while np.sum(last // length - self.idx // length + 1) > MOST_ROWS_PER_CLAUSE * self.additions:
            length *= 2
        return length

    def _core_uses(self) -> NDArray[np.int64] | None:
        if not self.g.refuted:
            return None
        uses = vector_of(Longs, np.zeros(self.additions))
        prepare([count_core_uses])
        count_core_uses(self.g, uses)
        in_core = (uses.array > 0) | (self.sizes == 0)
        return uses.array if (self.hinted[in_core] == ALL_HINTS).all() else None

    def tables(self) -> Iterator[Table]:
        if not self.additions:
            return
        died = np.ma.masked_equal(self.died, ALIVE)
        yield "clauses", {"idx": self.idx, "born": self.idx + 1, "died": died, "birth_size": self.sizes}
        if (uses := self.core_uses) is not None:
            yield "proof_use", {"idx": self.idx, "in_core": (uses > 0) | (self.sizes == 0), "core_uses": uses}
        cleanings, batch, held = [], [], 0
        for cleanno, end, data in self._rounds():
            last, kept = end == self.additions, np.count_nonzero(~data["deleted"])
            cleanings.append((cleanno, kept + np.count_nonzero(self.died[data["idx"]] == end), kept, end, end, last))
            batch.append(data)
            held += len(data["idx"])
            if held >= BATCH_ROWS or last:
                yield "data", {name: np.concatenate([part[name] for part in batch]) for name in data}
                batch, held = [], 0
        names = ("cleanno", "clauses_before", "clauses_after", "conflicts", "learnt_clauses", "partial")
        yield "cleanings", dict(zip(names, map(np.array, zip(*cleanings, strict=True)), strict=True))

    def _rounds(self) -> Iterator[tuple[int, int, dict[str, NDArray[Any]]]]:
        u, idx, any_hints = Uses(), self.idx[:0], (self.hinted != NO_HINTS).any()
        prepare([count_uses])
        for vector in (u.used, u.conflicts, u.last_use):
            vector.fill(self.additions, 0)
        for cleanno, start in enumerate(range(0, self.additions, self.length)):
            end = min(start + self.length, self.additions)
            count_uses(self.g, u, start, end)
            idx = np.concatenate((idx, self.idx[start:end]))
            size, died = self.sizes[idx], self.died[idx]
            deleted = (died != ALIVE) & (died <= end)
            until = np.where(deleted, died, end)
            data: dict[str, NDArray[Any]] = {"cleanno": np.full(len(idx), cleanno, np.int32), "idx": idx}
            data |= {"size": size, "start_size": size}
            data |= {"alive": until - np.maximum(idx + 1, start), "deleted": deleted}
            if any_hints:
                uses = {"used": u.used.array[idx], "conflicts": u.conflicts.array[idx]}
                uses["idle"] = until - u.last_use.array[idx]
                data |= {name: np.where(size < 2, 0, values) for name, values in uses.items()}
                u.used.array[idx] = u.conflicts.array[idx] = 0
            yield cleanno, end, data
            idx = idx[~deleted]
