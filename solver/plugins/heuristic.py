"""The class that users extend."""

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from solver.files.formula import Formula
    from solver.plugins.views import Clause, Search


class Heuristic:
    """Your own way to bump, to restart or to choose polarities. Every method is optional.

    Annotate a name to make it a field: `int`, `float`, `bool`, `PerVariable`, `Integers`, `Reals` or `Table`. Fields
    start at 0, empty, or at their default. All methods but `start` are compiled, so they work on numbers and loops.
    Variables and literals are the input's DIMACS numbers.

        class BumpAgain(Heuristic):
            weight: float = 0.5

            def learnt(self, search, clause):
                for literal in clause.literals:
                    search.bump(abs(literal), self.weight * search.increment)

        tracker.run("formula.cnf", Job(heuristic=BumpAgain, options={"weight": 2}))
    """

    _place = "", 0  # the file and line where a subclass is defined, for messages

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        frame = sys._getframe(1)
        cls._place = frame.f_code.co_filename, frame.f_lineno

    def start(self, formula: "Formula") -> None:
        """Plain Python, once before the search. It may fill the fields."""

    def learnt(self, search: "Search", clause: "Clause") -> None:
        """After each conflict analysis and the preset's own bumps, before the backjump."""

    def unassigned(self, search: "Search", variable: int) -> None:
        """For each variable that a backtrack frees, in the order of the trail. All of them still have their values."""

    def restart(self, search: "Search") -> bool:
        """Whether to restart now, in place of all the preset's restart rules. It is asked at most once per conflict."""
        raise NotImplementedError("the preset's own rule cannot be called")

    def polarity(self, search: "Search", variable: int) -> bool:
        """The value of a decision. Probes decide too, so it may change no field and bump nothing."""
        raise NotImplementedError("the preset's own rule cannot be called")

    def charge(self, effort: float) -> None:
        """In `start`: add to the run's effort, as for a first search whose results fill the fields."""
        raise NotImplementedError("only start can charge effort")
