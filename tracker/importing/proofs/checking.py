"""The kernels that check a proof's clauses: an addition against its hints, and an original against the formula.

Every addition is checked by unit propagation over its hints, since nothing else in LRAT tells a proof of another
formula, or one with a changed digit, from a sound one. FRAT lists its originals, which are compared by hash.
"""

from solver.compiling.bits import scramble
from solver.compiling.jit import entry, inline, kernel
from solver.compiling.structs import Longs
from tracker.importing.proofs.graph import ProofGraph, literals_of, number_originals
from tracker.importing.proofs.numbering import NO_NODE

TAUTOLOGY = 0  # in place of a clause's hash


@inline
def falsify(graph: ProofGraph, literal: int) -> None:
    graph.is_false[literal] = 1
    graph.trail.push(literal)


@inline
def unassign_all(graph: ProofGraph) -> None:
    for literal in graph.trail:
        graph.is_false[literal] = 0
    graph.trail.clear()


@kernel
def propagate_hints(graph: ProofGraph, hints: Longs) -> int:
    """Falsify the newest clause and propagate these nodes. Return the one that is then falsified, or NO_NODE.

    FRAT allows the hints in any order, so passes go to and fro until one assigns nothing.
    """
    for literal in literals_of(graph, len(graph.idx) - 1):
        falsify(graph, literal)
    is_false = graph.is_false.span(0, len(graph.is_false))
    conflict = NO_NODE
    assigned_before_pass = -1
    forwards = True
    while conflict == NO_NODE and assigned_before_pass < len(graph.trail):
        assigned_before_pass = len(graph.trail)
        for at in range(len(hints)):
            node = hints[at if forwards else len(hints) - 1 - at]
            # Take the OR and the AND of the literals that are not false. Masks leave out the others, with no branch.
            or_of_open = 0
            and_of_open = -1
            for literal in literals_of(graph, node):
                or_of_open |= literal & (is_false[literal] - 1)
                and_of_open &= literal | -is_false[literal]
            if or_of_open == 0:  # every literal is false
                conflict = node
                break
            # If the two agree, just one literal is not false, though it may be repeated. Make it true.
            if or_of_open == and_of_open and not is_false[or_of_open ^ 1]:
                falsify(graph, or_of_open ^ 1)
        forwards = not forwards
    unassign_all(graph)
    return conflict


@kernel
def hash_of(graph: ProofGraph, node: int) -> int:
    """Return a hash of a clause that is the same for any order and repetition of its literals, or TAUTOLOGY."""
    digest = 1
    is_tautology = False
    for literal in literals_of(graph, node):  # Here `is_false` marks the literals that were seen.
        is_tautology |= graph.is_false[literal ^ 1] != 0
        if not graph.is_false[literal]:
            falsify(graph, literal)
            digest ^= scramble(literal)
    unassign_all(graph)
    return TAUTOLOGY if is_tautology else digest


@entry
def hash_formula(graph: ProofGraph) -> None:
    """Fill `original_hashes` of an empty graph with the hash of each clause of its formula."""
    number_originals(graph, len(graph.formula))
    for node in range(len(graph.idx)):
        graph.original_hashes.push(hash_of(graph, node))
