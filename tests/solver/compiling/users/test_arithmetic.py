"""A compiled heuristic computes what its Python computes, or fails with the line."""

import inspect
import random
import re

import numpy as np
import pytest

from solver import Heuristic, Reals, Solver, Table
from solver.compiling.jit import is_compiling
from tests.support import expressions
from tests.support.formulas import pigeons

pytestmark = pytest.mark.skipif(not is_compiling(), reason="all is plain Python")

BYTES = np.array([200, 100], np.uint8)
FLAGS = np.array([True, True])


@pytest.mark.slow
def test_generated_expressions():
    chance = random.Random(0)
    forms = expressions.WHOLE_FORMS + expressions.FORMS
    flat = [expressions.generated(form, chance, 0, with_numpy=False) for form in forms]
    nested = [expressions.generated(form, chance, 1, with_numpy=True) for form in chance.sample(forms, 8)]
    wrong, refused = expressions.differences(flat + nested, chance, trials=150)
    assert wrong == []
    assert refused < 0.1


def half_or_none(size):
    return 0.5 if size % 2 else 0


class Computing(Heuristic):
    """Numba by itself gets each of the values wrong. `fault` chooses an error."""

    values: Reals = (0.0,) * 6
    rows: Table = ((3, 2**62),)
    fault: int
    MASK = 2**32 - 1

    def learnt(self, search, clause):
        for literal in clause.literals:
            search.bump(abs(literal), 100 * 2**-clause.size * search.increment)
        if clause.size < 5:
            weight = 2.0
        if clause.size < 5:  # so it only looks as if it might be unset
            self.values[0] += weight * 2 ** -self.rows[0][0]
        self.values[1] += (2**53 + 1 + half_or_none(clause.size)) % 10
        self.values[2] += (literal * 6364136223846793005 + self.rows[0][1] * 4) & self.MASK
        self.values[3] += (literal > 0) + (clause.literals[0] > 0) + ~(literal > 0)
        self.values[4] += [2**-size for size in range(3)][clause.size % 3]
        self.values[5] += round(clause.size + 0.675, 2)
        if self.fault:
            self.values[0] = self.failing(clause.size)

    def failing(self, size):
        if self.fault != 1:
            found = True
        if found:  # fault 1
            for turn in range(size * (self.fault != 2)):
                last = turn
        counts = [0, last]  # fault 2
        if self.fault == 3:
            del last
        counts[0] += last / 2 + 0.25 if self.fault == 4 else last  # fault 3, fault 4
        if self.fault == 5:
            return BYTES[0] + BYTES[1]  # fault 5
        if self.fault == 6:
            return FLAGS[0] + FLAGS[1]  # fault 6
        try:
            counts[1] = size * 2**62 * 4 // 2**62  # fault 7
        except Exception:
            counts[1] = 0
        return counts[1]


@pytest.mark.slow
def test_the_values_and_the_search_are_pythons():
    compiled, plain = (Solver(pigeons(6), heuristic=Computing, plain_python=plain) for plain in (False, True))
    first, second, presets = compiled.solve(200), plain.solve(200), Solver(pigeons(6)).solve(200)
    assert (first.failure, second.failure) == (None, None)
    assert first.search_hash == second.search_hash != presets.search_hash
    assert list(compiled.heuristic.values) == list(plain.heuristic.values)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (1, "UnboundLocalError: found"),
        (2, "UnboundLocalError: last"),
        (3, "UnboundLocalError: last"),
        (4, "must be of the type int here"),
        (5, "overflow"),
        (6, r"add\(True, True\) is 2, but"),
        (7, "too large for a compiled int.*mask"),
    ],
)
def test_an_error_has_its_line(fault, message):
    lines, first = inspect.getsourcelines(Computing)
    line = first + next(place for place, text in enumerate(lines) if f"fault {fault}" in text)
    failure = Solver(pigeons(6), options={"fault": fault}, heuristic=Computing).solve().failure
    assert re.search(f"line {line}: .*{message}", failure)
