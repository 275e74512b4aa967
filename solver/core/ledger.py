"""The ledger: what each learnt clause implies in the search's propagation, and what it costs there in bogoprops.

A learnt clause's account is its row plus FIRST_ACCOUNT; the input's clauses share those below. Most visits end at the
blocker, and booking each would be slow. So each list counts its scans, and a clause's cost is its account plus the
scans of the two lists that watch it. The account makes up for it whenever that would be wrong: when a watch comes,
goes or moves, and when a scan stops early. Detours and vivification add nothing, as with the search's bogoprops.
"""

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import inline, kernel
from solver.core.clauses import DELETED, HEADER, ROW, literals, row_of
from solver.core.watches import END, bounds_of, clause_of
from solver.state import NO_CLAUSE, NOWHERE, Ledger, State

FIRST_ACCOUNT = -DELETED


def open_ledger(s: State, priced: bool = False) -> None:
    """Before the first conflict. A priced ledger also counts openings and moves, for each clause's cost in effort."""
    s.ledger.on, s.ledger.weight, s.ledger.priced = True, 1, priced
    s.ledger.scans.fill(2 * s.variables, 0)
    for vector in (s.ledger.implied, s.ledger.cost, s.ledger.opened, s.ledger.moved):
        vector.fill(FIRST_ACCOUNT + len(s.learnts.idx), 0)


@inline
def open_account(s: State, clause: int) -> None:
    if s.ledger.on:
        s.ledger.implied.push(0)
        s.ledger.cost.push(0)
        s.ledger.opened.push(0)
        s.ledger.moved.push(0)
        if clause != NO_CLAUSE:
            book_scans(s, clause, -1)


@inline
def account_of(s: State, clause: int) -> int:
    return max(FIRST_ACCOUNT + row_of(s, clause), 0)


@inline
def book_scan(ledger: Ledger | None, literal: int) -> None:
    if ledger is not None:
        ledger.scans[literal] += ledger.weight


@inline
def book_opening(s: State, ledger: Ledger | None, clause: int, bogoprops: int, old: int, new: int) -> None:
    """The watch goes from the old literal to the new one, which may be the same."""
    if ledger is not None:
        account = account_of(s, clause)
        ledger.cost[account] += bogoprops * ledger.weight + ledger.scans[old] - ledger.scans[new]
        if ledger.priced:
            ledger.opened[account] += ledger.weight
            ledger.moved[account] += ledger.weight * (new != old)


@inline
def book_implied(s: State, ledger: Ledger | None, clause: int) -> None:
    if ledger is not None and clause >= s.first_learnt:
        ledger.implied[FIRST_ACCOUNT + row_of(s, clause)] += ledger.weight


@kernel
def book_scans(s: State, clause: int, sign: int) -> None:
    """Book the scans of a clause's watched literals: with the sign 1 before it loses them, and -1 for its new ones."""
    ledger, watched = s.ledger, literals(s, clause)
    if ledger.on:
        ledger.cost[account_of(s, clause)] += sign * (ledger.scans[watched[0]] + ledger.scans[watched[1]])


@kernel
def book_unvisited(s: State, sign: int) -> None:
    """The rest of the list in which propagation stopped: with -1 at the stop, and with 1 if it goes on."""
    if s.resume != NOWHERE:
        for at in range(s.resume, bounds_of(s.watches, s.trail[s.head - 1] ^ 1)[END]):
            s.ledger.cost[account_of(s, clause_of(s.watches.pool[at]))] += sign


def learnt_costs(s: State) -> NDArray[np.int64]:
    """The cost of each learnt clause, by its row."""
    costs, clauses = s.ledger.cost.dump()[FIRST_ACCOUNT:], s.learnts.clause.array
    costs[clauses != NO_CLAUSE] += _scans(s, clauses[clauses != NO_CLAUSE])
    return costs


def restart_accounts(s: State, survivors: NDArray[np.intp]) -> None:
    """Start the accounts of a new round, in which these rows will be the first."""
    ledger = s.ledger
    for vector in (ledger.implied, ledger.cost, ledger.opened, ledger.moved):
        vector.resize(FIRST_ACCOUNT + len(survivors))
        vector.array[FIRST_ACCOUNT:] = 0
    ledger.cost.array[FIRST_ACCOUNT:] -= _scans(s, s.learnts.clause.array[survivors])


def input_cost(s: State) -> int:
    """Takes a pass over the input's clauses."""
    living = s.originals.array[s.arena.array[s.originals.array + ROW] != DELETED]
    return int(s.ledger.cost.array[:FIRST_ACCOUNT].sum() + _scans(s, living).sum())


def _scans(s: State, clauses: NDArray[np.int32]) -> NDArray[np.int64]:
    arena, scans = s.arena.array, s.ledger.scans.array
    return scans[arena[clauses + HEADER]] + scans[arena[clauses + HEADER + 1]]
