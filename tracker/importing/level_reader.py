"""Imports another solver's decision levels: one per line, as DIMACS literals and then 0."""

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
from tracker.measures.stickiness.pairs import BLOCK, PairTable
from tracker.running import formula_row
from tracker.spool.folders import new_row
from tracker.spool.names import name_rows, with_names_row


@entry
def note_levels(b: LevelBits, numbers: Ints, start: int) -> int:
    """Stops after a block of levels, and returns where to go on."""
    for at in range(start, len(numbers)):
        number = numbers[at]
        if at == 0 or numbers[at - 1] == 0:
            if b.used == BLOCK:
                return at
            add_column(b)
        if number == 0:
            b.levels += 1
        else:
            slot = b.slot_of[2 * (abs(number) - 1) + (number < 0)]
            if slot != UNWATCHED:
                set_bit(b, slot, b.used - 1)
    return len(numbers)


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
    """Store a trace of a search on a formula as a run with stickiness, and return its number."""
    formula = with_names(as_formula(instance), names)
    table = count_levels(trace, formula, sticky_vars, sticky_by)
    row = new_row(path_of(instance, formula)) | formula_row(formula) | table.summary()
    row |= {"source": "levels", "solver": solver or Path(display_name(trace)).name, "label": label}
    row |= {"measures": "stickiness", "status": "UNKNOWN"}
    return store_import(db, with_names_row(row, formula), chain(name_rows(formula.names), table.rows()))


def count_levels(trace: str | Path, formula: Formula, watched: str | int | Sequence[int | str], by: str) -> PairTable:
    job = Job(sticky_vars=watched, sticky_by=by)
    numbers = np.arange(1, formula.variables + 1, dtype=np.int32)
    table = PairTable(LevelBits(), numbers, watched_in(formula, job), job.sticky_by, Background())
    read_trace(trace, formula, table)
    return table


def read_trace(trace: str | Path, formula: Formula, table: PairTable) -> None:
    name, scanner = display_name(trace), Scanner()
    for rest in scan_file(read_chunks(trace), scanner, formula.variables):
        if scanner.unended_lines:
            raise InputError(f"{name}, line {scanner.first_unended}: a level is one line, and ends with 0.")
        if rest is not None:
            cause = not_a_literal(rest, f"the {formula.variables:,} variables of {formula.name}")
            hint = "; this looks like a formula, not a trace" if rest.startswith("p ") else ""
            raise InputError(f"{name}, line {scanner.line}: {cause}{hint}.")
        at = 0
        while at < len(scanner.numbers):
            at = note_levels(table.b, scanner.numbers, at)
            table.hand_over()
        scanner.numbers.clear()
    if not table.b.levels:
        raise InputError(f"{name}: holds no decision level. Write one per line: DIMACS literals, then 0.")
