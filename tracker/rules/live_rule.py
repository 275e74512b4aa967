"""A keep rule at work: gathers its columns at each cleaning, and scores the clauses."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.rules.columns import COLUMNS, Columns, History
from analysis.rules.scoring import Scorer, within_strata
from queries.errors import DatabaseError
from solver.errors import OptionError, UserCodeError
from solver.heuristics.keeping.rules import Rule
from solver.heuristics.keeping.standing import births, standing
from solver.process.stopping import Stopped, take_results
from solver.state import State
from tracker.measures.measure import Measure
from tracker.rules.keep_rule import KeepRule
from tracker.user_code import UserCode
from tracker.user_code.modules import is_library


class LiveRule(Rule):
    def __init__(self, rule: KeepRule, measures: Sequence[Measure]) -> None:
        self.rule, self.measures, self.history = rule, measures, History()
        self.columns = [name for name in COLUMNS if rule.reads(name)] + sorted(rule.columns - set(COLUMNS))
        self.scorer = Scorer()
        if rule.function:
            rule.function.load()  # on a worker, before the clock starts

    def scores(self, s: State, rows: NDArray[np.intp]) -> NDArray[np.float64]:
        given = standing(s) | births(s)
        for measure in self.measures:
            given |= measure.rule_columns()
        known = self.history.advance(s.stats.conflicts, given, self.columns)
        known = {name: column[rows] for name, column in known.items()}
        if not len(rows):
            return np.empty(0)
        try:
            if self.rule.function:
                return _call(self.rule.function, known, len(rows))
            merit = self._query(known, len(rows))
        except Stopped:
            raise Stopped(f"The keep rule {self.rule.name} was still running, and was stopped.") from None
        except (DatabaseError, UserCodeError) as error:
            raise UserCodeError(
                f"The keep rule {self.rule.name} failed in round {s.cleaning.cleanno}: {error}"
            ) from error
        return within_strata(merit, known[self.rule.fixed]) if self.rule.fixed else merit

    def _query(self, known: Columns, count: int) -> NDArray[np.float64]:
        results: list[Any] = []
        take_results((self.scorer.scores([sql], known, count) for sql in [self.rule.sql or ""]), results.extend)
        return results[0]

    def dump(self) -> Any:
        return self.rule, deepcopy(self.history), [measure.dump() for measure in self.measures]

    def load(self, memory: Any) -> None:
        if not memory or memory[0] != self.rule:
            raise OptionError("This snapshot was taken under another keep rule.")
        self.history = deepcopy(memory[1])
        for measure, part in zip(self.measures, memory[2], strict=True):
            measure.load(part)


def _is_asked_by_user() -> bool:
    """Whether the user's own code reads the property. Pandas and other libraries must get what they expect."""
    return not is_library(sys._getframe(2).f_code.co_filename)


class _Row(pd.Series):
    @property
    def size(self) -> Any:
        return self["size"] if _is_asked_by_user() and "size" in self.index else len(self)

    @property
    def _constructor(self) -> type:
        return _Row

    @property
    def _constructor_expanddim(self) -> type:
        return _Clauses


class _Clauses(pd.DataFrame):
    """What a rule is given. `df.size` is the column, as `df.glue` is; to pandas it would be the number of cells."""

    _constructor_sliced = _Row

    @property
    def size(self) -> Any:
        if not _is_asked_by_user():
            return len(self) * len(self.columns)
        if "size" not in self.columns:
            raise LookupError('.size would count the cells of this frame. Give it the column, and write df["size"]')
        return self["size"]

    @property
    def _constructor(self) -> type:
        return _Clauses


def _call(rule: UserCode, known: Columns, count: int) -> NDArray[np.float64]:
    results: list[Any] = []
    rule.call_on_each([_Clauses(known, index=pd.RangeIndex(count))], results.append)
    (result,) = results
    found = f"this {type(result).__name__}"
    with suppress(TypeError, ValueError):
        if isinstance(result, pd.Series | pd.DataFrame) and result.index.sort_values().equals(pd.RangeIndex(count)):
            result = result.sort_index()
        if np.shape(result)[1:] == (1,):  # as Keras and Torch predict
            result = result.iloc[:, 0] if isinstance(result, pd.DataFrame) else np.ma.asarray(result).ravel()
        if (shape := np.shape(result)) != (count,):
            found = f"{shape[0]:,} values" if len(shape) == 1 else f"values of shape {shape}" if shape else repr(result)
        elif pd.api.types.infer_dtype(scores := pd.Series(result)) == "string":
            found = "text"
        else:
            return scores.to_numpy(np.float64, na_value=np.nan)
    raise UserCodeError(f"{rule.place}: it must return a number for each of the {count:,} rows, not {found:.60}.")
