"""`track import`: stores what other solvers, other databases and GBD know."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import queries
import tracker
from queries.errors import UsageError
from queries.spans import spans
from queries.texts import plural
from tracker.cli.database import DATABASE, db_flag
from tracker.cli.flags import STICKINESS
from tracker.cli.parameters import DbOption, LabelOption, NamesOption, StickyByOption, StickyVarsOption

CHOICES = "databases or dumps; --meta FILE; or --lrat PROOF, --levels FILE or --names FILE, with --instance FILE"


def import_(
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE]...", help="Other gluetrack databases, or dumps of the original.")
    ] = None,
    lrat: Annotated[Path | None, Option(metavar="PROOF", help="A proof in LRAT or FRAT, text or binary.")] = None,
    levels: Annotated[Path | None, Option(metavar="FILE", help="A trace: one decision level per line.")] = None,
    instance: Annotated[Path | None, Option(metavar="FILE", help="The formula of the proof, trace or names.")] = None,
    solver: Annotated[str | None, Option(metavar="NAME", help="The solver that wrote the proof or trace.")] = None,
    meta: Annotated[Path | None, Option(metavar="FILE", help="Families and answers: GBD's meta.db or CSV.")] = None,
    names: NamesOption = None,
    sticky_vars: StickyVarsOption = STICKINESS["sticky_vars"].default,
    sticky_by: StickyByOption = STICKINESS["sticky_by"].default,
    label: LabelOption = None,
    db: DbOption = DATABASE,
) -> None:
    """Store another solver's proof or levels, other databases, dumps of the original, GBD's families, or names."""
    is_a_search = bool(lrat or levels)
    needs_instance = is_a_search or bool(names)
    kinds_given = [bool(files), bool(meta), needs_instance].count(True)
    has_stray_solver = bool(solver) and not is_a_search
    if kinds_given != 1 or needs_instance != bool(instance) or has_stray_solver:
        raise UsageError(f"Give one of: {CHOICES}.")

    search_options: dict[str, Any] = {
        "sticky_vars": sticky_vars,
        "sticky_by": sticky_by,
        "label": label,
        "solver": solver,
        "names": names,
    }
    if lrat and instance:
        run_id = tracker.import_proof(lrat, instance, db, levels=levels, **search_options)
        _report_search(run_id, db)
    elif levels and instance:
        run_id = tracker.import_levels(levels, instance, db, **search_options)
        _report_search(run_id, db)
    elif files and not any(map(_is_database, files)):
        _import_dumps(files, label, db)
    elif label:
        raise UsageError(
            "--label names a new run. Merged runs keep their own labels, and --meta and --names add no run."
        )
    elif names and instance:
        _import_names(names, instance, db)
    elif files:
        _import_databases(files, db)
    elif meta:
        _import_meta(meta, db)


def _is_database(file: Path) -> bool:
    """Return whether a file is a DuckDB database. Raise `UsageError` if it is a compressed one, or one of SQLite."""
    from solver.files.archives import read_blocks
    from tracker.importing.gbd_files import SQLITE, first_bytes

    start = first_bytes(file)
    if not start:
        return False
    unpacked_start = next(read_blocks(file, size=len(start)), b"")
    if unpacked_start.startswith(SQLITE):
        raise UsageError(f"{file} is a SQLite database. If it is GBD's, give it to --meta.")
    if _starts_like_duckdb(unpacked_start) and not _starts_like_duckdb(start):
        raise UsageError(f"{file} is a compressed database. Unpack it first.")
    return _starts_like_duckdb(start)


def _starts_like_duckdb(start: bytes) -> bool:
    return start[8:12] == b"DUCK"  # after a checksum of 8 bytes


def _report_search(run_id: int, db: Path) -> None:
    """Print what the run of an imported proof or trace holds, and which query to try next."""
    run = queries.query("FROM runs", db, runs=run_id).iloc[0]
    is_proof = run["source"] == "proof"
    has_stickiness = "stickiness" in run["measures"].split(",")
    parts = []
    if is_proof:
        reason = f" ({run['reason']})" if isinstance(run["reason"], str) else ""
        parts.append(f"{run['learnt_clauses']:,} added clauses: {run['status']}{reason}")
    if has_stickiness:
        parts.append(f"stickiness of {run['sticky_coverage']} ({run['sticky_vars']:,} variables)")
    print(f"Imported run {run_id}, with {'; and '.join(parts)}.")
    if is_proof and run["learnt_clauses"]:
        print(f"Next: track query life-by-size --run {run_id}{db_flag(db)}")
    elif has_stickiness:
        print(f"Next: track query stickiest --run {run_id}{db_flag(db)}")


def _import_dumps(files: list[Path], label: str | None, db: Path) -> None:
    run_ids = tracker.import_dump(files, db, label=label)
    for run_id in run_ids:
        print(f"Imported run {run_id}.")
    print(f"Next: track query by-glue --run {','.join(map(str, run_ids))}{db_flag(db)}")


def _import_names(names: Path, instance: Path, db: Path) -> None:
    run_ids = tracker.import_names(names, instance, db)
    latest = run_ids[-1]
    sql = "SELECT count(*), count(DISTINCT var_group) FROM variable_names"
    variables, groups = queries.query(sql, db, runs=latest).iloc[0]
    print(f"Named {variables:,} variables, in {groups:,} {plural('group', groups)}, for run {spans(run_ids)}.")
    print(f"Next: track query group-stickiness --run {latest}{db_flag(db)}")


def _import_databases(files: list[Path], db: Path) -> None:
    added = len(tracker.import_database(files, db))
    print(f"Imported {added:,} {plural('run', added)}.")
    print(f"Next: track runs{db_flag(db)}")


def _import_meta(meta: Path, db: Path) -> None:
    formulas = tracker.import_meta(meta, db)
    sql = "SELECT count(*), count(gbd.gbd_hash), count(runs.gbd_hash) FROM runs LEFT JOIN gbd USING (gbd_hash)"
    runs, described, hashed = queries.query(sql, db).iloc[0]
    print(f"Imported what is known of {formulas:,} formulas. GBD now describes {described:,} of the {runs:,} runs.")
    if hashed < runs:
        print(f"Runs without a GBD hash: {runs - hashed:,}. Dumps, unreadable files and runs of 0.1.0 have none.")
    print(f"Next: track query by-family{db_flag(db)}")
