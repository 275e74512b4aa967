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

LESSONS = tuple(f"{clause}_{what}" for clause in ("substitute", "learnt") for what in ("size", "glue", "jump"))
COLUMNS = ("cleanno", "conflict", "idx", "props", "bogoprops", "decisions", *LESSONS)


class Lessons(Gauge):
    analysis: Analysis
    rows: Longs
    row_open: bool


@kernel
def analyse_substitute(s: State, q: Lessons, conflict: int) -> None:
    """At the end of the probe of `s.clause`. Starts a row."""
    for value in (s.cleaning.cleanno, s.stats.conflicts, s.learnts.idx[row_of(s, s.clause)]):
        q.rows.push(value)
    for value in work_done(s):
        q.rows.push(value)
    if s.out_of_order:
        correct_levels(s, s.journal.trail)
    level = highest_level(s, conflict, NO_LITERAL)
    teaches = not is_missed_implication(s, conflict, level)
    if teaches:
        analyse(s, q.analysis, conflict, level)
    push_lesson(q, q.analysis, teaches)
    q.row_open = True


@inline
def note_real_lesson(s: State, q: Lessons) -> None:
    if q.row_open:
        push_lesson(q, s.analysis, s.event == Event.LEARNT)
        q.row_open = False


@kernel
def push_lesson(q: Lessons, a: Analysis, taught: bool) -> None:
    for value in (len(a.learnt), a.glue, a.jump_level):
        q.rows.push(value if taught else NULL)


class Quality(Measure):
    name = "quality"
    gauge = Lessons
    observes = {Event.LEARNT: note_real_lesson, Event.UNDOING: note_real_lesson}
    after_probe = (analyse_substitute,)

    def __init__(self, setting: Setting, struct: Lessons) -> None:
        super().__init__(setting, struct)
        allocate_analysis(struct.analysis, self.s.variables)

    def drain(self) -> Rows:
        return drain_table("probes", self.struct.rows, COLUMNS, LESSONS)
