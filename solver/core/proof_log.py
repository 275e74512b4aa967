"""The DRAT proof: a list of every clause that is added or deleted, by which a checker can confirm an UNSAT answer.

The format is that of Wetzler, Heule and Hunt, "DRAT-trim: Efficient Checking and Trimming Using Expressive Clausal
Proofs". Kernels log steps to `s.proof`; Python turns them into text at each pause.
"""

from solver.compiling.jit import inline, kernel
from solver.compiling.structs import Ints, Span
from solver.core.clauses import literals
from solver.files.writer import DELETION, END
from solver.state import NO_LITERAL, State


@kernel
def log_step(s: State, lits: Span[int], deletion: bool) -> None:
    if s.logging:
        if deletion:
            s.proof.push(DELETION)
        for literal in lits:
            s.proof.push(literal)
        s.proof.push(END)


@inline
def log_addition(s: State, lits: Ints) -> None:
    log_step(s, lits.span(0, len(lits)), False)


@inline
def log_deletion(s: State, clause: int) -> None:
    log_step(s, literals(s, clause), True)


@kernel
def log_short(s: State, first: int, second: int, deletion: bool) -> None:
    """A step on a binary clause, or on a unit if `second` is NO_LITERAL."""
    if s.logging:
        if deletion:
            s.proof.push(DELETION)
        s.proof.push(first)
        if second != NO_LITERAL:
            s.proof.push(second)
        s.proof.push(END)


@inline
def log_unit(s: State, literal: int) -> None:
    log_short(s, literal, NO_LITERAL, False)
