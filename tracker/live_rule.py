"""A keep rule at work: gathers its columns at each cleaning, and scores the clauses."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.columns import COLUMNS, Columns, History
from analysis.scoring import Scorer, within_strata
from queries.errors import DatabaseError
from solver.errors import OptionError, UserCodeError
from solver.heuristics.rules import Rule
from solver.heuristics.standing import births, standing
from solver.state import State
from tracker.keep_rule import KeepRule
from tracker.measures.measure import Measure
from tracker.user_code import UserFunction


class LiveRule(Rule):
    def __init__(self, rule: KeepRule, measures: Sequence[Measure]) -> None:
        self.rule, self.measures, self.history = rule, measures, History()
        self.columns = [name for name in COLUMNS if rule.reads(name)] + sorted(rule.columns - set(COLUMNS))
        self.scorer = Scorer()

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
            (merit,) = self.scorer.scores([self.rule.sql or ""], known, len(rows))
        except (DatabaseError, UserCodeError) as error:
            raise UserCodeError(
                f"The keep rule {self.rule.name} failed in round {s.cleaning.cleanno}: {error}"
            ) from error
        return within_strata(merit, known[self.rule.fixed]) if self.rule.fixed else merit

    def dump(self) -> Any:
        return self.rule, deepcopy(self.history), [measure.dump() for measure in self.measures]

    def load(self, memory: Any) -> None:
        if not memory or memory[0] != self.rule:
            raise OptionError("This snapshot was taken under another keep rule.")
        self.history = deepcopy(memory[1])
        for measure, part in zip(self.measures, memory[2], strict=True):
            measure.load(part)


def _call(rule: UserFunction, known: Columns, count: int) -> NDArray[np.float64]:
    frame = pd.DataFrame(known, index=pd.RangeIndex(count))
    try:
        result = rule.function(frame)
    except (Exception, SystemExit) as error:
        raise UserCodeError(rule.blame(error)) from error
    if isinstance(result, pd.Series) and result.index.sort_values().equals(pd.RangeIndex(count)):
        result = result.sort_index()
    try:
        scores = pd.Series(result) if np.ndim(result) == 1 and len(result) == count else None
        if scores is not None and pd.api.types.infer_dtype(scores) != "string":
            return scores.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError):
        pass
    shown = " ".join(repr(result).split())[:60]
    raise UserCodeError(f"{rule.place}: it must return a number for each of the {count:,} rows, not {shown}.")
