"""The ledger: what each learnt clause implies in the search's propagation, and what it costs there in bogoprops.

A learnt clause's account is its row plus FIRST_ACCOUNT. The input's clauses share those below, so that no booking
needs a branch. Detours and vivification book nothing, as they add nothing to the search's bogoprops.
"""

from solver.compiling.jit import inline
from solver.core.clauses import DELETED, row_of
from solver.state import Ledger, State

FIRST_ACCOUNT = -DELETED


def open_ledger(s: State) -> None:
    """Before the first conflict."""
    s.ledger.on = True
    for vector in (s.ledger.implied, s.ledger.cost):
        vector.fill(FIRST_ACCOUNT + len(s.learnts.idx), 0)


@inline
def open_account(s: State) -> None:
    if s.ledger.on:
        s.ledger.implied.push(0)
        s.ledger.cost.push(0)


@inline
def book_cost(s: State, ledger: Ledger | None, clause: int, bogoprops: int) -> None:
    if ledger is not None:
        ledger.cost[max(FIRST_ACCOUNT + row_of(s, clause), 0)] += bogoprops


@inline
def book_binary(s: State, ledger: Ledger | None, clause: int) -> None:
    """Most binary clauses are the input's, and propagation has no other cause to fetch them."""
    if ledger is not None:
        ledger.cost[FIRST_ACCOUNT + row_of(s, clause) if clause >= s.first_learnt else 0] += 1


@inline
def book_implied(s: State, ledger: Ledger | None, clause: int) -> None:
    if ledger is not None and clause >= s.first_learnt:
        ledger.implied[FIRST_ACCOUNT + row_of(s, clause)] += 1


def input_cost(s: State) -> int:
    return int(s.ledger.cost.array[:FIRST_ACCOUNT].sum())
