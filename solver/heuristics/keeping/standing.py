"""How each learnt clause stands now. Keep rules read these columns, and the table `data` stores the very same."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.core.ledger import FIRST_ACCOUNT, learnt_costs, restart_accounts
from solver.core.propagate import OPENING_COST
from solver.effort import WATCHES_MOVED, WATCHES_VISITED
from solver.heuristics.keeping.learnts import ALIVE
from solver.state import State

Columns = dict[str, NDArray[Any]]  # each with a value per row of `s.learnts`


def standing(s: State) -> Columns:
    table = s.learnts
    return {
        "cleanno": np.full(len(table.idx), s.cleaning.cleanno, np.int32),
        **{name: getattr(table, name).dump() for name in ("idx", "size", "glue", "used")},
        "start_size": _at_start(s.past.size_then.array, table.birth_size.array),
        "start_glue": _at_start(s.past.glue_then.array, table.birth_glue.array),
        "alive": (alive := _alive(s)),
        "idle": _end(s) - table.used_at.array,
        "activity": table.activity.array / s.cleaning.activity_increment,
        "use_rate": _rate(table.used.array, s.past.used.array, alive, s),
    }


def work(s: State) -> Columns:
    """The further columns of a search that keeps the ledger."""
    ledger, alive = s.ledger, _alive(s)
    implied, cost = ledger.implied.dump()[FIRST_ACCOUNT:], learnt_costs(s)
    columns: Columns = {
        "implied": implied,
        "cost": cost,
        "implied_rate": _rate(implied, ledger.past_implied.array, alive, s),
        "cost_rate": _rate(cost, ledger.past_cost.array, alive, s),
    }
    if ledger.priced:
        effort = _effort_costs(s)
        columns["effort_cost"] = effort.astype(np.float32)
        columns["effort_rate"] = _rate(effort, ledger.past_effort.array, alive, s)
    return columns


def births(s: State) -> Columns:
    return {name: getattr(s.learnts, name).dump() for name in ("born", "birth_size", "birth_glue")}


def carry_over(s: State, survivors: NDArray[np.intp]) -> None:
    """At the end of a round, while the dead still have their rows."""
    table, past, ledger = s.learnts, s.past, s.ledger
    past.size_then.load(table.size.array[survivors])
    past.glue_then.load(table.glue.array[survivors])
    sums = [(past.lived, _alive(s)), (past.used, table.used.array)]
    if ledger.on:
        sums += [(ledger.past_implied, ledger.implied.dump()[FIRST_ACCOUNT:]), (ledger.past_cost, learnt_costs(s))]
        if ledger.priced:
            sums.append((ledger.past_effort, _effort_costs(s)))
        restart_accounts(s, survivors)
    for earlier, recent in sums:
        earlier.load(_with_past(recent, earlier.array)[survivors] / 2)


def _effort_costs(s: State) -> NDArray[np.float64]:
    """What the search spent on each clause's watches. The literals that a clause implies are not held against it."""
    visits = learnt_costs(s) - OPENING_COST * s.ledger.opened.array[FIRST_ACCOUNT:]
    return WATCHES_VISITED * visits + WATCHES_MOVED * s.ledger.moved.array[FIRST_ACCOUNT:]


def _end(s: State) -> NDArray[np.int64]:
    died = s.learnts.died.array
    return np.where(died == ALIVE, s.stats.conflicts, died)


def _alive(s: State) -> NDArray[np.int64]:
    return _end(s) - np.maximum(s.learnts.born.array, s.cleaning.round_start)


def _at_start(of_survivors: NDArray[Any], at_birth: NDArray[Any]) -> NDArray[Any]:
    """Rows are in order of birth, so those that came from the last round are the first."""
    return np.concatenate([of_survivors, at_birth[len(of_survivors) :]])


def _with_past(counts: NDArray[Any], past: NDArray[np.float64]) -> NDArray[np.float64]:
    total = counts.astype(np.float64)
    total[: len(past)] += past
    return total


def _rate(counts: NDArray[Any], past: NDArray[np.float64], alive: NDArray[np.int64], s: State) -> NDArray[np.float32]:
    """Per conflict lived. Single precision halves what a row costs on disk."""
    return (_with_past(counts, past) / np.maximum(_with_past(alive, s.past.lived.array), 1)).astype(np.float32)
