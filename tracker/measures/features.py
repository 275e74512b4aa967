"""A user's own features: plain Python functions of each learnt clause at its birth, called when the loop pauses."""

from array import array
from collections.abc import Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import kernel
from solver.compiling.structs import Ints, Longs
from solver.errors import UserCodeError
from solver.files.formula import Formula
from solver.files.names.mappings import UNNAMED
from solver.heuristics.keeping.standing import Columns
from solver.process.stopping import Stopped
from solver.state import NO_CLAUSE, Event, State
from tracker.jobs.job import Job
from tracker.measures.measure import Gauge, Measure, Rows, Setting, is_followed
from tracker.user_code import UserCode

# The numbers that are noted of each new clause, in the order in which `FeatureClause` takes them.
HEADER = ("end", "idx", "born", "size", "glue")
MOST_SHOWN_LITERALS = 12


class Pools(NamedTuple):
    """The literals and levels of all the clauses since the last pause, one clause after another, and their formula."""

    literals: NDArray[np.int32]
    levels: NDArray[np.int32]
    formula: Formula


class FeatureClause:
    """A new learnt clause, as a feature is given it. Its lists are copies, which are made when first read.

    Attributes:
        idx: The number of clauses that were learnt before it.
        born: The number of conflicts at its birth.
        size: The number of its literals.
        glue: Its glue at birth.
    """

    __slots__ = ("_levels", "_literals", "_places", "_pools", "born", "glue", "idx", "size")

    def __init__(self, pools: Pools, end: int, idx: int, born: int, size: int, glue: int) -> None:
        self.idx = idx
        self.born = born
        self.size = size
        self.glue = glue
        self._pools = pools
        self._places = slice(end - size, end)  # in the pools
        self._literals: list[int] | None = None
        self._levels: list[int] | None = None

    @property
    def literals(self) -> list[int]:
        """The clause's literals, as the input's DIMACS numbers. The first is the one that the clause asserts."""
        if self._literals is None:
            self._literals = self._pools.literals[self._places].tolist()
        return self._literals

    @literals.setter
    def literals(self, literals: list[int]) -> None:
        self._literals = literals

    @property
    def levels(self) -> list[int]:
        """The decision level of each literal, in the order of `literals`."""
        if self._levels is None:
            self._levels = self._pools.levels[self._places].tolist()
        return self._levels

    @levels.setter
    def levels(self, levels: list[int]) -> None:
        self._levels = levels

    @property
    def names(self) -> list[str]:
        """The name of each literal's variable, in the order of `literals`. It is empty for a variable without one."""
        name_of = self._pools.formula.names.name_of
        return [name_of.get(abs(literal), "") for literal in self.literals]

    @property
    def groups(self) -> list[str]:
        """The group of each literal's variable, in the order of `literals`."""
        group_of = self._pools.formula.names.group_of
        return [group_of.get(abs(literal), UNNAMED) for literal in self.literals]

    def __repr__(self) -> str:
        shown = " ".join(map(str, self.literals[:MOST_SHOWN_LITERALS]))
        if self.size > MOST_SHOWN_LITERALS:
            shown += " ..."
        return f"clause {self.idx} ({shown})"


class FeaturesGauge(Gauge):
    """The clauses that were learnt since the last pause, one after another."""

    literals: Ints
    levels: Ints  # of each of the literals
    headers: Longs  # the HEADER of each clause


@kernel
def note_birth(s: State, gauge: FeaturesGauge) -> None:
    """Copy the new clause, so that the features can be called on it at the next pause."""
    analysis = s.analysis
    idx = s.stats.learnt_clauses
    if is_followed(gauge, idx):
        for literal in analysis.learnt:
            gauge.literals.push(literal)
            gauge.levels.push(s.level[literal >> 1])
        for value in (len(gauge.literals), idx, s.stats.conflicts, len(analysis.learnt), analysis.glue):
            gauge.headers.push(value)


def evaluate(feature: UserCode, pools: Pools, headers: list[list[int]], values: array) -> None:
    """Append the feature's value for each clause to the empty `values`. After a failure, those before it stand."""

    def take(value: Any) -> None:
        try:
            values.append(value)
        except (TypeError, OverflowError):
            try:
                values.append(value.item())  # a model predicts an array, even of one number
            except (AttributeError, TypeError, ValueError, OverflowError, RuntimeError):
                raise UserCodeError(f"{feature.place}: it returned {value!r:.60}, which is no number.") from None

    clauses = (FeatureClause(pools, *header) for header in headers)
    try:
        feature.call_on_each(clauses, take)
    except UserCodeError as error:
        failed_on = FeatureClause(pools, *headers[len(values)])
        raise UserCodeError(f"The feature {feature.name} failed on {failed_on}: {error}") from error
    except Stopped as stop:
        raise Stopped(f"The feature {stop}. The last clauses lack the features' values.") from None


def feature_columns(name: str, idx: NDArray[np.int64], values: array) -> Columns:
    """Return rows of `clause_features` for as many of the clauses as have a value. NaN becomes NULL."""
    numbers = np.array(values)
    return {
        "idx": idx[: len(numbers)],
        "name": np.full(len(numbers), name),
        "value": np.ma.masked_array(numbers, np.isnan(numbers)),
    }


class Features(Measure):
    """The measure behind --feature, which fills the table `clause_features` and gives its values to a keep rule."""

    name = "features"
    gauge = FeaturesGauge
    observes = {Event.LEARNT: note_birth}

    def __init__(self, setting: Setting, struct: FeaturesGauge) -> None:
        super().__init__(setting, struct)
        self.formula = setting.solver.formula
        self.features = setting.job.functions
        rule = setting.job.rule
        for feature in self.features:
            feature.load()  # on a worker, before the clock starts
        self.waiting_rows: list[Columns] = []
        # The values of each feature that the keep rule reads, by row of `s.learnts`.
        self.rule_values = {feature.name: array("d") for feature in self.features if rule and rule.reads(feature.name)}

    @classmethod
    def is_wanted(cls, setting: Setting) -> bool:
        return bool(setting.job.features)

    @classmethod
    def offers(cls, job: Job) -> Sequence[str]:
        return [feature.name for feature in job.functions]

    def rule_columns(self) -> Columns:
        self._evaluate_new_clauses()
        return {name: np.array(values) for name, values in self.rule_values.items()}

    def dump(self) -> Any:
        return super().dump(), deepcopy(self.rule_values)

    def load(self, memory: Any) -> None:
        of_struct, rule_values = memory
        super().load(of_struct)
        self.rule_values = deepcopy(rule_values)

    def end_round(self) -> Rows:
        """Drop the values of the deleted clauses, as `s.learnts` is about to drop their rows."""
        living = self.s.learnts.clause.array != NO_CLAUSE
        for name, values in self.rule_values.items():
            kept = np.array(values)[living]
            self.rule_values[name] = array("d", kept.tobytes())
        yield from ()

    def drain(self) -> Rows:
        self._evaluate_new_clauses()
        yield from self.finish()

    def finish(self) -> Rows:
        """Yield the rows that wait. No feature is called, since one may just have failed or been stopped."""
        waiting = self.waiting_rows
        self.waiting_rows = []
        for columns in waiting:
            yield "clause_features", columns

    def _evaluate_new_clauses(self) -> None:
        """Call each feature on the clauses that were learnt since the last call."""
        if not len(self.struct.headers):
            return
        literals = self.dimacs_literals(self.struct.literals.drain())
        pools = Pools(literals, self.struct.levels.drain(), self.formula)
        header_table = self.struct.headers.drain().reshape(-1, len(HEADER))
        idx = header_table[:, HEADER.index("idx")]
        headers = header_table.tolist()
        for feature in self.features:
            values = array("d")
            try:
                evaluate(feature, pools, headers, values)
            finally:
                self.waiting_rows.append(feature_columns(feature.name, idx, values))
            if feature.name in self.rule_values:
                self.rule_values[feature.name].extend(values)
