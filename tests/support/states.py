"""Solver states that a test fills clause by clause."""

import numpy as np

from solver import Formula, Solver
from solver.heuristics.keeping.cleaning import start_schedule
from solver.heuristics.keeping.learnts import add_learnt


def blank(preset="glucose4", **options):
    s = Solver(Formula.from_clauses([], 40), preset, options).state
    start_schedule(s)
    return s


def add(s, size, glue, activity=1.0):
    s.analysis.learnt.load(2 * np.arange(size))
    s.analysis.glue = glue
    clause = add_learnt(s)
    s.learnts.activity[len(s.learnts.idx) - 1] = activity
    return clause
