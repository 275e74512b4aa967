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


class Pools(NamedTuple):
    """What the clauses since the last pause share."""

    literals: NDArray[np.int32]
    levels: NDArray[np.int32]
    formula: Formula


class Clause:
    """What a feature is given. The lists are its own, and are made when first read."""

    __slots__ = ("_levels", "_literals", "_places", "_pools", "born", "glue", "idx", "size")

    def __init__(self, pools: Pools, end: int, idx: int, born: int, size: int, glue: int) -> None:
        self._pools, self._places, self.idx, self.born, self.size, self.glue = (
            pools,
            slice(end - size, end),
            idx,
            born,
            size,
            glue,
        )
        self._literals: list[int] | None = None
        self._levels: list[int] | None = None

    @property
    def literals(self) -> list[int]:
        """The input's DIMACS numbers. The first is the one that the clause asserts."""
        if self._literals is None:
            self._literals = self._pools.literals[self._places].tolist()
        return self._literals

    @literals.setter
    def literals(self, literals: list[int]) -> None:
        self._literals = literals

    @property
    def levels(self) -> list[int]:
        """The decision level of each literal, in the same order."""
        if self._levels is None:
            self._levels = self._pools.levels[self._places].tolist()
        return self._levels

    @levels.setter
    def levels(self, levels: list[int]) -> None:
        self._levels = levels

    @property
    def names(self) -> list[str]:
        """The name of each literal's variable, in the same order. It is empty for a variable without a name."""
        name_of = self._pools.formula.names.name_of
        return [name_of.get(abs(literal), "") for literal in self.literals]

    @property
    def groups(self) -> list[str]:
        """The group of each literal's variable, in the same order."""
        group_of = self._pools.formula.names.group_of
        return [group_of.get(abs(literal), UNNAMED) for literal in self.literals]

    def __repr__(self) -> str:
        shown = " ".join(map(str, self.literals[:12])) + (" ..." if self.size > 12 else "")
        return f"clause {self.idx} ({shown})"


class Newborn(Gauge):
    literals: Ints
    levels: Ints
    facts: Longs  # of each clause: the numbers that `Clause` takes


@kernel
def note_birth(s: State, n: Newborn) -> None:
    a = s.analysis
    if is_followed(n, s.stats.learnt_clauses):
        for literal in a.learnt:
            n.literals.push(literal)
            n.levels.push(s.level[literal >> 1])
        for fact in (len(n.literals), s.stats.learnt_clauses, s.stats.conflicts, len(a.learnt), a.glue):
            n.facts.push(fact)


def evaluate(feature: UserCode, pools: Pools, facts: list[list[int]], out: array) -> None:
    """Fill `out` with a value per clause. After a failure, those before it stand."""

    def take(value: Any) -> None:
        try:
            out.append(value)
        except (TypeError, OverflowError):
            try:
                out.append(value.item())  # a model predicts an array, even of one number
            except (AttributeError, TypeError, ValueError, OverflowError, RuntimeError):
                raise UserCodeError(f"{feature.place}: it returned {value!r:.60}, which is no number.") from None

    try:
        feature.call_on_each((Clause(pools, *fact) for fact in facts), take)
    except UserCodeError as error:
        clause = Clause(pools, *facts[len(out)])
        raise UserCodeError(f"The feature {feature.name} failed on {clause}: {error}") from error
    except Stopped as stop:
        raise Stopped(f"The feature {stop}. The last clauses lack the features' values.") from None


class Features(Measure):
    name = "features"
    gauge = Newborn
    observes = {Event.LEARNT: note_birth}

    def __init__(self, setting: Setting, struct: Newborn) -> None:
        super().__init__(setting, struct)
        self.formula = setting.solver.formula
        self.features, rule = setting.job.functions, setting.job.rule
        for feature in self.features:
            feature.load()  # on a worker, before the clock starts
        self.rows: list[Columns] = []
        # For a keep rule: each feature that it names, by row of `s.learnts`.
        self.by_row = {f.name: array("d") for f in self.features if rule and rule.reads(f.name)}

    @classmethod
    def is_wanted(cls, setting: Setting) -> bool:
        return bool(setting.job.features)

    @classmethod
    def offers(cls, job: Job) -> Sequence[str]:
        return [feature.name for feature in job.functions]

    def catch_up(self) -> None:
        literals, facts = self.struct.literals.drain(), self.struct.facts.drain().reshape(-1, 5)
        pools = Pools(self.names[literals >> 1] * (1 - 2 * (literals & 1)), self.struct.levels.drain(), self.formula)
        listed = facts.tolist()
        for feature in self.features if listed else ():
            values = array("d")
            try:
                evaluate(feature, pools, listed, values)
            finally:
                names, numbers = np.full(len(values), feature.name), np.array(values)
                self.rows.append(
                    {
                        "idx": facts[: len(values), 1],
                        "name": names,
                        "value": np.ma.masked_array(numbers, np.isnan(numbers)),
                    }
                )
            if feature.name in self.by_row:
                self.by_row[feature.name].extend(values)

    def rule_columns(self) -> Columns:
        self.catch_up()
        return {name: np.array(values) for name, values in self.by_row.items()}

    def dump(self) -> Any:
        return super().dump(), deepcopy(self.by_row)

    def load(self, memory: Any) -> None:
        super().load(memory[0])
        self.by_row = deepcopy(memory[1])

    def end_round(self) -> Rows:
        living = self.s.learnts.clause.array != NO_CLAUSE
        self.by_row = {name: array("d", np.array(values)[living].tobytes()) for name, values in self.by_row.items()}
        yield from ()

    def drain(self) -> Rows:
        self.catch_up()
        yield from self.finish()

    def finish(self) -> Rows:
        rows, self.rows = self.rows, []
        yield from (("clause_features", columns) for columns in rows)
