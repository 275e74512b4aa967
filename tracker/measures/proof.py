"""Use in the refutation. Every derivation is a node with the learnt clauses and units behind it as its parents.

Original clauses need no node, and neither does what preprocessing makes of them. A vivified clause gets a new node.
The graph stays in memory until the run ends: 4 bytes per parent.
"""

import numpy as np

from solver.compiling.jit import entry, inline, kernel, prepare
from solver.compiling.structs import Bytes, Ints, Longs
from solver.core.clauses import is_learnt, literals, number_of, row_of
from solver.core.marks import allocate_analysis, clear_marks, mark_literal, mark_literals, set_mark
from solver.core.trail import current_level
from solver.state import NO_CLAUSE, Analysis, Event, State
from tracker.measures.measure import Gauge, Measure, Rows, Setting

NO_NODE = NO_IDX = -1


class Derivations(Gauge):
    parents: Ints
    ends: Longs  # of each node's parents
    idx: Longs  # of each node's clause
    node_of_row: Ints
    node_of_original: Ints  # by number
    node_of_unit: Ints  # by variable
    units_seen: int  # on the trail
    scratch: Analysis
    in_core: Bytes  # by node
    uses: Longs  # by idx


@kernel
def follow_proof(s: State, d: Derivations) -> None:
    note_units(s, d)
    a = s.analysis
    if s.event == Event.LEARNT or s.event == Event.SHORTENED:
        mark_literals(d.scratch, a.learnt)
        if s.event == Event.LEARNT:
            for binary in a.binaries:
                use(s, d, binary)
            d.node_of_row.push(derive(s, d, s.clause, s.stats.learnt_clauses))
        else:
            note_vivified(s, d, s.vivification.clause)
        if len(a.learnt) == 1:
            d.node_of_unit[a.learnt[0] >> 1] = len(d.idx) - 1
    elif s.event == Event.UNSATISFIABLE and s.clause != NO_CLAUSE:
        derive(s, d, s.clause, NO_IDX)


@inline
def note_vivified(s: State, d: Derivations, clause: int) -> None:
    if is_learnt(s, clause):
        d.node_of_row[row_of(s, clause)] = derive(s, d, s.clause, s.learnts.idx[row_of(s, clause)])
    else:
        while len(d.node_of_original) <= number_of(s, clause):
            d.node_of_original.push(NO_NODE)
        d.node_of_original[number_of(s, clause)] = derive(s, d, s.clause, NO_IDX)


@inline
def note_units(s: State, d: Derivations) -> None:
    """Derive each literal propagated at level 0, before its reason can be deleted."""
    end = s.level_starts[0] if current_level(s) else len(s.trail)
    for literal in s.trail.span(d.units_seen, end - d.units_seen):
        if s.reason[literal >> 1] != NO_CLAUSE:
            mark_literal(d.scratch, literal)
            d.node_of_unit[literal >> 1] = derive(s, d, s.reason[literal >> 1], NO_IDX)
    d.units_seen = end


@kernel
def derive(s: State, d: Derivations, clause: int, idx: int) -> int:
    """Resolve from a clause back to the variables already marked, and return the new node."""
    marked = d.scratch.marked
    walked = len(marked)
    use(s, d, clause)
    while walked < len(marked):
        variable = marked[walked]
        walked += 1
        if s.level[variable] > 0:
            use(s, d, s.reason[variable])
        elif d.node_of_unit[variable] != NO_NODE:
            d.parents.push(d.node_of_unit[variable])
    clear_marks(d.scratch)
    d.ends.push(len(d.parents))
    d.idx.push(idx)
    return len(d.idx) - 1


@inline
def use(s: State, d: Derivations, clause: int) -> None:
    if is_learnt(s, clause):
        d.parents.push(d.node_of_row[row_of(s, clause)])
    elif 0 <= number_of(s, clause) < len(d.node_of_original) and d.node_of_original[number_of(s, clause)] != NO_NODE:
        d.parents.push(d.node_of_original[number_of(s, clause)])
    for literal in literals(s, clause):
        if not d.scratch.mark[literal >> 1]:
            set_mark(d.scratch, literal >> 1, 1)


@entry
def mark_core(d: Derivations) -> None:
    """The last node is the empty clause, and parents come before their children."""
    d.in_core[len(d.idx) - 1] = 1
    for node in range(len(d.idx) - 1, -1, -1):
        if d.in_core[node]:
            for at in range(d.ends[node - 1] if node else 0, d.ends[node]):
                parent = d.parents[at]
                d.in_core[parent] = 1
                if d.idx[parent] != NO_IDX:
                    d.uses[d.idx[parent]] += 1


class Proof(Measure):
    name = "proof"
    gauge = Derivations
    observes = dict.fromkeys(Event, follow_proof)

    def __init__(self, setting: Setting, struct: Derivations) -> None:
        super().__init__(setting, struct)
        prepare([mark_core])
        struct.node_of_unit.fill(self.s.variables, NO_NODE)
        allocate_analysis(struct.scratch, self.s.variables)

    def end_round(self) -> Rows:
        nodes = self.struct.node_of_row
        nodes.load(nodes.array[self.s.learnts.clause.array != NO_CLAUSE])
        yield from ()

    def finish(self) -> Rows:
        d, learnt = self.struct, self.s.stats.learnt_clauses
        refuted = self.s.event == Event.UNSATISFIABLE
        d.uses.fill(learnt, 0)
        d.in_core.fill(len(d.idx), 0)
        if refuted and learnt:
            mark_core(d)
        uses = np.ma.masked_array(d.uses.array, not refuted)
        yield "proof_use", {"idx": np.arange(learnt), "in_core": uses > 0, "core_uses": uses}
