"""Passages of one text, such as its lines or the names in them. A million of them take no Python loop, and no strings.

A passage's *shape* is its text with 1 in place of each run of digits. So `c 7 x[20]` has the shape `c 1 x[1]`.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.compiling.bits import scramble
from solver.compiling.jit import entry, inline, prepare
from solver.compiling.structs import Bytes, Longs, Struct, vector_of
from solver.files.names.mappings import END

Int64Array = NDArray[np.int64]
ZERO, NINE, OPENING, CLOSING, LAST = b"09[]" + END.encode()
NO_INDEX, TOO_LARGE = -1, 2**40


@dataclass(frozen=True)
class Passages:
    text: bytes
    starts: Int64Array
    ends: Int64Array

    @classmethod
    def ended_by(cls, end: str, text: bytes) -> "Passages":
        ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord(end))
        return cls(text, np.concatenate(([0], ends + 1))[:-1], ends)

    def __len__(self) -> int:
        return len(self.starts)

    def only(self, chosen: NDArray[Any]) -> "Passages":
        return Passages(self.text, self.starts[chosen], self.ends[chosen])

    def at(self, place: int) -> bytes:
        return self.text[self.starts[place] : self.ends[place]]

    def shape_at(self, place: int) -> bytes:
        return re.sub(rb"[0-9]+", b"1", self.at(place))

    def hashes(self, of_shapes: bool = False) -> Int64Array:
        return self._through(hash_each, np.full(len(self), of_shapes)).results.array

    def numbers(self) -> Int64Array:
        """The number with which each begins."""
        return self._through(read_each).results.array

    def parts(self, starts: Int64Array, ends: Int64Array) -> "Passages":
        """A part of each passage, given by where it lies in that passage's shape."""
        found = (self._through(locate_in_each, places).results.array for places in (starts, ends))
        return Passages(self.text, *found)

    def packed(self, indexes: Int64Array | None = None) -> bytes:
        """Pack the passages as `mappings.packed` does, each with its index in brackets unless that is NO_INDEX."""
        return self._through(
            write_each, np.full(len(self), NO_INDEX) if indexes is None else indexes
        ).out.array.tobytes()

    def _through(self, kernel: Any, arguments: Sequence[int] | NDArray[Any] = ()) -> "PassageWork":
        prepare([kernel])
        work = PassageWork()
        work.text.adopt(np.frombuffer(self.text, np.int8))
        work.starts.adopt(self.starts)
        work.ends.adopt(self.ends)
        work.results.fill(len(self), 0)
        kernel(work, vector_of(Longs, arguments))
        return work


class PassageWork(Struct):
    """Each kernel takes this, and an argument for each passage."""

    text: Bytes
    starts: Longs
    ends: Longs
    results: Longs
    out: Bytes


@inline
def is_digit(letter: int) -> bool:
    return ZERO <= letter <= NINE


@entry
def hash_each(w: PassageWork, of_shape: Longs) -> None:
    """Scrambling is the slow part, so it takes a word of seven letters at a time."""
    for i in range(len(w.starts)):
        total, word, after_digit, hides_digits = 0, 0, False, of_shape[i]
        for letter in w.text.span(w.starts[i], w.ends[i] - w.starts[i]):
            if not (hides_digits and is_digit(letter)):
                word, after_digit = word << 8 | int(letter) & 255, False
            elif not after_digit:
                word, after_digit = word << 8 | ZERO, True
            if word >> 48:
                total, word = scramble(total ^ word), 0
        w.results[i] = scramble(total ^ word)


@entry
def read_each(w: PassageWork, _: Longs) -> None:
    for i in range(len(w.starts)):
        number = 0
        for letter in w.text.span(w.starts[i], w.ends[i] - w.starts[i]):
            if not is_digit(letter):
                break
            number = min(10 * number + letter - ZERO, TOO_LARGE)
        w.results[i] = number


@entry
def locate_in_each(w: PassageWork, places: Longs) -> None:
    text = w.text.span(0, len(w.text))
    for i in range(len(w.starts)):
        at, end = w.starts[i], w.ends[i]
        for _ in range(places[i]):
            at += 1
            while at < end and is_digit(text[at]) and is_digit(text[at - 1]):
                at += 1
        w.results[i] = at


@entry
def write_each(w: PassageWork, indexes: Longs) -> None:
    for i in range(len(w.starts)):
        w.out.reserve(len(w.out) + w.ends[i] - w.starts[i] + 24)
        for letter in w.text.span(w.starts[i], w.ends[i] - w.starts[i]):
            w.out.push_reserved(letter)
        if indexes[i] != NO_INDEX:
            w.out.push_reserved(OPENING)
            unit = 1
            while unit * 10 <= indexes[i]:
                unit *= 10
            while unit:
                w.out.push_reserved(ZERO + indexes[i] // unit % 10)
                unit //= 10
            w.out.push_reserved(CLOSING)
        w.out.push_reserved(LAST)
