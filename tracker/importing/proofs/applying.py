"""The kernels that apply a proof's steps to its graph, and find the faults of those that do not fit it.

In LRAT, an addition that its hints do not imply is a fault. FRAT lets a solver give as few hints as it likes, so there
it is kept, and marked. A RAT step adds a clause that need not be implied, but keeps the formula satisfiable if it was.
Such a step is counted, and not checked.
"""

from solver.compiling.jit import entry, inline, kernel
from tracker.importing.proofs.checking import hash_of, propagate_hints
from tracker.importing.proofs.graph import (
    ALIVE,
    ALL_HINTS,
    NO_HINTS,
    NO_IDX,
    SOME_HINTS,
    ProofGraph,
    encode_literal,
    new_node,
    number_originals,
)
from tracker.importing.proofs.numbering import NO_NODE, node_of, set_node
from tracker.importing.proofs.steps import (
    ADD,
    DELETE,
    FINAL,
    IMPLY,
    ORIGINAL,
    RELOCATE,
    XOR,
    Fault,
    StepParser,
    fail,
    parse_step,
    skip_to_step,
)


@entry
def read_steps(parser: StepParser, graph: ProofGraph) -> None:
    """Parse and apply steps up to the empty clause, the end of the source, or a fault.

    After a fault, the parser stands at the start of the step that has it.
    """
    while not graph.refuted and skip_to_step(parser):
        start = parser.at
        parse_step(parser)
        if parser.fault == Fault.NONE:
            apply_step(parser, graph)
        if parser.fault != Fault.NONE:
            parser.at = start
            return


@kernel
def apply_step(parser: StepParser, graph: ProofGraph) -> None:
    """Change the graph as the step that was just parsed says, or set the parser's fault."""
    if parser.kind == ADD or parser.kind == IMPLY:
        add_clause(parser, graph)
        graph.finalised = False
        if parser.kind == IMPLY:
            graph.xor_steps += 1
    elif parser.kind == ORIGINAL:
        add_original(parser, graph)
    elif parser.kind == DELETE:
        delete_clauses(parser, graph)
    elif parser.kind == RELOCATE:
        relocate(parser, graph)
    elif parser.kind == FINAL:
        graph.finalised = True
    elif parser.kind == XOR:
        graph.xor_steps += 1


@inline
def add_original(parser: StepParser, graph: ProofGraph) -> None:
    """Add a clause that FRAT lists as one of the formula's, and keep its hash for the reader to check."""
    if load_literals(parser, graph) and check_unused(parser, graph, parser.number):
        new_node(graph, parser.number, NO_IDX)
        graph.original_hashes.push(hash_of(graph, len(graph.idx) - 1))


@inline
def delete_clauses(parser: StepParser, graph: ProofGraph) -> None:
    """Delete the clauses that the step names: a list of them in LRAT, and one in FRAT."""
    if parser.frat:
        parser.hints.push(parser.number)
    for number in parser.hints:
        node = release_number(parser, graph, number)
        if node != NO_NODE and graph.idx[node] != NO_IDX:
            graph.died[graph.idx[node]] = len(graph.sizes)


@inline
def relocate(parser: StepParser, graph: ProofGraph) -> None:
    """Renumber clauses, by pairs of an old and a new number. All move at once, so one may take what another leaves."""
    pairs = parser.hints
    for at in range(0, len(pairs), 2):  # each old number gives way to its node
        pairs[at] = release_number(parser, graph, pairs[at])
    for at in range(0, len(pairs), 2):
        node, new_number = pairs[at], pairs[at + 1]
        if check_unused(parser, graph, new_number):
            set_node(graph.numbering, new_number, node)


@inline
def add_clause(parser: StepParser, graph: ProofGraph) -> None:
    """Add the step's clause to the graph, and check it against its hints."""
    number = number_of_addition(parser, graph)
    number_originals(graph, number - 1)
    graph.last_number = max(graph.last_number, number)
    is_rat = parser.has_hint_list and len(parser.hints) == 0 and may_be_blocked(parser, graph)
    is_rat |= turn_hints_into_nodes(parser, graph)
    if parser.fault != Fault.NONE or not load_literals(parser, graph) or not check_unused(parser, graph, number):
        return
    new_node(graph, number, len(graph.sizes))
    is_checked = parser.has_hint_list and not is_rat
    conflict = propagate_hints(graph, parser.hints) if is_checked else NO_NODE
    graph.long_since_original += len(parser.literals) > 1
    if is_checked and conflict == NO_NODE and not parser.frat:
        fail(parser, Fault.NOT_IMPLIED)
    elif graph.long_since_original > 1 and graph.formula_at < len(graph.formula):
        fail(parser, Fault.FEWER_CLAUSES)
    record_addition(parser, graph, is_rat, conflict)


@inline
def turn_hints_into_nodes(parser: StepParser, graph: ProofGraph) -> bool:
    """Replace each of the step's hints by its node, drop the negative ones, and return whether there were any.

    A negative hint marks a RAT step. It names a clause that the new one is resolved with, which is no premise.
    """
    any_negative = False
    kept = 0
    for hint in parser.hints:
        parser.hints[kept] = live_node(parser, graph, abs(hint))
        kept += hint > 0
        any_negative |= hint < 0
    parser.hints.size = kept
    return any_negative


@inline
def record_addition(parser: StepParser, graph: ProofGraph, is_rat: bool, conflict: int) -> None:
    """Append the step to all that the graph keeps by idx. `conflict` is the hint that was falsified, or NO_NODE."""
    graph.rat_steps += is_rat
    graph.refuted = len(parser.literals) == 0
    graph.sizes.push(len(parser.literals))
    graph.died.push(ALIVE)
    graph.falsified.push(NO_IDX if conflict == NO_NODE else graph.idx[conflict])
    hinted = NO_HINTS
    if is_rat or conflict != NO_NODE:
        hinted = ALL_HINTS
    elif len(parser.hints):
        hinted = SOME_HINTS
    graph.hinted.push(hinted)
    for node in parser.hints:
        if graph.idx[node] != NO_IDX:
            graph.parents.push(graph.idx[node])
    graph.parent_starts.push(len(graph.parents))


@inline
def may_be_blocked(parser: StepParser, graph: ProofGraph) -> bool:
    """Return whether an addition with an empty list of hints passes for a blocked clause, a RAT step that needs none.

    In LRAT all but the empty clause do. In FRAT an empty list may also mean that the solver gives no hints, so there
    the clause must have a variable of the solver's own making.
    """
    for literal in parser.literals:
        if not parser.frat or abs(literal) > graph.variables:
            return True
    return False


@inline
def number_of_addition(parser: StepParser, graph: ProofGraph) -> int:
    """Return the number of the step's clause. In binary LRAT, CaDiCaL writes it doubled since its release 1.9."""
    if parser.frat or not parser.binary:
        return parser.number
    if len(graph.sizes) == 0:
        graph.plain_numbers = has_plain_number(parser, graph)
    return parser.number if graph.plain_numbers else parser.number >> 1


@inline
def has_plain_number(parser: StepParser, graph: ProofGraph) -> bool:
    """Return whether the first addition of a proof in binary LRAT has a number that is not doubled.

    Its number follows those of the originals, or else that of the clause that it shortens, which is its last hint.
    """
    originals = 0
    for literal in graph.formula:
        originals += literal == 0
    hints = parser.hints
    is_doubled_and_shortens = len(hints) > 0 and parser.number == 2 * (hints[len(hints) - 1] + 1)
    return parser.number == originals + 1 and not is_doubled_and_shortens


@kernel
def load_literals(parser: StepParser, graph: ProofGraph) -> bool:
    """Push the step's literals for the next node. If a variable is too large, fail and return False."""
    for literal in parser.literals:
        if abs(literal) > graph.most_variables:
            graph.culprit = abs(literal)
            fail(parser, Fault.LARGE_VARIABLE)
            return False
        while len(graph.is_false) < 2 * abs(literal) + 2:  # a solver may bring in variables of its own
            graph.is_false.push(0)
        graph.literals.push(encode_literal(literal))
    return True


@kernel
def check_unused(parser: StepParser, graph: ProofGraph, number: int) -> bool:
    """Fail unless a new clause can take this number, and return whether the step is still without a fault."""
    if parser.fault == Fault.NONE:
        graph.culprit = number
        if number <= 0:
            parser.fault = Fault.MALFORMED
        elif node_of(graph.numbering, number) != NO_NODE:
            parser.fault = Fault.TAKEN_NUMBER
    return parser.fault == Fault.NONE


@inline
def live_node(parser: StepParser, graph: ProofGraph, number: int) -> int:
    """Return the node of the clause with this number. If there is none, fail and return NO_NODE."""
    node = node_of(graph.numbering, number)
    if node == NO_NODE and parser.fault == Fault.NONE:
        graph.culprit = number
        parser.fault = Fault.UNKNOWN_CLAUSE
    return node


@kernel
def release_number(parser: StepParser, graph: ProofGraph, number: int) -> int:
    """Take a number from its clause, and return that clause's node. If there is none, fail and return NO_NODE."""
    number_originals(graph, number)
    node = live_node(parser, graph, number)
    if node != NO_NODE:
        set_node(graph.numbering, number, NO_NODE)
    return node
