"""A slow, obvious search on a full copy of the solver's state, in lists and dictionaries."""

import struct

from solver.compiling.bits import scramble
from solver.heuristic_state import Ordering
from solver.options import Polarity


class Copy:
    def __init__(self, s, absent=None):
        self.s = s
        self.arena, self.trail, self.head = s.arena.array.tolist(), s.trail.array.tolist(), s.head
        self.true = set(self.trail)
        self.level = {literal >> 1: s.level[literal >> 1] for literal in self.trail}
        self.reason = {literal >> 1: s.reason[literal >> 1] for literal in self.trail}
        self.depth, self.counter = len(s.level_starts), s.generator.counter
        self.props = self.bogoprops = self.decisions = 0
        pool = [(item >> 32, item & 0xFFFFFFFF) for item in s.watches.pool.array.tolist()]
        bounds = s.watches.bounds.array.reshape(-1, 4).tolist()

        def present(start, end):
            return [watch for watch in pool[start:end] if watch[0] != absent]

        self.watches = [present(start, end) for start, _, end, _ in bounds]
        self.unvisited = present(s.resume, bounds[self.trail[self.head - 1] ^ 1][2]) if s.resume >= 0 else []

    def literals(self, clause):
        return self.arena[clause + 3 : clause + 3 + self.arena[clause + 2]]

    def assign(self, literal, reason):
        others = [self.level[other >> 1] for other in self.literals(reason) if other != literal] if reason >= 0 else []
        self.level[literal >> 1], self.reason[literal >> 1] = max(others, default=self.depth), reason
        self.trail.append(literal)
        self.true.add(literal)

    def run(self):
        """To the next conflict, whose clause it returns, or to a model."""
        while True:
            for clause, blocker in self.unvisited:
                if self.is_conflict(clause, blocker, self.trail[self.head - 1] ^ 1):
                    return clause
            if self.head == len(self.trail) and not self.decide():
                return None
            self.unvisited = self.watches[self.trail[self.head] ^ 1]
            self.head += 1
            self.props += 1

    def is_conflict(self, clause, blocker, falsified):
        self.bogoprops += 1
        if blocker in self.true:
            return False
        lits = self.literals(clause)
        other = lits[0] if lits[1] == falsified else lits[1]
        self.bogoprops += 5 * (len(lits) > 2)
        if other in self.true:
            return False
        start = self.arena[clause + 1]
        for at in [*range(start, len(lits)), *range(2, start)]:
            if lits[at] ^ 1 not in self.true:
                lits[0], lits[1], lits[at] = other, lits[at], falsified
                self.arena[clause + 3 : clause + 3 + len(lits)], self.arena[clause + 1] = lits, at
                self.watches[lits[1]].append((clause, other))
                return False
        if other ^ 1 in self.true:
            return True
        self.assign(other, clause)
        return False

    def uniform(self):
        self.counter += 1
        return (scramble(self.counter) >> 10) / 2**53

    def decide(self):
        s, variable = self.s, None
        free = [v for v, removed in enumerate(s.removed.array) if v not in self.level and not removed]
        if s.options.random_frequency and self.uniform() < s.options.random_frequency:
            variable = int(self.uniform() * s.variables)
        if not free:
            return False
        if variable not in free and s.scores.live == Ordering.VMTF:
            variable = max(free, key=lambda v: s.queue.stamp[v])
        elif variable not in free:
            scores = s.scores.values.array.reshape(3, -1)[s.scores.live]
            variable = max(free, key=lambda v: (struct.unpack("q", struct.pack("d", scores[v]))[0] >> 27, v))
        target = s.phases.target[variable] if s.phases.targeting and s.options.target_phases else -1
        saved = next(sign for sign in (s.phases.forced, target, s.phase[variable]) if sign >= 0)
        sign = {Polarity.SAVED: saved, Polarity.TRUE: 0, Polarity.FALSE: 1}.get(s.options.polarity)
        self.depth += 1
        self.decisions += 1
        self.assign(2 * variable + (self.uniform() < 0.5 if sign is None else sign), -1)
        return True

    @property
    def work(self):
        return self.props, self.bogoprops, self.decisions

    def causes(self, variable):
        return {literal >> 1 for literal in self.literals(self.reason[variable])} - {variable}

    def lesson(self, conflict):
        """The size, glue and backjump level of the minimised first-UIP clause."""
        clause = {literal >> 1 for literal in self.literals(conflict)}
        top = max(self.level[v] for v in clause)
        if sum(self.level[v] == top for v in clause) == 1:
            return None, None, None
        for uip in (literal for literal in reversed(self.trail) if self.level[literal >> 1] == top):
            if uip >> 1 in clause:
                clause.remove(uip >> 1)
                if all(self.level[v] < top for v in clause):
                    break
                clause |= self.causes(uip >> 1)
        for level in range(1, top if self.s.options.shrink else 0):
            clause = self.shrunk(clause, level)
        _, needed = self.closure(clause)
        if self.s.options.binary_minimisation and len(needed) < 30 and len({self.level[v] for v in needed}) < 6:
            binaries = (other for c, other in Copy(self.s).watches[uip ^ 1] if len(self.literals(c)) == 2)
            needed -= {other >> 1 for other in binaries if other in self.true}
        levels = {self.level[v] for v in needed}
        return len(needed) + 1, len(levels) + 1, max(levels, default=0)

    def closure(self, clause):
        """The variables that those of a clause imply, and those of the clause that are needed for that."""
        implied, needed = set(), set()
        for v in (literal >> 1 for literal in self.trail):
            if self.level[v] == 0 or (self.reason[v] >= 0 and self.causes(v) <= implied):
                implied.add(v)
            elif v in clause:
                implied.add(v)
                needed.add(v)
        return implied, needed

    def shrunk(self, clause, level):
        block = {v for v in clause if self.level[v] == level}
        rest, implied = clause - block, self.closure(clause)[0] if len(block) > 1 else None
        for v in (literal >> 1 for literal in reversed(self.trail)):
            if v in block and len(block) > 1:
                lower = {cause for cause in self.causes(v) if self.level[cause] < level}
                if not lower <= implied:
                    return clause
                block = (block | self.causes(v)) - lower - {v}
        return rest | block

    def cone(self, variables):
        """The decisions that these variables rest on."""
        found = set(variables)
        for literal in reversed(self.trail):
            if literal >> 1 in found and self.reason[literal >> 1] >= 0:
                found |= self.causes(literal >> 1)
        return {v for v in found if self.reason[v] < 0 and self.level[v] > 0}
