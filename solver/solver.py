"""The solver as Python sees it: runs the compiled loop, and does the rare jobs between its pauses."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import is_checking, prepare, prepare_optional
from solver.compiling.structs import Bytes, vector_of
from solver.core.collect import collect, compact
from solver.core.invariants import check_invariants
from solver.errors import OptionError, UserCodeError
from solver.files.dimacs import Instance, as_formula
from solver.files.formula import Formula
from solver.files.writer import END, LiteralWriter
from solver.heuristics.deciding.phases import rephase
from solver.heuristics.keeping.cleaning import clean, delete_unless_reasons, start_round, start_schedule
from solver.heuristics.keeping.rules import Rule
from solver.heuristics.own import total_effort
from solver.heuristics.restarting.modes import switch_mode
from solver.load import check_memory, initial_state
from solver.options import Value
from solver.presets import DEFAULT_PRESET, MAX_SEED, resolve
from solver.process.signals import Interruptible, deferred_signals, handed_back
from solver.process.stopping import Stopped, stopping_when
from solver.search import Budget, all_work, search
from solver.simplifying.model import extend_model
from solver.simplifying.preprocess import is_preprocessing, preprocess_slice
from solver.simplifying.simplify import simplify
from solver.simplifying.vivify_schedule import next_tier, schedule_pass
from solver.state import NEVER, TRUE, Event, State
from solver.values import FixedOptions, checked_limit, whole_number

if TYPE_CHECKING:
    from solver.plugins.heuristic import Heuristic
    from solver.plugins.plugin import Plugin

# A slice of work between two pauses: some tens of milliseconds.
SLICE_STEPS, SLICE_BOGOPROPS = 20_000, 10_000_000


class Status(StrEnum):
    """How a search ended. Each member equals its name as a string.

    Attributes:
        SAT: The formula is satisfiable.
        UNSAT: The formula is unsatisfiable.
        UNKNOWN: A limit on conflicts, time or effort stopped the search.
        INTERRUPTED: A signal, such as Ctrl-C, stopped it.
        FAILED: An error stopped it, such as one in a user's heuristic, keep rule or feature.
    """

    SAT = "SAT"
    UNSAT = "UNSAT"
    UNKNOWN = "UNKNOWN"
    INTERRUPTED = "INTERRUPTED"
    FAILED = "FAILED"


@dataclass(frozen=True)
class Result(Interruptible):
    """What `Solver.solve` returns. The counts are from the start of the search.

    Attributes:
        status: How the search ended.
        model: If the status is SAT, v or -v for every variable of the formula, checked against it. Otherwise None.
        conflicts: The number of conflicts.
        decisions: The number of decisions.
        propagations: The number of literals that were propagated.
        bogoprops: The work of propagation: 1 for each watch visited, and 5 for each clause opened.
        search_hash: A hash of the search's course. Two searches with equal hashes took the same steps.
        seconds: The time of this call of `solve`, without compiling.
        signal: The number of the signal that interrupted the search, or None. Unless you read this, the next call of
            gluetrack raises `KeyboardInterrupt` or `SystemExit`, so that Ctrl-C ends a loop over searches.
        failure: Why the status is FAILED, or None.
        cut_short: Which of the user's code a limit or a signal had to stop, or None.
        effort: An estimate of the solver's own time that is the same on every machine. 10^9 is about a second.
    """

    status: Status
    model: list[int] | None
    conflicts: int
    decisions: int
    propagations: int
    bogoprops: int
    search_hash: str
    seconds: float
    signal: int | None = field(default=None, repr=False, compare=False)
    failure: str | None = None
    cut_short: str | None = None
    effort: int = 0


@dataclass(frozen=True)
class Snapshot:
    """A full copy of a solver's state, which `Solver.snapshot` makes and `Solver.restore` takes.

    Attributes:
        formula: The formula that the solver works on.
        fields: The state. Its contents are internal.
    """

    formula: Formula
    fields: dict[str, Any]


class Observer:
    """What follows a search. This one follows nothing; `tracker` has the one that measures."""

    def compile(self) -> None:
        prepare([search])

    def search(self, s: State, budget: Budget) -> None:
        """Take steps until `must_pause`."""
        search(s, budget)

    def round_ended(self, s: State, clauses_before: int) -> None:
        """A cleaning has chosen its victims, and their rows are still in `s.learnts`."""

    def paused(self, s: State) -> None:
        """Called many times a second, between two steps."""

    def is_done(self, s: State) -> bool:
        """Whether the search is to stop here, as at a limit."""
        return False


class Solver:
    """A CDCL solver on one formula. It measures and stores nothing; `tracker.run` does that.

    Args:
        formula: A `Formula`, the path of a DIMACS file, an open file, a file's bytes, a list of clauses, python-sat's
            `CNF` or a CNFgen formula.
        preset: A name in `PRESETS`. The suffix `+gb` adds Glue Bumping.
        options: Values that differ from the preset's, by their names in `OPTIONS`. They may also set the fields of
            the `heuristic`.
        seed: 0 keeps the variables in their plain order. Any other seed changes the search.
        shuffle: Unless it is 0, the seed by which variables, clauses and literals are permuted first.
        proof: A file to write a DRAT proof to. It is compressed if its name ends in `.gz`, `.xz`, `.bz2` or `.zst`.
        heuristic: A subclass of `Heuristic`.
        plain_python: Run the heuristic's methods without compiling them, as a debugger needs.

    Raises:
        InputError: The formula cannot be read, or does not fit in memory.
        OptionError: The preset, an option or the heuristic is not valid.

    Example:
        >>> solver.Solver([[1, 2], [-1], [-2, 3]], "minisat").solve().model
        [-1, 2, 3]
    """

    def __init__(
        self,
        formula: Instance,
        preset: str = DEFAULT_PRESET,
        options: Mapping[str, Value] | None = None,
        *,
        seed: int = 0,
        shuffle: int = 0,
        proof: str | Path | None = None,
        heuristic: "type[Heuristic] | Plugin | None" = None,
        plain_python: bool = False,
    ) -> None:
        seed, shuffle = (whole_number(value, "A seed or shuffle", MAX_SEED) for value in (seed, shuffle))
        self.formula = formula = as_formula(formula)
        self.plugin: Plugin | None = None  # the user's heuristic at work
        check_memory(formula)
        if heuristic is not None:
            from solver.plugins.plugin import plugin_for  # slow to import

            self.plugin, options = plugin_for(heuristic, formula, options or {}, plain_python)
        self._options = FixedOptions(resolve(preset, options))
        # `names` holds the DIMACS number of each of the solver's variables.
        self.names: NDArray[np.int32] = np.arange(1, formula.variables + 1, dtype=np.int32)
        if shuffle:
            formula, self.names = formula.shuffled(shuffle)
        self._proof = LiteralWriter(proof, self.names) if proof else None
        self.state = initial_state(formula, self.options, seed, bool(proof))
        self.rule: Rule | None = None  # orders the clauses at each cleaning, in place of the option `cleaning`
        if self.plugin:
            self.plugin.attach(self.state, self.names)
        self._compile()

    @property
    def heuristic(self) -> Any:
        """The instance of the user's heuristic, with its fields as they are now."""
        return self.plugin and self.plugin.instance

    @property
    def options(self) -> dict[str, Value]:
        """The value of every option. They shape the solver's state, so they cannot change."""
        return self._options

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the proof's file. An answer does that by itself, and so does the end of a `with` block."""
        if self._proof:
            proof = self._proof
            self._proof = None
            self.state.logging = False
            proof.close()

    def snapshot(self) -> Snapshot:
        """Copy the solver's whole state, with that of its heuristic.

        Returns:
            The copy, for `restore`.
        """
        fields: dict[str, Any] = {"names": self.names, "options": self.options, "state": self.state.dump()}
        fields |= {"rule": self.rule and self.rule.dump(), "heuristic": self.plugin and self.plugin.dump()}
        return Snapshot(self.formula, fields)

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to an earlier state. The search then repeats itself exactly.

        Args:
            snapshot: What `snapshot` returned, on this solver or another on the same formula.

        Raises:
            OptionError: The snapshot is of another formula or heuristic, or this solver is writing a proof.

        Example:
            >>> s = solver.Solver("formula.cnf")
            >>> start = s.snapshot()
            >>> first = s.solve()
            >>> s.restore(start)
            >>> s.solve().search_hash == first.search_hash
            True
        """
        if snapshot.formula.hash != self.formula.hash:
            raise OptionError("This snapshot was taken on another formula.")
        if self._proof:
            raise OptionError("A solver that is writing a proof cannot go back: the proof would not check.")
        if self.plugin:
            self.plugin.load(snapshot.fields.get("heuristic"))
        elif snapshot.fields.get("heuristic"):
            raise OptionError("This snapshot was taken under a heuristic, and this solver has none.")
        self.names, self._options = snapshot.fields["names"], FixedOptions(snapshot.fields["options"])
        self.state.load(snapshot.fields["state"])
        self.state.logging = False
        if self.rule:
            self.rule.load(snapshot.fields["rule"])

    def solve(
        self,
        max_conflicts: int | None = None,
        time_limit: float | None = None,
        observer: Observer | None = None,
        max_effort: float | None = None,
    ) -> Result:
        """Search until an answer, a limit or a signal. After a limit, another call goes on from there.

        Args:
            max_conflicts: Stop at this many conflicts, counted from the start of the search.
            time_limit: Stop after this many seconds, counted from this call.
            observer: How `tracker` attaches its measures. Leave it out.
            max_effort: Stop at this effort, counted from the start of the search. 10^9 is about a second.

        Returns:
            How the search ended, with its model and its counts.

        Example:
            >>> s = solver.Solver("formula.cnf")
            >>> print(s.solve(max_conflicts=100).status)
            UNKNOWN
            >>> print(s.solve().status)
            UNSAT
        """
        max_conflicts = checked_limit(max_conflicts, "conflicts")
        time_limit = checked_limit(time_limit, "time")
        observer = observer or Observer()
        self._compile()
        observer.compile()
        budget = Budget()
        budget.conflicts = NEVER if max_conflicts is None else min(max_conflicts, NEVER)
        max_effort = checked_limit(max_effort, "effort")
        budget.effort = 0 if max_effort is None else math.ceil(min(max(max_effort, 1), NEVER))
        start = time.perf_counter()
        deadline = start + (np.inf if time_limit is None else time_limit)
        failure = cut_short = None
        with deferred_signals() as signals:

            def is_over() -> bool:
                return bool(signals) or time.perf_counter() >= deadline

            try:
                with stopping_when(is_over):
                    if self.plugin:
                        self.plugin.raise_failure()
                    while self._may_go_on(budget) and not is_over() and not observer.is_done(self.state):
                        self._take_slice(budget, observer)
            except UserCodeError as error:
                if signals:  # which may have ended a process that the code had started
                    cut_short = str(error)
                else:
                    failure = str(error)
            except Stopped as stop:
                cut_short = str(stop)
            else:
                self._drain_proof()
        result = self._result(time.perf_counter() - start, signals[0] if signals else None)
        if failure is not None:
            result = replace(result, status=Status.FAILED, model=None, failure=failure)
        elif cut_short is not None:
            # Had the code been called at each conflict, the search would not have got this far.
            status = Status.INTERRUPTED if signals else Status.UNKNOWN
            result = replace(result, status=status, model=None, cut_short=cut_short)
        return handed_back(result)

    def _compile(self) -> None:
        """Load or compile what this search needs beside its loop. It follows the state, so `solve` does it again."""
        prepare([simplify, compact, delete_unless_reasons])
        prepare_optional(self.state)

    def _may_go_on(self, budget: Budget) -> bool:
        s = self.state
        if s.event >= Event.SATISFIABLE or 0 < budget.effort <= total_effort(s):
            return False
        return s.stats.conflicts < budget.conflicts or is_preprocessing(s)

    def _take_slice(self, budget: Budget, observer: Observer) -> None:
        s = self.state
        if self._ready():
            budget.steps, budget.bogoprops = SLICE_STEPS, all_work(s) + SLICE_BOGOPROPS
            if self.plugin:
                self.plugin.serve(partial(observer.search, s, budget), budget)
            else:
                observer.search(s, budget)
        try:
            if self.plugin:
                self.plugin.raise_failure()
            self._tidy(observer)
        finally:
            observer.paused(s)

    def _ready(self) -> bool:
        """Whether the search can go on. If not, a slice of preprocessing is done in its place."""
        s = self.state
        if is_preprocessing(s):
            preprocess_slice(s)
            return False
        if s.cleaning.due == 0:
            start_schedule(s)
            schedule_pass(s)
        return True

    def _tidy(self, observer: Observer) -> None:
        s = self.state
        if s.event == Event.CLEANING_DUE:
            s.event, before = Event.NONE, s.cleaning.live
            clean(s, self.rule)
            observer.round_ended(s, before)
            start_round(s)
            collect(s)
            if is_checking():
                check_invariants(s)
        elif s.event == Event.SIMPLIFYING_DUE:
            s.event = Event.NONE
            simplify(s)
            collect(s)
        elif s.event == Event.MODE_OVER:
            s.event = Event.NONE
            switch_mode(s)
        elif s.event == Event.REPHASING_DUE:
            s.event = Event.NONE
            rephase(s)
        elif s.event == Event.TIER_DUE:
            s.event = Event.NONE
            next_tier(s)
        if self._proof:
            self._proof.drain(s.proof)

    def _drain_proof(self) -> None:
        s = self.state
        if self._proof:
            if s.event == Event.UNSATISFIABLE:
                s.proof.push(END)
            self._proof.drain(s.proof)
        if s.event >= Event.SATISFIABLE:
            self.close()

    def _result(self, seconds: float, signal: int | None) -> Result:
        s, stats = self.state, self.state.stats
        unanswered = Status.INTERRUPTED if signal else Status.UNKNOWN
        status = {Event.SATISFIABLE: Status.SAT, Event.UNSATISFIABLE: Status.UNSAT}.get(s.event, unanswered)
        model = self._model() if status == Status.SAT else None
        counts = stats.conflicts, stats.decisions, stats.propagations, stats.bogoprops
        return Result(status, model, *counts, search_hash(s), seconds, signal, effort=total_effort(s))

    def _model(self) -> list[int]:
        s = self.state
        negative = vector_of(Bytes, s.values.array[::2] != TRUE)
        if len(s.extension):
            extend_model(s, negative)
        model = np.empty_like(self.names)
        model[self.names - 1] = np.where(negative.array, -self.names, self.names)
        if not self.formula.is_satisfied_by(model):
            raise AssertionError(f"The model found does not satisfy {self.formula.name}. This is a bug in gluetrack.")
        return model.tolist()


def search_hash(s: State) -> str:
    return f"{s.stats.search_hash:016x}"
