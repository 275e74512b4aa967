"""Between the passes of --partners: finds each class's candidates, the few others with the most similar signatures.

`sketches.py` says what classes and signatures are. Sorting by a stretch of the signatures brings similar classes
together, and each is compared with the next few. That is repeated with other stretches. Then each class tries the
candidates of its best candidates. The work per class is fixed, however many stick together.
"""

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import entry, inline, kernel, prepare
from solver.compiling.structs import Bytes, Ints, Longs, Span, Struct
from tracker.measures.stickiness.sketches import SIGNATURE_BITS

NO_CLASS = -1
SORTS = 16  # each by another stretch of the signatures
NEIGHBOURS = 4  # after a sort, each class is compared with so many before it
REFINEMENTS = 2
BEST_CANDIDATES = 4  # in a refinement, each class tries the candidates of so many of its own
STRETCH = 48  # bins that are searched for the filled ones of a key
KEY_BITS = 63
TOP_SCORE = 2**20  # that of equal signatures, which stands for a stickiness of 1
LOW_BITS = 0x0101010101010101  # the lowest of each byte
EVEN_BYTES = 0x00FF00FF00FF00FF


class CandidateSearch(Struct):
    """The signature of each class, and its best candidates so far."""

    bins: int  # per signature
    signatures: Bytes  # class by class
    words: Longs  # the same memory, 8 bins to a word
    levels: Longs  # by class: the number of levels that held it
    per_class: int  # the number of candidates that a class has room for
    candidates: Ints  # class by class, the best first, and then NO_CLASS
    scores: Ints  # of each of those: its estimated stickiness with the class, times TOP_SCORE
    keyed_classes: Longs  # to be sorted: each has a key in its high bits, and a class in the low ones
    class_bits: int  # the number of those low bits
    tried_for: Ints  # by class: the last class that it was offered to in a refinement


@inline
def filled_bytes(word: int) -> int:
    """Return a word with 1 in each byte that is not 0 in this one, and 0 in the others. No byte may be above 127."""
    return ((word + 127 * LOW_BITS) >> 7) & LOW_BITS


@inline
def sum_of_bytes(word: int) -> int:
    """Return the sum of a word's eight bytes."""
    sums_of_two = (word & EVEN_BYTES) + ((word >> 8) & EVEN_BYTES)
    return sums_of_two % 0xFFFF  # which adds up the four 16-bit parts


@inline
def row_of_class(search: CandidateSearch, vector: Ints, x: int) -> Span[int]:
    """Return class x's part of `candidates` or of `scores`."""
    return vector.span(x * search.per_class, search.per_class)


@inline
def worst_score(search: CandidateSearch, x: int) -> int:
    """Return the score that a new candidate of class x has to beat."""
    return search.scores[(x + 1) * search.per_class - 1]


@kernel
def compare(search: CandidateSearch, x: int, y: int) -> None:
    """Estimate the stickiness of two classes from their signatures, and offer each to the other as a candidate."""
    # The two counts of levels are exact, and bound the stickiness.
    levels_x, levels_y = search.levels[x], search.levels[y]
    bound = int(TOP_SCORE * min(levels_x, levels_y) / max(levels_x, levels_y, 1))
    if bound <= min(worst_score(search, x), worst_score(search, y)):
        return
    length = search.bins >> 3
    words_x = search.words.span(x * length, length)
    words_y = search.words.span(y * length, length)
    # Each of these two holds eight counts of bins, one in each byte.
    filled = 0
    unequal = 0
    for i in range(length):
        filled += filled_bytes(words_x[i] | words_y[i])
        unequal += filled_bytes(words_x[i] ^ words_y[i])
    agreement = 1 - sum_of_bytes(unequal) / max(sum_of_bytes(filled), 1)
    score = min(int(TOP_SCORE * agreement), bound)
    offer(search, x, y, score)
    offer(search, y, x, score)


@inline
def offer(search: CandidateSearch, x: int, y: int, score: int) -> None:
    """Insert y among the candidates of x in place of the worst, if it has a higher score and is not there yet."""
    candidates = row_of_class(search, search.candidates, x)
    scores = row_of_class(search, search.scores, x)
    at = search.per_class - 1
    if score <= scores[at]:
        return
    is_known = False
    for candidate in candidates:
        is_known |= candidate == y
    if is_known:
        return
    while at and scores[at - 1] < score:
        candidates[at] = candidates[at - 1]
        scores[at] = scores[at - 1]
        at -= 1
    candidates[at] = y
    scores[at] = score


@entry
def write_keys(search: CandidateSearch, first_bin: int) -> None:
    """Fill `keyed_classes`. A key holds the filled bins of a signature from `first_bin` on, as many as fit."""
    for x in range(len(search.keyed_classes)):
        signature = search.signatures.span(x * search.bins, search.bins)
        key = 0
        free_bits = KEY_BITS
        for place in range(first_bin, first_bin + STRETCH):
            value = signature[place & (search.bins - 1)]
            free_bits -= SIGNATURE_BITS * (value != 0)  # an empty bin takes no bits; this spares a branch
            key |= value << free_bits
            if free_bits <= search.class_bits:
                break
        high_bits = (key >> search.class_bits) << search.class_bits
        search.keyed_classes[x] = high_bits | x


@entry
def compare_neighbours(search: CandidateSearch) -> None:
    """Compare each class with the few that come before it in `keyed_classes`, which is sorted."""
    class_mask = (1 << search.class_bits) - 1
    for at in range(len(search.keyed_classes)):
        for before in range(max(at - NEIGHBOURS, 0), at):
            compare(search, search.keyed_classes[at] & class_mask, search.keyed_classes[before] & class_mask)


@entry
def refine(search: CandidateSearch) -> None:
    """Compare each class x with the candidates z of its best candidates y."""
    for x in range(len(search.keyed_classes)):
        search.tried_for[x] = x
        for y in row_of_class(search, search.candidates, x):
            if y != NO_CLASS:
                search.tried_for[y] = x
        for place in range(BEST_CANDIDATES):
            y = search.candidates[x * search.per_class + place]
            if y == NO_CLASS:
                y = x  # whose candidates have all been tried
            for z in row_of_class(search, search.candidates, y):
                if z != NO_CLASS and search.tried_for[z] != x:
                    search.tried_for[z] = x
                    compare(search, x, z)


def compile_candidates() -> None:
    """Load or compile the kernels of `find_candidates`, so that no timing includes it."""
    prepare([write_keys, compare_neighbours, refine])


def find_candidates(signatures: NDArray[np.int8], levels: NDArray[np.int64], per_class: int) -> NDArray[np.int32]:
    """Return a row of candidates for each class, the best first, and filled up with NO_CLASS.

    `signatures` has a row for each class, and `levels` the number of levels that held each.
    """
    classes, bins = signatures.shape
    search = CandidateSearch()
    search.bins = bins
    search.per_class = per_class
    search.class_bits = classes.bit_length()
    search.signatures.adopt(signatures.ravel())
    search.words.adopt(signatures.ravel().view(np.int64))
    search.levels.adopt(levels)
    search.candidates.fill(classes * per_class, NO_CLASS)
    search.scores.fill(classes * per_class, 0)
    search.keyed_classes.fill(classes, 0)
    for first_bin in range(0, bins, bins // SORTS):
        write_keys(search, first_bin)
        search.keyed_classes.array.sort()
        compare_neighbours(search)
    for _ in range(REFINEMENTS):
        search.tried_for.fill(classes, NO_CLASS)
        refine(search)
    return search.candidates.array.reshape(classes, per_class)
