"""What a heuristic sees of the search. All of this is compiled into its methods, and runs as plain Python too."""

import math

import numpy as np
from numpy.typing import NDArray

from solver.chance import uniform
from solver.compiling.users.proxies import Proxy, as_array, changing, raising
from solver.core.queue import move_to_front, release
from solver.core.scores import CEILING, score, set_score
from solver.core.trail import current_level
from solver.heuristic_state import Ordering
from solver.plugins.fields import refuse_variable
from solver.state import UNASSIGNED, State


class ScoreError(ValueError):
    def __str__(self) -> str:
        variable, amount, value = self.args
        if math.isnan(value):
            result = "NaN"
        elif value < 0:
            result = "negative"
        else:
            result = "infinite"
        return f"a bump of {amount:g} would make the score of variable {variable} {result}"


@raising
def refuse_bump(variable: int, amount: float, value: float) -> None:
    raise ScoreError(variable, amount, value)


class Clause(Proxy):
    """The clause that is being learnt, as `Heuristic.learnt` gets it."""

    struct = State
    label = "clause"

    @property
    def literals(self) -> NDArray[np.int64]:
        """Its literals, as an array that cannot be changed. The first is the one that the clause asserts."""
        literals = self._inner.own.literals
        return as_array(literals.span(0, len(literals)))

    @property
    def size(self) -> int:
        """The number of its literals."""
        return len(self._inner.analysis.learnt)

    @property
    def glue(self) -> int:
        """The number of different decision levels among its literals."""
        return self._inner.analysis.glue

    def __repr__(self) -> str:
        return f"clause ({' '.join(map(str, self.literals))}) of glue {self.glue}"


class Search(Proxy):
    """The state of the search, as the methods of a `Heuristic` get it."""

    struct = State
    label = "search"

    @property
    def conflicts(self) -> int:
        """The number of conflicts so far."""
        return self._inner.stats.conflicts

    @property
    def decisions(self) -> int:
        """The number of decisions so far."""
        return self._inner.stats.decisions

    @property
    def propagations(self) -> int:
        """The number of literals propagated so far."""
        return self._inner.stats.propagations

    @property
    def restarts(self) -> int:
        """The number of restarts so far."""
        found = self._inner.found
        by_preset = found.restarts_glue + found.restarts_luby + found.restarts_speed + found.restarts_averages
        return by_preset + found.restarts_heuristic

    @property
    def level(self) -> int:
        """The current decision level."""
        return current_level(self._inner)

    @property
    def variables(self) -> int:
        """The number of the formula's variables."""
        return self._inner.variables

    @property
    def increment(self) -> float:
        """The size of the preset's own bump, in the unit of `score`. Under LRB it is the most that a reward adds."""
        s = self._inner
        if s.scores.live == Ordering.VSIDS:
            return s.scores.vsids_increment
        if s.scores.live == Ordering.LRB:
            return s.lrb.step * s.lrb.inflation
        if s.scores.live == Ordering.DIST:
            return s.scores.dist_increment
        return 1.0

    def score(self, variable: int) -> float:
        """Read a variable's score. The free variable with the highest score is decided next.

        Args:
            variable: Its DIMACS number.

        Returns:
            The score. VMTF has no scores, so there it is 0.
        """
        s, inner = self._inner, self._index(variable)
        return 0.0 if s.scores.live == Ordering.VMTF else score(s, s.scores.live, inner)

    @changing
    def bump(self, variable: int, amount: float) -> None:
        """Add to a variable's score. Under VMTF, move it to the front of the queue, whatever the amount.

        Args:
            variable: Its DIMACS number.
            amount: What to add, such as a multiple of `increment`. The score must stay finite, and 0 or more.
        """
        s, inner = self._inner, self._index(variable)
        amount = float(amount)  # NumPy's float32 would round the score too
        value, is_free = self.score(variable) + amount, s.values[2 * inner] == UNASSIGNED
        if not 0 <= value < math.inf:
            refuse_bump(variable, amount, value)
        if s.scores.live == Ordering.VMTF:
            move_to_front(s.queue, inner)
            if is_free:
                release(s.queue, inner)
            return
        if s.scores.live == Ordering.LRB and not is_free:  # its reward will start from the score that was put aside
            aside = s.lrb.score_when_assigned
            aside[inner] = max(aside[inner] + amount / s.lrb.inflation, 0.0)
        set_score(s, s.scores.live, inner, value)
        # The scores are scaled down only after the method, which may be holding an amount in today's unit.
        if value > CEILING:
            s.own.overflowed = True

    def saved_phase(self, variable: int) -> bool:
        """Read a variable's saved phase.

        Args:
            variable: Its DIMACS number.

        Returns:
            The value that it had when a backtrack last freed it, or that rephasing gave it.
        """
        return self._inner.phase[self._index(variable)] == 0

    def level_of(self, variable: int) -> int:
        """Read a variable's decision level.

        Args:
            variable: Its DIMACS number.

        Returns:
            The level on which it was assigned, or -1 if it is free.
        """
        s, inner = self._inner, self._index(variable)
        return -1 if s.values[2 * inner] == UNASSIGNED else s.level[inner]

    def value(self, literal: int) -> int:
        """Read a literal's value.

        Args:
            literal: A variable's DIMACS number, or its negation.

        Returns:
            1 if it is true, -1 if it is false, and 0 if it is free.
        """
        return self._inner.values[2 * self._index(abs(literal)) + int(literal < 0)]

    def random(self) -> float:
        """Draw a random number that follows the run's seed.

        Returns:
            A number from 0 up to 1.
        """
        return uniform(self._inner.generator)

    def _index(self, variable: int) -> int:
        """The solver's own number for a variable."""
        s = self._inner
        if not 1 <= variable <= s.variables:
            refuse_variable(variable, s.variables)
        return s.own.variables[variable]
