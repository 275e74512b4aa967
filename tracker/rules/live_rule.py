"""A keep rule at work: gathers its columns at each cleaning, and scores the clauses."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.rules.columns import COLUMNS, History
from analysis.rules.scoring import Scorer, within_strata
from queries.errors import DatabaseError
from queries.storage.rows import Columns
from solver.errors import OptionError, UserCodeError
from solver.heuristics.keeping.rules import Rule
from solver.heuristics.keeping.standing import births, standing
from solver.process.stopping import Stopped, call_stoppably
from solver.state import State
from tracker.measures.measure import Measure
from tracker.rules.keep_rule import KeepRule
from tracker.rules.python_rule import scores_by_function


class _RuleMemory(NamedTuple):
    """What a snapshot holds of a `LiveRule`."""

    rule: KeepRule
    history: History
    of_measures: list[Any]


class LiveRule(Rule):
    """A user's keep rule as the solver asks it. `measures` are those that give columns which the rule reads."""

    def __init__(self, rule: KeepRule, measures: Sequence[Measure]) -> None:
        self.rule = rule
        self.measures = measures
        self.history = History()
        built_in = [name for name in COLUMNS if rule.reads(name)]
        users_features = sorted(rule.columns - set(COLUMNS))
        self.columns = built_in + users_features
        self.scorer = Scorer()
        if rule.function:
            rule.function.load()  # on a worker, before the clock starts

    def scores(self, s: State, rows: NDArray[np.intp]) -> NDArray[np.float64]:
        """Return a score for each of these rows of the learnt clauses. The highest are kept."""
        columns = self._advance_history(s, rows)
        if len(rows) == 0:
            return np.empty(0)
        try:
            if self.rule.function:
                return scores_by_function(self.rule.function, columns, len(rows))
            return self._scores_by_sql(columns, len(rows))
        except Stopped:
            raise Stopped(f"The keep rule {self.rule.name} was still running, and was stopped.") from None
        except (DatabaseError, UserCodeError) as error:
            failed = f"The keep rule {self.rule.name} failed in round {s.cleaning.cleanno}"
            raise UserCodeError(f"{failed}: {error}") from error

    def _advance_history(self, s: State, rows: NDArray[np.intp]) -> Columns:
        """Add this round to the history, and return the rule's columns for these rows."""
        of_this_round = standing(s) | births(s)
        for measure in self.measures:
            of_this_round |= measure.rule_columns()
        columns = self.history.advance(s.stats.conflicts, of_this_round, self.columns)
        return {name: column[rows] for name, column in columns.items()}

    def _scores_by_sql(self, columns: Columns, count: int) -> NDArray[np.float64]:
        (merit,) = call_stoppably(lambda: self.scorer.scores([self.rule.sql or ""], columns, count))
        if self.rule.fixed:
            return within_strata(merit, columns[self.rule.fixed])
        return merit

    def dump(self) -> Any:
        """Return the rule's part of a snapshot."""
        return _RuleMemory(self.rule, deepcopy(self.history), [measure.dump() for measure in self.measures])

    def load(self, memory: Any) -> None:
        """Go back to what `dump` returned."""
        if not isinstance(memory, _RuleMemory) or memory.rule != self.rule:
            raise OptionError("This snapshot was taken under another keep rule.")
        self.history = deepcopy(memory.history)
        for measure, part in zip(self.measures, memory.of_measures, strict=True):
            measure.load(part)
