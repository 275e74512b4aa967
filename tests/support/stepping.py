"""Runs the compiled search one step at a time, and compares states."""

from collections import defaultdict

import numpy as np
import pandas as pd

from solver.search import Budget, search
from solver.solver import Observer
from solver.state import Event
from tracker.recording.recorder import Recorder


class Tables(defaultdict):
    def __init__(self):
        super().__init__(list)

    def add(self, rows):
        for table, columns in rows:
            self[table].append(pd.DataFrame({name: column.tolist() for name, column in columns.items()}))

    def frames(self):
        return {table: pd.concat(parts, ignore_index=True).fillna(np.nan) for table, parts in self.items()}


class Stepper(Recorder):
    def __init__(self, solver, job, tables, hook):
        super().__init__(solver, job, tables.add)
        self.hook = hook

    def search(self, s, budget):
        budget.single_step = True
        while True:
            super().search(s, budget)
            self.hook(s)
            if s.event == Event.NONE or s.event >= Event.CLEANING_DUE:
                return


def solver_for(formula, job, **more):
    return job.new_solver(formula, **more)


def measure(formula, job, hook=None, **more):
    """The result and the tables of a run, with no database. A hook sees the state after every step."""
    solver, tables = solver_for(formula, job, **more), Tables()
    recorder = Stepper(solver, job, tables, hook) if hook else Recorder(solver, job, tables.add)
    result = solver.solve(job.max_conflicts, observer=recorder, max_effort=job.max_effort)
    tables.add(recorder.remaining_rows(final=True))
    return result, tables.frames()


class Twin:
    """An unmeasured solver in step with a measured one. Its state is what each detour must return to."""

    def __init__(self, formula, job):
        self.solver, self.budget = solver_for(formula, job), Budget()
        s = self.solver.state
        while s.event == Event.NONE and not self.solver._ready():
            pass
        self.budget.single_step = True

    def follow(self, s):
        if s.event != Event.IMPLYING:
            self.solver._tidy(Observer())
            search(self.solver.state, self.budget)
            assert self.solver.state.event == s.event


def flatten(fields, prefix=""):
    for name, value in fields.items():
        if isinstance(value, dict):
            yield from flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def live_state(s):
    """Every field, less the journal, the sampling of pauses, and what lies in memory that nothing refers to."""
    state = dict(flatten(s.dump()))
    unassigned = state["values"][::2] == 0
    state["level"][unassigned] = state["reason"][unassigned] = -1
    bounds, pool = state["watches.bounds"].reshape(-1, 4), state["watches.pool"]
    edges = np.bincount(bounds[:, 0], minlength=len(pool) + 1) - np.bincount(bounds[:, 2], minlength=len(pool) + 1)
    pool[np.cumsum(edges)[:-1] == 0] = 0
    return {
        name: v for name, v in state.items() if not name.startswith(("journal.", "ledger.", "pause_from", "countdown"))
    }


def assert_same_state(a, b):
    first, second = live_state(a), live_state(b)
    assert [name for name in first if not np.array_equal(first[name], second[name])] == []
