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

UNNAMED = "imported proof"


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
    """Store a proof in LRAT or FRAT as a run of the named solver, and return its number.

    No proof says that its solver found a model; `satisfiable` does. `levels` is a trace of the same search.
    """
    if [str(proof), str(levels), str(instance) if isinstance(instance, str | Path) else ""].count("-") > 1:
        raise InputError("Only one file can come from standard input.")
    if str(proof) == "-" or Path(proof).is_fifo():
        prepare_database(db)  # a pipe cannot be read again
    formula = with_names(as_formula(instance), names)
    reader = ProofReader(proof, formula)
    if satisfiable and reader.refuted:
        raise InputError(f"{reader.name}: this proof refutes {formula.name}, which is then not satisfiable.")
    rounds = Rounds(reader.graph)
    warnings = [*formula.warnings, *(f"{reader.name}: {text}" for text in gaps(rounds))]
    row = new_row(path_of(instance, formula)) | formula_row(formula) | _ending(reader, satisfiable)
    row |= {"source": "proof", "solver": solver or UNNAMED, "label": label, "warnings": "\n".join(warnings) or None}
    row |= {"learnt_clauses": rounds.additions, "measures": "proof"}
    tables = rounds.tables()
    if levels:
        pairs = count_levels(levels, formula, sticky_vars, sticky_by)
        row, tables = row | pairs.summary() | {"measures": "stickiness,proof"}, chain(tables, pairs.rows())
    for warning in warnings:
        log.warning("%s", warning)
    return store_import(db, with_names_row(row, formula), chain(name_rows(formula.names), tables))


def _ending(reader: ProofReader, satisfiable: bool) -> Row:
    if reader.cut:
        return {"status": "INTERRUPTED", "reason": "the proof is cut off"}
    if reader.refuted or satisfiable:
        return {"status": "SAT" if satisfiable else "UNSAT"}
    return {"status": "UNKNOWN", "reason": "the proof has no empty clause"}
