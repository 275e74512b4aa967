"""Stores another solver's proof as a run."""

import logging
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

from queries.home import expanding_home
from queries.storage.paths import DEFAULT_DATABASE
from queries.storage.rows import Row
from solver.errors import InputError
from solver.files.dimacs import Instance, as_formula, path_of
from solver.files.names.given import NameSource, with_names
from tracker.importing.level_reader import count_levels
from tracker.importing.proofs.gaps import gaps
from tracker.importing.proofs.reader import ProofReader
from tracker.importing.proofs.rounds import Rounds
from tracker.importing.storing import store_import
from tracker.jobs.job import Job
from tracker.running import formula_row
from tracker.spool.folders import new_row
from tracker.spool.names import name_rows, with_names_row
from tracker.spool.recovery import prepare_database

log = logging.getLogger(__name__)

DEFAULT_SOLVER_NAME = "imported proof"


@expanding_home("proof", "instance", "db", "levels", "names")
def import_proof(
    proof: str | Path,
    instance: Instance,
    db: str | Path = DEFAULT_DATABASE,
    *,
    solver: str | None = None,
    label: str | None = None,
    satisfiable: bool = False,
    levels: str | Path | None = None,
    sticky_vars: str | int | Sequence[int | str] = Job.sticky_vars,
    sticky_by: str = Job.sticky_by,
    names: NameSource = None,
) -> int:
    """Store another solver's proof, in LRAT or FRAT, as a run.

    The run shows how long each added clause lived, how often later steps used it, and whether the refutation needed it.
    A proof gives no glue and no savings. Each step is checked by unit propagation over its hints; the steps that cannot
    be checked so get a warning.

    Args:
        proof: The file of the proof, in text or binary. It may be compressed, or be `-` for standard input.
        instance: The formula that was solved, in any form that `run` takes.
        db: The database to store the run in. It is created if it does not exist.
        solver: The name of the solver, under which runs are pooled and compared. The default is `imported proof`.
        label: Your own text, for the run's column `label`.
        satisfiable: Whether the solver found a model, which no proof says. The run's status is then SAT, unless the
            proof is cut off.
        levels: A trace of the same search, as `import_levels` takes it. The run then has stickiness too.
        sticky_vars: With `levels`, the variables to watch, as in `Job`: a count, `all`, `named`, or a list.
        sticky_by: With `levels`, what is counted: `variable` or `literal`.
        names: Names for the variables, as in `run`. They take the place of those in the formula's comments.

    Returns:
        The number of the new run.

    Raises:
        InputError: The proof is damaged, is in DRAT, or is of another formula.

    Example:
        Clauses 1 and 2 imply the unit clause 5. With clauses 3 and 4, that implies the empty clause.

        >>> clauses = [[1, 2], [1, -2], [-1, 2], [-1, -2]]
        >>> with open("proof.lrat", "w") as file:
        ...     print("5 1 0 1 2 0", file=file)
        ...     print("6 0 5 3 4 0", file=file)
        >>> tracker.import_proof("proof.lrat", clauses, db="proofs.duckdb", solver="mine")
        1
        >>> queries.query("SELECT solver, status, learnt_clauses FROM runs", "proofs.duckdb")
          solver status  learnt_clauses
        0   mine  UNSAT               2
    """
    if sum(map(_is_standard_input, (proof, levels, instance))) > 1:
        raise InputError("Only one file can come from standard input.")
    if _is_standard_input(proof) or Path(proof).is_fifo():
        prepare_database(db)  # A pipe cannot be read again, so a bad database must show before it is read.
    formula = with_names(as_formula(instance), names)
    reader = ProofReader(proof, formula)
    if satisfiable and reader.refuted:
        raise InputError(f"{reader.name}: this proof refutes {formula.name}, which is then not satisfiable.")
    rounds = Rounds(reader.graph)
    warnings = [*formula.warnings, *(f"{reader.name}: {text}" for text in gaps(rounds))]
    row = new_row(path_of(instance, formula)) | formula_row(formula) | _status_columns(reader, satisfiable)
    row |= {
        "source": "proof",
        "solver": solver or DEFAULT_SOLVER_NAME,
        "label": label,
        "warnings": "\n".join(warnings) or None,
        "learnt_clauses": rounds.additions,
        "measures": "proof",
    }
    tables = rounds.tables()
    if levels:
        pair_table = count_levels(levels, formula, sticky_vars, sticky_by)
        row |= pair_table.summary() | {"measures": "stickiness,proof"}
        tables = chain(tables, pair_table.rows())
    for warning in warnings:
        log.warning("%s", warning)
    return store_import(db, with_names_row(row, formula), chain(name_rows(formula.names), tables))


def _is_standard_input(given: object) -> bool:
    return isinstance(given, str | Path) and str(given) == "-"


def _status_columns(reader: ProofReader, satisfiable: bool) -> Row:
    """Return the run's `status`, and its `reason` if the proof gives no answer."""
    if reader.cut:
        return {"status": "INTERRUPTED", "reason": "the proof is cut off"}
    if satisfiable:
        return {"status": "SAT"}
    if reader.refuted:
        return {"status": "UNSAT"}
    return {"status": "UNKNOWN", "reason": "the proof has no empty clause"}
