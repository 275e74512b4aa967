"""The graph of a proof: its clauses, and what each was derived from.

Each clause has a node, be it an original, which is a clause of the formula, or an addition. An addition also has an
idx, as a learnt clause has in a run. The proof itself calls clauses by numbers of its own.
Time is counted in additions.
"""

from solver.compiling.jit import entry, inline, kernel
from solver.compiling.structs import Bytes, Ints, Longs, Span, Struct
from solver.files.formula import MAX_VARIABLES, Formula
from tracker.importing.proofs.numbering import FIRST_LENGTH, FREE, Numbering, set_node

NO_IDX = -1  # that of an original
ALIVE = -1  # in place of the time at which a clause died

# How well an addition's hints account for it.
NO_HINTS = 0
SOME_HINTS = 1  # they do not imply it
ALL_HINTS = 2  # they imply it, or it is a RAT step


class ProofGraph(Struct):
    """All that is known of a proof from the steps that have been read."""

    variables: int  # of the formula
    most_variables: int
    numbering: Numbering

    # By node:
    literals: Ints  # node after node, as `encode_literal` gives them
    starts: Longs  # of its literals, and one more for the end
    idx: Ints

    # By idx:
    sizes: Ints
    died: Ints  # the number of additions before its deletion, or ALIVE
    falsified: Ints  # the idx of the hint that ended in conflict, or NO_IDX
    hinted: Bytes  # NO_HINTS, SOME_HINTS or ALL_HINTS
    parents: Ints  # addition after addition, the idx of each hint that is no original
    parent_starts: Longs  # and one more for the end

    # LRAT leaves the originals unwritten, so they come from the formula:
    formula: Ints  # as in DIMACS
    formula_at: int  # the start of the first clause that has no node yet
    last_number: int  # given to an original, or passed over
    plain_numbers: bool  # the proof is binary, and does not double the number of an addition

    # FRAT lists them:
    original_hashes: Longs
    finalised: bool  # the closing `f` steps have begun

    # Loading a formula may shorten its clauses, and derive units. Two longer additions in a row mean a search.
    long_since_original: int  # additions of two or more literals since the last original
    xor_steps: int
    rat_steps: int
    refuted: bool
    culprit: int  # the number or the variable that a fault is about

    # Scratch space for `checking.py`:
    is_false: Bytes  # by literal
    trail: Ints  # the literals that are false


def new_graph(formula: Formula, lists_originals: bool = False) -> ProofGraph:
    """Return an empty graph for a proof of this formula. With `lists_originals`, the proof will give its clauses."""
    graph = ProofGraph()
    graph.variables = formula.variables
    graph.most_variables = MAX_VARIABLES
    graph.numbering.slots.fill(FIRST_LENGTH, FREE)
    graph.starts.push(0)
    graph.parent_starts.push(0)
    graph.is_false.fill(2 * formula.variables + 2, 0)
    if not lists_originals:
        graph.formula.adopt(formula.literals)
    return graph


@inline
def encode_literal(dimacs_literal: int) -> int:
    """Return 2v for the literal v, and 2v + 1 for -v. So no literal is 0."""
    return 2 * abs(dimacs_literal) + (dimacs_literal < 0)


@inline
def literals_of(graph: ProofGraph, node: int) -> Span[int]:
    start = graph.starts[node]
    return graph.literals.span(start, graph.starts[node + 1] - start)


@inline
def parents_of(graph: ProofGraph, idx: int) -> Span[int]:
    """Return the idx of each addition among the hints of this one."""
    start = graph.parent_starts[idx]
    return graph.parents.span(start, graph.parent_starts[idx + 1] - start)


@kernel
def new_node(graph: ProofGraph, number: int, idx: int) -> None:
    """Make a node of the literals that were pushed since the last node, under the proof's number for the clause."""
    set_node(graph.numbering, number, len(graph.idx))
    graph.starts.push(len(graph.literals))
    graph.idx.push(idx)
    if idx == NO_IDX:
        graph.long_since_original = 0


@kernel
def number_originals(graph: ProofGraph, up_to: int) -> None:
    """Give the formula's next clauses their nodes, until the number `up_to` is given or no clause is left.

    The originals take the numbers that no addition took. As a library, CaDiCaL derives clauses while it loads.
    """
    while graph.last_number < up_to and graph.formula_at < len(graph.formula):
        while graph.formula[graph.formula_at]:
            graph.literals.push(encode_literal(graph.formula[graph.formula_at]))
            graph.formula_at += 1
        graph.formula_at += 1
        graph.last_number += 1
        new_node(graph, graph.last_number, NO_IDX)


@entry
def count_core_uses(graph: ProofGraph, uses: Longs) -> None:
    """Add to `uses`, by idx, the hints of the core that name each addition. The last must be the empty clause.

    The core is that clause and all that it rests on. One pass backwards finds it: parents come before their children.
    """
    last_idx = len(graph.sizes) - 1
    for idx in range(last_idx, -1, -1):
        if uses[idx] or idx == last_idx:
            for parent in parents_of(graph, idx):
                uses[parent] += 1
