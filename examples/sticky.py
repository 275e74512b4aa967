"""Does stickiness help a solver? A short first run finds each variable's partners, and bumps then spread to them.

    track sweep FOLDER --heuristic preset --heuristic examples/sticky.py:StickyPartners \\
        --heuristic examples/sticky.py:RandomPartners --seeds 1,2 --measure none
    track race --baseline glucose4

Nieuwenhuis, Lozano, Oliveras and Rodríguez-Carbonell end "Decision levels are stable: towards better SAT heuristics"
with the hope of a heuristic that is built on stickiness. This is one try.
"""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import queries
import tracker
from solver import Clause, Formula, Heuristic, Search, Table

# Two variables that were assigned once, together, have a stickiness of 1. So a pair must have shared 10 levels.
PAIRS = "SELECT x, y, round(100 * stick) AS percent FROM sticky_partners WHERE n_xy >= 10 ORDER BY x, y"


class StickyPartners(Heuristic):
    """The partners of each variable in a new clause get a part of a bump: the stickier they are, the more."""

    partners: Table  # of each variable
    percent: Table  # its stickiness to each of them
    count: int = 3  # partners per variable, at most
    first_effort: float = 5e8  # the length of the first run: about half a second
    weight: float = 0.5  # a partner of stickiness 1 gets this much of the preset's own bump

    def start(self, formula: Formula) -> None:
        by_variable = self.find_pairs(formula).groupby("x")
        self.partners = by_variable["y"].agg(list)
        self.percent = by_variable["percent"].agg(list)

    def find_pairs(self, formula: Formula) -> pd.DataFrame:
        job = tracker.Job(measure="none", partners=self.count, max_effort=self.first_effort)
        with tempfile.TemporaryDirectory() as folder:
            first = tracker.run(formula, job, db := Path(folder) / "first.duckdb")
            self.charge(2 * first.row["effort"])  # finding partners makes the search twice
            return queries.query(PAIRS, db)

    def learnt(self, search: Search, clause: Clause) -> None:
        unit = self.weight * search.increment / 100
        for literal in clause.literals:
            partners, percent = self.partners[abs(literal)], self.percent[abs(literal)]
            for place in range(len(partners)):
                search.bump(partners[place], percent[place] * unit)


class RandomPartners(StickyPartners):
    """The control: the same bumps at the same cost, but the partners' names are shuffled among themselves."""

    def find_pairs(self, formula: Formula) -> pd.DataFrame:
        pairs = super().find_pairs(formula)
        names, places = np.unique(pairs["y"], return_inverse=True)
        return pairs.assign(y=np.random.RandomState(0).permutation(names)[places])
