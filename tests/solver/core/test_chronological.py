"""The trail stays sound when backtracking leaves its levels out of order."""

import numpy as np
import pytest

from solver.state import NO_CLAUSE, Event
from tests.support.formulas import EAGER, gated
from tests.support.naive.search import Copy
from tests.support.stepping import measure
from tracker import Job


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_trail_invariants_under_chronological_backtracking(seed):
    disordered = []

    def check(s):
        if s.event != Event.NONE or s.noted < len(s.trail) - 1:
            return
        copy = Copy(s)
        assert len(copy.true) == len(copy.trail) == np.count_nonzero(s.values.array) // 2
        decisions = [copy.trail[at] >> 1 for at in s.level_starts]
        assert [copy.level[v] for v in decisions] == list(range(1, len(decisions) + 1))
        earlier = set()
        for literal in copy.trail:
            if (reason := copy.reason[literal >> 1]) >= 0:
                assert {other ^ 1 for other in copy.literals(reason) if other != literal} <= earlier
                assert copy.level[literal >> 1] == max(copy.level[v] for v in copy.causes(literal >> 1))
            earlier.add(literal)
        if s.level_starts.size and s.head == s.level_starts[len(decisions) - 1]:  # just decided: nothing was missed
            before = copy.true - {copy.trail[-1]}
            for clause in (*s.originals, *(c for c in s.learnts.clause if c != NO_CLAUSE)):
                lits = copy.literals(clause)
                assert before.intersection(lits) or sum(literal ^ 1 not in before for literal in lits) > 1
        levels = [copy.level[literal >> 1] for literal in copy.trail]
        disordered.append(levels != sorted(levels))

    measure(gated(seed, 90), Job("maple-cbt", EAGER | {"vivify": False}, max_conflicts=150, measure="none"), check)
    assert sum(disordered) > 10
