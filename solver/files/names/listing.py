"""Names as their source lists them, and the two rules that give each variable one name of its own.

The i-th of several variables under one name is `name[i]`, from 0. A variable with several names keeps the first.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from solver.files.names.mappings import END, Names, packed
from solver.files.names.passages import NO_INDEX, Int64Array, Passages

NO_VARIABLE = 0  # a bit that is constant. It has a place under its name, like the other bits.


@dataclass(frozen=True)
class Listing:
    """Each entry gives a name to `size` variables from `first` on. Entries may share names and variables."""

    firsts: Int64Array
    sizes: Int64Array
    names: Passages
    groups: Passages | None = None  # an empty one stands for the default

    @classmethod
    def of(cls, firsts: ArrayLike, sizes: ArrayLike, names: Sequence[str], groups: Sequence[str] = ()) -> "Listing":
        given = Passages.ended_by(END, packed(groups)) if any(groups) else None
        return cls(np.array(firsts, np.int64), np.array(sizes, np.int64), Passages.ended_by(END, packed(names)), given)

    @property
    def lasts(self) -> Int64Array:
        return self.firsts + self.sizes - 1

    def __len__(self) -> int:
        return len(self.firsts)

    def only(self, entries: NDArray[Any]) -> "Listing":
        """The entries that a mask or a list of places chooses."""
        groups = self.groups.only(entries) if self.groups else None
        return Listing(self.firsts[entries], self.sizes[entries], self.names.only(entries), groups)

    def resolved(self) -> Names:
        entry = np.repeat(np.arange(len(self)), self.sizes)  # a row for each variable of each entry
        variables = self.firsts[entry] + np.arange(len(entry)) - (np.cumsum(self.sizes) - self.sizes)[entry]
        named, rows = np.unique(variables, return_index=True)  # the first row of each
        named, rows = named[named != NO_VARIABLE], rows[named != NO_VARIABLE]
        names, indexes = self.names.only(entry[rows]), _indexes(self.names, entry, variables)[rows]
        # A variable may have been given the very name that another gets by its index.
        while (indexes != NO_INDEX).any() and (indexes == NO_INDEX).any():
            names = Passages.ended_by(END, names.packed(indexes))
            indexes = _indexes(names, np.arange(len(names)), named)
        groups = self.groups.only(entry[rows]).packed() if self.groups else b""
        return Names(named.astype(np.int32), names.packed(indexes), groups)


def _indexes(names: Passages, entry: Int64Array, variables: Int64Array) -> Int64Array:
    """Each row's place under its name, if that name stands for several variables."""
    hashes = names.hashes()
    if np.diff(np.sort(hashes)).all() and len(entry) == len(names):
        return np.full(len(entry), NO_INDEX)
    _, first_entry, number = np.unique(hashes, return_index=True, return_inverse=True)
    first_row = np.searchsorted(entry, first_entry)[number][entry]  # of each row's name
    is_shared = np.zeros(len(entry), bool)
    is_shared[first_row[variables != variables[first_row]]] = True
    return np.where(is_shared[first_row], _places_among_equals(first_row), NO_INDEX)


def _places_among_equals(values: Int64Array) -> Int64Array:
    """Count, for each value, how often it has come before."""
    order = np.argsort(values, kind="stable")
    in_order = values[order]
    places = np.empty_like(order)
    places[order] = np.arange(len(values)) - np.searchsorted(in_order, in_order)
    return places
