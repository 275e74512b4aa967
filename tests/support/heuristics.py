"""Heuristics that several tests share, so that each is compiled once."""

import numpy as np

from solver import Heuristic, Integers, PerVariable, Reals, Table

PRIMES = np.array([2, 3, 5, 7])


def mixed(number, other=1):
    return (number * PRIMES[other % 4] + other) % 1009


class Everything(Heuristic):
    """Has every method and every kind of field, and its search depends on all that it can see."""

    heat: PerVariable
    neighbours: Table
    sizes: Integers = (0,) * 8
    shares: Reals
    seen: int
    weight: float = 0.5
    eager: bool = True
    PERIOD = 7

    def start(self, formula):
        self.neighbours = {abs(clause[0]): [abs(literal) for literal in clause[1:]] for clause in formula}
        self.shares = np.linspace(0, 1, 5)
        self.heat[1::2] = 1
        self.charge(1000)

    @property
    def period(self):
        return self.PERIOD + self.sizes[3] % 3

    @staticmethod
    def _half(value):
        return value / 2

    def note(self, number):
        self.seen = mixed(self.seen, number)

    def learnt(self, search, clause):
        self.sizes[min(clause.size, len(self.sizes) - 1)] += 1
        self.note(clause.glue + search.level + search.propagations + search.decisions + clause.literals[-1])
        for other in self.neighbours[abs(clause.literals[0])]:  # some are free, or were eliminated
            self.note(search.level_of(other) + search.value(-other))
            search.bump(other, amount=self.weight * search.increment * self.shares[self.seen % 5])

    def unassigned(self, search, variable):
        self.heat[variable] += search.random()
        if self.heat[variable] > 5:
            self.heat[variable] = 0
            search.bump(variable, -self._half(search.score(variable)))

    def restart(self, search):
        search.bump(1 + self.seen % search.variables, search.increment)
        return self.eager and (search.conflicts + search.restarts) % self.period == 0

    def polarity(self, search, variable):
        if search.level_of(1 + (variable + self.seen) % search.variables) % 3 == 0:
            return search.random() < 0.5
        return search.saved_phase(variable)
