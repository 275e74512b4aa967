"""A proof's clauses and what each was derived from.

Every step is checked by unit propagation over its hints, since nothing else in LRAT tells a proof of another formula,
or one with a changed digit, from a sound one. FRAT lists its formula, and lets a solver give as few hints as it likes:
there a step whose hints fall short is kept, and marked. Time is counted in additions.
"""

from solver.compiling.bits import scramble
from solver.compiling.jit import entry, inline, kernel
from solver.compiling.structs import Bytes, Ints, Longs, Span, Struct
from tracker.importing.proofs.numbering import NO_NODE, Numbering, node_of, set_node
from tracker.importing.proofs.steps import (
    ADD,
    DELETE,
    FINAL,
    IMPLY,
    ORIGINAL,
    RELOCATE,
    XOR,
    Fault,
    Step,
    fail,
    parse_step,
    step_follows,
)

NO_IDX = ALIVE = -1
TAUTOLOGY = 0  # in place of a clause's hash
NO_HINTS, SOME_HINTS, ALL_HINTS = range(3)


class Graph(Struct):
    variables: int  # of the formula
    most_variables: int
    numbering: Numbering
    # By node, which is an original or an added clause:
    literals: Ints  # 2v, or 2v + 1 if negative
    starts: Longs  # of its literals, and one more for the end
    idx: Ints
    # By idx, which counts the added clauses:
    sizes: Ints
    died: Ints
    falsified: Ints  # the idx of the hint that ended in conflict
    hinted: Bytes  # NO_HINTS, SOME_HINTS or ALL_HINTS
    parents: Ints  # the idx of each hint that is no original
    parent_starts: Longs
    # LRAT leaves the originals unwritten:
    formula: Ints
    formula_at: int
    last_number: int  # given to an original, or passed over
    plain_numbers: bool  # binary, with an added clause's number not doubled
    # FRAT lists them:
    original_hashes: Longs
    finalised: bool  # the closing `f` steps have begun
    xor_steps: int

    since_original: int  # additions of two or more literals
    unchecked: int  # RAT steps
    refuted: bool
    culprit: int  # the number or variable at fault
    is_false: Bytes  # by literal
    trail: Ints


@entry
def read_steps(p: Step, g: Graph) -> None:
    """Up to the empty clause or the end of the source; or to a fault, with `p.at` at the start of its step."""
    while not g.refuted and step_follows(p):
        start = p.at
        parse_step(p)
        if p.fault == Fault.NONE:
            apply_step(p, g)
        if p.fault != Fault.NONE:
            p.at = start
            return


@kernel
def apply_step(p: Step, g: Graph) -> None:
    if p.kind == ADD or p.kind == IMPLY:
        add_clause(p, g)
        g.finalised = False
        g.xor_steps += p.kind == IMPLY
    elif p.kind == ORIGINAL:
        if load_literals(p, g, p.number):
            new_node(g, p.number, NO_IDX)
            g.original_hashes.push(hash_of(g, len(g.idx) - 1))
    elif p.kind == DELETE:
        if p.frat:
            p.hints.push(p.number)
        for number in p.hints:
            node = release(p, g, number)
            if node != NO_NODE and g.idx[node] != NO_IDX:
                g.died[g.idx[node]] = len(g.sizes)
    elif p.kind == RELOCATE:
        relocate(p, g)
    elif p.kind == FINAL:
        g.finalised = True
    elif p.kind == XOR:
        g.xor_steps += 1


@inline
def relocate(p: Step, g: Graph) -> None:
    """Pairs of an old and a new number. All move at once, so one may take the number that another leaves."""
    for at in range(0, len(p.hints), 2):
        p.hints[at] = release(p, g, p.hints[at])
    for at in range(0, len(p.hints), 2):
        if is_unused(p, g, p.hints[at + 1]):
            set_node(g.numbering, p.hints[at + 1], p.hints[at])


@inline
def add_clause(p: Step, g: Graph) -> None:
    number = added_number(p, g)
    number_originals(g, number - 1)
    g.last_number = max(g.last_number, number)
    rat = p.hinted and len(p.hints) == 0 and may_be_blocked(p, g)
    used = 0
    for hint in p.hints:  # From here on they are nodes. A negative one is a candidate of RAT, which is no premise.
        p.hints[used] = live_node(p, g, abs(hint))
        used += hint > 0
        rat |= hint < 0
    p.hints.size = used
    if p.fault != Fault.NONE or not load_literals(p, g, number):
        return
    new_node(g, number, len(g.sizes))
    conflict = propagate_hints(g, p.hints) if p.hinted and not rat else NO_NODE
    g.since_original += len(p.literals) > 1
    falls_short = p.hinted and not rat and conflict == NO_NODE
    if falls_short and not p.frat:
        fail(p, Fault.NOT_IMPLIED)
    elif g.since_original > 1 and g.formula_at < len(g.formula):
        fail(p, Fault.FEWER_CLAUSES)
    g.unchecked += rat
    g.refuted = len(p.literals) == 0
    g.sizes.push(len(p.literals))
    g.died.push(ALIVE)
    g.falsified.push(NO_IDX if conflict == NO_NODE else g.idx[conflict])
    g.hinted.push(ALL_HINTS if rat or conflict != NO_NODE else SOME_HINTS if len(p.hints) else NO_HINTS)
    for node in p.hints:
        if g.idx[node] != NO_IDX:
            g.parents.push(g.idx[node])
    g.parent_starts.push(len(g.parents))


@inline
def may_be_blocked(p: Step, g: Graph) -> bool:
    """A blocked clause needs no hints. In FRAT an empty list may also mean that the solver gives none, so there only
    a clause with a variable of the solver's own making passes for one."""
    for literal in p.literals:
        if not p.frat or abs(literal) > g.variables:
            return True
    return False


@inline
def added_number(p: Step, g: Graph) -> int:
    if p.frat or not p.binary:
        return p.number
    if len(g.sizes) == 0:
        # CaDiCaL doubles it since 1.9. Its first one follows the originals, or else the clause that it shortens.
        clauses = 0
        for literal in g.formula:
            clauses += literal == 0
        shortens = len(p.hints) > 0 and p.number == 2 * (p.hints[len(p.hints) - 1] + 1)
        g.plain_numbers = p.number == clauses + 1 and not shortens
    return p.number if g.plain_numbers else p.number >> 1


@kernel
def number_originals(g: Graph, last: int) -> None:
    """The originals take the numbers that no addition took. As a library, CaDiCaL derives clauses while it loads."""
    while g.last_number < last and g.formula_at < len(g.formula):
        while g.formula[g.formula_at]:
            g.literals.push(coded(g.formula[g.formula_at]))
            g.formula_at += 1
        g.formula_at += 1
        g.last_number += 1
        new_node(g, g.last_number, NO_IDX)


@inline
def coded(literal: int) -> int:
    return 2 * abs(literal) + (literal < 0)


@inline
def literals_of(g: Graph, node: int) -> Span[int]:
    return g.literals.span(g.starts[node], g.starts[node + 1] - g.starts[node])


@kernel
def new_node(g: Graph, number: int, idx: int) -> None:
    set_node(g.numbering, number, len(g.idx))
    g.starts.push(len(g.literals))
    g.idx.push(idx)
    if idx == NO_IDX:
        g.since_original = 0


@kernel
def load_literals(p: Step, g: Graph, number: int) -> bool:
    for literal in p.literals:
        if abs(literal) > g.most_variables:
            g.culprit = abs(literal)
            fail(p, Fault.LARGE_VARIABLE)
            return False
        while len(g.is_false) < 2 * abs(literal) + 2:  # a solver may bring in variables of its own
            g.is_false.push(0)
        g.literals.push(coded(literal))
    return is_unused(p, g, number)


@kernel
def is_unused(p: Step, g: Graph, number: int) -> bool:
    if p.fault == Fault.NONE:
        g.culprit = number
        if number <= 0:
            p.fault = Fault.MALFORMED
        elif node_of(g.numbering, number) != NO_NODE:
            p.fault = Fault.TAKEN_NUMBER
    return p.fault == Fault.NONE


@inline
def live_node(p: Step, g: Graph, number: int) -> int:
    node = node_of(g.numbering, number)
    if node == NO_NODE and p.fault == Fault.NONE:
        g.culprit, p.fault = number, Fault.UNKNOWN_CLAUSE
    return node


@kernel
def release(p: Step, g: Graph, number: int) -> int:
    number_originals(g, number)
    node = live_node(p, g, number)
    if node != NO_NODE:
        set_node(g.numbering, number, NO_NODE)
    return node


@inline
def falsify(g: Graph, literal: int) -> None:
    g.is_false[literal] = 1
    g.trail.push(literal)


@inline
def unassign(g: Graph) -> None:
    for literal in g.trail:
        g.is_false[literal] = 0
    g.trail.clear()


@kernel
def propagate_hints(g: Graph, hints: Longs) -> int:
    """The hint that is falsified once the newest clause is. FRAT allows any order, so passes go to and fro."""
    for literal in literals_of(g, len(g.idx) - 1):
        falsify(g, literal)
    is_false = g.is_false.span(0, len(g.is_false))
    conflict, assigned, forwards = NO_NODE, -1, True
    while conflict == NO_NODE and assigned < len(g.trail):
        assigned = len(g.trail)
        for at in range(len(hints)):
            node = hints[at if forwards else len(hints) - 1 - at]
            # The literals that are not false are all one, perhaps repeated, if their AND and their OR agree.
            some, every = 0, -1
            for literal in literals_of(g, node):
                some |= literal & (is_false[literal] - 1)
                every &= literal | -is_false[literal]
            if some == 0:
                conflict = node
                break
            if some == every and not is_false[some ^ 1]:
                falsify(g, some ^ 1)
        forwards = not forwards
    unassign(g)
    return conflict


@kernel
def hash_of(g: Graph, node: int) -> int:
    """The same for any order and repetition of a clause's literals."""
    digest, tautology = 1, False
    for literal in literals_of(g, node):
        tautology |= g.is_false[literal ^ 1] != 0
        if not g.is_false[literal]:
            falsify(g, literal)
            digest ^= scramble(literal)
    unassign(g)
    return TAUTOLOGY if tautology else digest


@entry
def hash_formula(g: Graph) -> None:
    number_originals(g, len(g.formula))
    for node in range(len(g.idx)):
        g.original_hashes.push(hash_of(g, node))


@entry
def count_core_uses(g: Graph, uses: Longs) -> None:
    """The last clause is the empty one, and parents come before their children."""
    for idx in range(len(g.sizes) - 1, -1, -1):
        if uses[idx] or idx == len(g.sizes) - 1:
            for parent in parents_of(g, idx):
                uses[parent] += 1


@inline
def parents_of(g: Graph, idx: int) -> Span[int]:
    return g.parents.span(g.parent_starts[idx], g.parent_starts[idx + 1] - g.parent_starts[idx])
