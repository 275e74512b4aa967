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

    Example:
        >>> class BumpAgain(solver.Heuristic):
        ...     weight: float = 0.5
        ...
        ...     def learnt(self, search, clause):
        ...         for literal in clause.literals:
        ...             search.bump(abs(literal), self.weight * search.increment)
        >>> job = tracker.Job(heuristic=BumpAgain, options={"weight": 2})
        >>> print(tracker.run("formula.cnf", job).status)
        UNSAT
    """

    _place = "", 0  # the file and line where a subclass is defined, for messages

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        frame = sys._getframe(1)
        cls._place = frame.f_code.co_filename, frame.f_lineno

    def start(self, formula: "Formula") -> None:
        """Called once before the search, as plain Python. It may fill the fields.

        Args:
            formula: The formula that is about to be solved.
        """

    def learnt(self, search: "Search", clause: "Clause") -> None:
        """Called after each conflict's analysis and the preset's own bumps, before the backjump.

        Args:
            search: The state of the search.
            clause: The clause that is being learnt.
        """

    def unassigned(self, search: "Search", variable: int) -> None:
        """Called for each variable that a backtrack frees, in the order of the trail.

        Args:
            search: The state of the search. All variables that the backtrack frees still have their values.
            variable: The variable.
        """

    def restart(self, search: "Search") -> bool:
        """Decide when to restart, in place of all the preset's restart rules. It is asked at most once per conflict.

        Args:
            search: The state of the search.

        Returns:
            Whether to restart now.
        """
        raise NotImplementedError("the preset's own rule cannot be called")

    def polarity(self, search: "Search", variable: int) -> bool:
        """Choose the value of a decision. Probes decide too, so it may change no field and bump nothing.

        Args:
            search: The state of the search.
            variable: The variable that is being decided.

        Returns:
            The variable's value.
        """
        raise NotImplementedError("the preset's own rule cannot be called")

    def charge(self, effort: float) -> None:
        """Add to the run's effort. Call it in `start`, as for a first search whose results fill the fields.

        Args:
            effort: How much to add. 10^9 is about a second.
        """
        raise NotImplementedError("only start can charge effort")
