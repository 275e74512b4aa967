"""Imports a trace of another solver's decision levels: one per line, as DIMACS literals and then 0."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from queries.home import expanding_home
from queries.storage.paths import DEFAULT_DATABASE
from solver.compiling.jit import entry
from solver.compiling.structs import Ints
from solver.errors import InputError
from solver.files.dimacs import Instance, as_formula, not_a_literal, path_of, scan_file
from solver.files.formula import Formula
from solver.files.names.given import NameSource, with_names
from solver.files.scanner import Scanner
from solver.files.textfile import display_name, read_chunks
from tracker.background import Background
from tracker.importing.storing import store_import
from tracker.jobs.job import Job
from tracker.jobs.watched import watched_in
from tracker.measures.stickiness.level_bits import UNWATCHED, LevelBits, add_column, set_bit
from tracker.measures.stickiness.pair_counts import BLOCK_LEVELS
from tracker.measures.stickiness.pair_table import PairTable
from tracker.running import formula_row
from tracker.spool.folders import new_row
from tracker.spool.names import name_rows, with_names_row


@expanding_home("trace", "instance", "db", "names")
def import_levels(
    trace: str | Path,
    instance: Instance,
    db: str | Path = DEFAULT_DATABASE,
    *,
    sticky_vars: str | int | Sequence[int | str] = Job.sticky_vars,
    sticky_by: str = Job.sticky_by,
    label: str | None = None,
    solver: str | None = None,
    names: NameSource = None,
) -> int:
    """Store a trace of any solver's decision levels as a run with the measure stickiness.

    Args:
        trace: A file with a line for each level that the solver undid: its DIMACS literals, and then 0. Lines that
            start with `c` are skipped. The file may be compressed, or be `-` for standard input.
        instance: The formula that was searched, in any form that `run` takes.
        db: The database to store the run in. It is created if it does not exist.
        sticky_vars: The variables to watch, as in `Job`: a count, `all`, `named`, or a list.
        sticky_by: What is counted: `variable` or `literal`.
        label: Your own text, for the run's column `label`.
        solver: The name of the solver, under which runs are pooled and compared. The default is the trace's file name.
        names: Names for the variables, as in `run`. They take the place of those in the formula's comments.

    Returns:
        The number of the new run.

    Raises:
        InputError: The trace holds no level, or has a line that is no level of this formula.

    Example:
        >>> with open("levels.txt", "w") as file:
        ...     print("1 -2 3 0", "2 1 0", "-3 0", sep="\\n", file=file)
        >>> tracker.import_levels("levels.txt", [[1, 2, 3]], db="levels.duckdb", solver="mine")
        1
        >>> queries.query("SELECT x, y, stick FROM stickiness ORDER BY x, y", "levels.duckdb")
           x  y     stick
        0  1  2  1.000000
        1  1  3  0.333333
        2  2  3  0.333333
    """
    formula = with_names(as_formula(instance), names)
    table = count_levels(trace, formula, sticky_vars, sticky_by)
    row = new_row(path_of(instance, formula)) | formula_row(formula) | table.summary()
    row |= {
        "source": "levels",
        "solver": solver or Path(display_name(trace)).name,
        "label": label,
        "measures": "stickiness",
        "status": "UNKNOWN",
    }
    return store_import(db, with_names_row(row, formula), chain(name_rows(formula.names), table.rows()))


def count_levels(
    trace: str | Path, formula: Formula, sticky_vars: str | int | Sequence[int | str], sticky_by: str
) -> PairTable:
    """Return a table of the formula's watched pairs that holds all the levels of a trace."""
    job = Job(sticky_vars=sticky_vars, sticky_by=sticky_by)  # which checks both
    dimacs_numbers = np.arange(1, formula.variables + 1, dtype=np.int32)
    table = PairTable(LevelBits(), dimacs_numbers, watched_in(formula, job), job.sticky_by, Background())
    read_trace(trace, formula, table)
    return table


def read_trace(trace: str | Path, formula: Formula, table: PairTable) -> None:
    """Add the levels of a trace to the table, or raise an `InputError` that names the line at fault."""
    name = display_name(trace)
    scanner = Scanner()
    for bad_text in scan_file(read_chunks(trace), scanner, formula.variables):
        if scanner.unended_lines:
            raise InputError(f"{name}, line {scanner.first_unended}: a level is one line, and ends with 0.")
        if bad_text is not None:
            cause = not_a_literal(bad_text, f"the {formula.variables:,} variables of {formula.name}")
            if bad_text.startswith("p "):
                cause += "; this looks like a formula, not a trace"
            raise InputError(f"{name}, line {scanner.line}: {cause}.")
        at = 0
        while at < len(scanner.numbers):
            at = note_levels(table.level_bits, scanner.numbers, at)
            table.submit_full_blocks()
        scanner.numbers.clear()
    if not table.level_bits.levels:
        raise InputError(f"{name}: holds no decision level. Write one per line: DIMACS literals, then 0.")


@entry
def note_levels(level_bits: LevelBits, numbers: Ints, start: int) -> int:
    """Set the bits of the levels in `numbers`, from `start` until a block is full, and return where to go on."""
    for at in range(start, len(numbers)):
        number = numbers[at]
        starts_level = at == 0 or numbers[at - 1] == 0
        if starts_level:
            if level_bits.columns == BLOCK_LEVELS:
                return at
            add_column(level_bits)
        if number == 0:
            level_bits.levels += 1
        else:
            literal = 2 * (abs(number) - 1) + (number < 0)
            slot = level_bits.slot_of[literal]
            if slot != UNWATCHED:
                set_bit(level_bits, slot, level_bits.columns - 1)
    return len(numbers)
