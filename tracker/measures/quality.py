"""Quality: the clause that a probe's substitute conflict would have taught, beside the one really learnt."""

from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Longs
from solver.core.analyse import analyse
from solver.core.chrono import correct_levels, highest_level, is_missed_implication
from solver.core.clauses import row_of
from solver.core.marks import allocate_analysis
from solver.state import NO_LITERAL, Analysis, Event, State
from tracker.measures.detour import work_done
from tracker.measures.measure import NULL, Gauge, Measure, Rows, Setting, drain_table

# These are NULL for a conflict that teaches no clause.
CLAUSE_COLUMNS = ("substitute_size", "substitute_glue", "substitute_jump", "learnt_size", "learnt_glue", "learnt_jump")
COLUMNS = ("cleanno", "conflict", "idx", "props", "bogoprops", "decisions", *CLAUSE_COLUMNS)


class QualityGauge(Gauge):
    """What it takes to analyse a probe's substitute conflict, and the rows of the probes."""

    analysis: Analysis  # of the substitute
    rows: Longs  # the COLUMNS of each probe since the last pause
    row_open: bool  # the last row still lacks the clause that is really learnt


@kernel
def analyse_substitute(s: State, gauge: QualityGauge, substitute: int) -> None:
    """At the end of the probe of `s.clause`, start a row with the saving and with what the substitute would teach."""
    for value in (s.cleaning.cleanno, s.stats.conflicts, s.learnts.idx[row_of(s, s.clause)]):
        gauge.rows.push(value)
    for value in work_done(s):
        gauge.rows.push(value)
    if s.out_of_order:
        correct_levels(s, s.journal.trail)
    level = highest_level(s, substitute, NO_LITERAL)
    teaches = not is_missed_implication(s, substitute, level)
    if teaches:
        analyse(s, gauge.analysis, substitute, level)
    push_clause(gauge, gauge.analysis, teaches)
    gauge.row_open = True


@inline
def note_real_clause(s: State, gauge: QualityGauge) -> None:
    """End the open row, if there is one, with the clause that the real conflict taught."""
    if gauge.row_open:
        push_clause(gauge, s.analysis, s.event == Event.LEARNT)
        gauge.row_open = False


@kernel
def push_clause(gauge: QualityGauge, analysis: Analysis, taught: bool) -> None:
    """Add to the row the size, glue and backjump level of the analysis's clause, or NULLs if none was taught."""
    for value in (len(analysis.learnt), analysis.glue, analysis.jump_level):
        gauge.rows.push(value if taught else NULL)


class Quality(Measure):
    """The measure `quality`, which fills the table `probes`."""

    name = "quality"
    gauge = QualityGauge
    observes = {Event.LEARNT: note_real_clause, Event.UNDOING: note_real_clause}
    after_probe = (analyse_substitute,)

    def __init__(self, setting: Setting, struct: QualityGauge) -> None:
        super().__init__(setting, struct)
        allocate_analysis(struct.analysis, self.s.variables)

    def drain(self) -> Rows:
        return drain_table("probes", self.struct.rows, COLUMNS, nullable=CLAUSE_COLUMNS)
