"""Which learnt clauses the refutation uses.

Every derivation is a node of a graph, with the learnt clauses and units behind it as its parents. The core is the empty
clause and all its ancestors. Original clauses need no node, and neither does what preprocessing makes of them. A
vivified clause gets a new node. The graph stays in memory until the run ends: 4 bytes per parent.
"""

import numpy as np

from solver.compiling.jit import entry, inline, kernel, prepare
from solver.compiling.structs import Bytes, Ints, Longs
from solver.core.clauses import is_learnt, literals, number_of, row_of
from solver.core.marks import allocate_analysis, clear_marks, mark_literal, mark_literals, set_mark
from solver.core.trail import current_level
from solver.state import NO_CLAUSE, Analysis, Event, State
from tracker.measures.measure import Gauge, Measure, Rows, Setting

NO_NODE = -1
NO_IDX = -1  # of a node that derives no learnt clause


class ProofGauge(Gauge):
    """The graph of the derivations so far. Its nodes are numbered in the order in which they were made."""

    parents: Ints  # node after node
    ends: Longs  # by node: where its parents end
    idx: Longs  # by node: that of the learnt clause that it derives
    node_of_row: Ints  # by row of `s.learnts`
    node_of_original: Ints  # by the number of an original clause, which has a node once it is vivified
    node_of_unit: Ints  # by variable
    units_seen: int  # the length of the trail that `note_units` has dealt with
    scratch: Analysis
    # These are filled at the end:
    in_core: Bytes  # by node
    core_uses: Longs  # by idx


@kernel
def follow_proof(s: State, graph: ProofGauge) -> None:
    """Add a node for each new unit, and one for the clause that this event derives, if there is one."""
    note_units(s, graph)
    analysis = s.analysis
    if s.event == Event.LEARNT or s.event == Event.SHORTENED:
        mark_literals(graph.scratch, analysis.learnt)
        if s.event == Event.LEARNT:
            for binary in analysis.binaries:
                use_clause(s, graph, binary)
            node = derive(s, graph, s.clause, s.stats.learnt_clauses)
            graph.node_of_row.push(node)
        else:
            node = note_vivified(s, graph, s.vivification.clause)
        if len(analysis.learnt) == 1:
            graph.node_of_unit[analysis.learnt[0] >> 1] = node
    elif s.event == Event.UNSATISFIABLE and s.clause != NO_CLAUSE:
        derive(s, graph, s.clause, NO_IDX)


@inline
def note_vivified(s: State, graph: ProofGauge, clause: int) -> int:
    """Give a clause that vivification has shortened a new node, and return that node."""
    if is_learnt(s, clause):
        row = row_of(s, clause)
        node = derive(s, graph, s.clause, s.learnts.idx[row])
        graph.node_of_row[row] = node
    else:
        number = number_of(s, clause)
        while len(graph.node_of_original) <= number:
            graph.node_of_original.push(NO_NODE)
        node = derive(s, graph, s.clause, NO_IDX)
        graph.node_of_original[number] = node
    return node


@inline
def note_units(s: State, graph: ProofGauge) -> None:
    """Derive each literal that was propagated at level 0, before its reason can be deleted."""
    end = s.level_starts[0] if current_level(s) else len(s.trail)
    for literal in s.trail.span(graph.units_seen, end - graph.units_seen):
        reason = s.reason[literal >> 1]
        if reason != NO_CLAUSE:
            mark_literal(graph.scratch, literal)
            graph.node_of_unit[literal >> 1] = derive(s, graph, reason, NO_IDX)
    graph.units_seen = end


@kernel
def derive(s: State, graph: ProofGauge, clause: int, idx: int) -> int:
    """Resolve from a clause back to the variables already marked, and return the new node."""
    marked = graph.scratch.marked
    walked = len(marked)
    use_clause(s, graph, clause)
    while walked < len(marked):
        variable = marked[walked]
        walked += 1
        if s.level[variable] > 0:
            use_clause(s, graph, s.reason[variable])
        elif graph.node_of_unit[variable] != NO_NODE:
            graph.parents.push(graph.node_of_unit[variable])
    clear_marks(graph.scratch)
    graph.ends.push(len(graph.parents))
    graph.idx.push(idx)
    return len(graph.idx) - 1


@inline
def use_clause(s: State, graph: ProofGauge, clause: int) -> None:
    """Make the clause a parent of the next node, if it has a node itself, and mark its variables."""
    if is_learnt(s, clause):
        graph.parents.push(graph.node_of_row[row_of(s, clause)])
    else:
        number = number_of(s, clause)
        if 0 <= number < len(graph.node_of_original) and graph.node_of_original[number] != NO_NODE:
            graph.parents.push(graph.node_of_original[number])
    for literal in literals(s, clause):
        if not graph.scratch.mark[literal >> 1]:
            set_mark(graph.scratch, literal >> 1, 1)


@entry
def mark_core(graph: ProofGauge) -> None:
    """Fill `in_core` and `core_uses`. The last node is the empty clause, and parents come before their children."""
    last_node = len(graph.idx) - 1
    graph.in_core[last_node] = 1
    for node in range(last_node, -1, -1):
        if graph.in_core[node]:
            start = graph.ends[node - 1] if node else 0
            for at in range(start, graph.ends[node]):
                parent = graph.parents[at]
                graph.in_core[parent] = 1
                if graph.idx[parent] != NO_IDX:
                    graph.core_uses[graph.idx[parent]] += 1


class Proof(Measure):
    """The measure `proof`, which fills the table `proof_use`."""

    name = "proof"
    gauge = ProofGauge
    observes = dict.fromkeys(Event, follow_proof)

    def __init__(self, setting: Setting, struct: ProofGauge) -> None:
        super().__init__(setting, struct)
        prepare([mark_core])
        struct.node_of_unit.fill(self.s.variables, NO_NODE)
        allocate_analysis(struct.scratch, self.s.variables)

    def end_round(self) -> Rows:
        """Drop the deleted clauses from `node_of_row`, as `s.learnts` is about to drop their rows."""
        living = self.s.learnts.clause.array != NO_CLAUSE
        node_of_row = self.struct.node_of_row
        node_of_row.load(node_of_row.array[living])
        yield from ()

    def finish(self) -> Rows:
        """Yield a row for each learnt clause. Without a refutation there is no core, and the values are NULL."""
        graph = self.struct
        learnt_clauses = self.s.stats.learnt_clauses
        refuted = self.s.event == Event.UNSATISFIABLE
        graph.core_uses.fill(learnt_clauses, 0)
        graph.in_core.fill(len(graph.idx), 0)
        if refuted and learnt_clauses:
            mark_core(graph)
        core_uses = np.ma.masked_array(graph.core_uses.array, mask=not refuted)
        yield "proof_use", {"idx": np.arange(learnt_clauses), "in_core": core_uses > 0, "core_uses": core_uses}
