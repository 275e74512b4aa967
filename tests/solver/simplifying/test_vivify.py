"""What vivification does to a learnt clause's row."""

from solver import Formula, Solver
from solver.heuristics.keeping.cleaning import start_schedule
from solver.search import step
from tests.support.naive.search import Copy
from tests.support.states import add


def test_a_vivified_clause_keeps_its_idx():
    options = {"vivify": True, "vivify_interval": 1}
    s = Solver(Formula.from_clauses([[1, 5], [2, -5]]), options=options).state
    start_schedule(s)
    s.stats.learnt_clauses = s.stats.conflicts = 1
    add(s, 4, 4)  # (1 2 3 4), where not 1 implies 2
    step(s)
    step(s)
    assert Copy(s).literals(s.learnts.clause[0]) == [0, 2]
    assert (s.learnts.idx[0], s.learnts.size[0], s.learnts.glue[0], s.stats.propagations) == (0, 2, 2, 0)
