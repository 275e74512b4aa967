"""Finds the names among a formula's comments.

A comment that has none of the forms, or names a variable that the formula lacks, is an ordinary comment. None is an
error. A million names mostly differ only in their digits, so the forms are tried once for each shape of a line.
"""

import re

import numpy as np
from numpy.typing import NDArray

from solver.files.names.forms import MARKS, Kind, parts_of
from solver.files.names.listing import NO_VARIABLE, Listing
from solver.files.names.mappings import END, NO_NAMES, Names, storable
from solver.files.names.passages import TOO_LARGE, Int64Array, Passages
from solver.files.textfile import decoded

LEAST_SYMBOLS, LEAST_WORDS = 2, 8
# So that a few comments cannot fill the memory.
LONGEST_NAME, MOST_PER_VARIABLE = 1000, 16


def names_in(comments: bytes, variables: int) -> Names:
    """`comments` are whole lines, without blanks at their ends."""
    if not any(mark.search(b"\n" + comments) for mark in MARKS):
        return NO_NAMES
    if not comments.isascii() or b"\0" in comments or END.encode() in comments:
        comments = storable(decoded(comments)).encode()
    listing, kinds = _candidates(Passages.ended_by("\n", comments), variables)
    is_bare = kinds >= Kind.SYMBOL
    if is_bare.any():
        is_name, doubts = ~is_bare, np.zeros_like(kinds)
        numbers, kinds = listing.firsts[is_bare], kinds[is_bare]
        is_name[is_bare] = _bare_names(numbers, kinds, variables, has_other_names=not is_bare.all())
        doubts[is_bare] = _doubts(numbers, kinds)
        order = np.argsort(doubts, kind="stable")
        listing = listing.only(order[is_name[order]])
    return listing.resolved() if len(listing) else NO_NAMES


def _candidates(lines: Passages, variables: int) -> tuple[Listing, NDArray[np.int8]]:
    """The entries of the lines that have a form and fit the formula, and the kind of each."""
    _, examples, shape = np.unique(lines.hashes(of_shapes=True), return_index=True, return_inverse=True)
    kind, variable, size, name, name_end = np.array([parts_of(lines.shape_at(line)) for line in examples]).T
    kinds, names = kind.astype(np.int8)[shape], lines.parts(name[shape], name_end[shape])
    firsts = lines.parts(variable[shape], variable[shape] + (kind[shape] > 0)).numbers()
    sizes = np.ones_like(firsts)
    ranges = np.flatnonzero(size[shape])
    sizes[ranges] = lines.only(ranges).parts(size[shape[ranges]], size[shape[ranges]] + 1).numbers()
    listing = Listing(firsts, sizes, names)
    fits = (firsts > 0) & (sizes > 0) & (listing.lasts <= variables)
    fits &= np.cumsum((sizes - 1) * fits) <= MOST_PER_VARIABLE * variables
    is_short = names.ends - names.starts <= LONGEST_NAME
    entries = np.flatnonzero(fits & is_short & (kinds != Kind.NO_NAME) & (kinds != Kind.BITS))
    of_bits, bits = _bits(lines, names, np.flatnonzero(is_short & (kinds == Kind.BITS)), variables)
    firsts, entries = np.concatenate((firsts[entries], bits)), np.concatenate((entries, of_bits))
    order = np.argsort(entries, kind="stable")
    entries = entries[order]
    return Listing(firsts[order], sizes[entries], names.only(entries)), kinds[entries]


def _bits(lines: Passages, names: Passages, chosen: Int64Array, variables: int) -> tuple[Int64Array, Int64Array]:
    """The line and the variable of each bit in the chosen lines."""
    if len(chosen) == 1 and not re.search(b"::.*#", names.at(chosen[0])):  # it could be "c std::mt19937 42"
        chosen = chosen[:0]
    lists = [lines.text[names.ends[line] : lines.ends[line]] for line in chosen]
    line_of = np.repeat(chosen, np.array([len(own.split()) for own in lists], int))
    text = b"".join(lists).replace(b"-", b"")
    for constant in (b"TRUE", b"FALSE", b"?"):
        text = text.replace(constant, b"%d" % NO_VARIABLE)
    bits = np.minimum(np.fromstring(text, np.int64, sep=" "), TOO_LARGE)
    fits = ~np.isin(line_of, line_of[bits > variables])
    return line_of[fits], bits[fits]


def _bare_names(
    numbers: Int64Array, kinds: NDArray[np.int8], variables: int, has_other_names: bool
) -> NDArray[np.bool_]:
    """Which lines of the bare form are names. One line cannot tell, so they are judged together.

    Their numbers fall into stretches without a gap, such as 1 to 117. The lines of a stretch are names if it spans the
    whole formula, holds a symbol, or holds many words.
    """
    distinct, place = np.unique(numbers, return_inverse=True)
    if len(distinct) == variables:
        return np.ones(len(numbers), bool)
    stretch = np.cumsum(np.diff(distinct, prepend=0) > 1)

    def count_in_each_stretch(kind: Kind) -> Int64Array:
        has_kind = np.zeros(len(distinct), bool)
        has_kind[place[kinds == kind]] = True
        return np.bincount(stretch[has_kind], minlength=stretch[-1] + 1)

    is_named, symbols = count_in_each_stretch(Kind.WORD) >= LEAST_WORDS, count_in_each_stretch(Kind.SYMBOL)
    if has_other_names or symbols.sum() >= LEAST_SYMBOLS:
        is_named |= symbols > 0
    return is_named[stretch[place]]


def _doubts(numbers: Int64Array, kinds: NDArray[np.int8]) -> Int64Array:
    """How much each line of the bare form looks like prose. That may begin with the number of a named variable.

    Of a variable's lines, the least doubtful gives its name. A line is in a list if it is among three or more in a row
    whose numbers repeat or rise by one.
    """
    steps = np.diff(numbers, prepend=-1)
    row = np.cumsum((steps < 0) | (steps > 1))
    is_in_list = np.bincount(row)[row] >= 3
    return np.select([kinds == Kind.SYMBOL, is_in_list & (kinds == Kind.WORD), is_in_list], [0, 0, 1], 2)
