"""The commands that move rows in and out of the database."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import queries
import tracker
from queries.errors import UsageError
from queries.spans import spans
from queries.texts import printable
from tracker.cli import flags as f
from tracker.cli.display import db_flag


def export(
    table: Annotated[str, Argument(metavar="[TABLE]", help="A table or view, or all for a folder of them.")] = "data",
    out: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Else standard output.")] = None,
    format: Annotated[str | None, Option(metavar="csv|parquet|sql", help="Else the file's ending.")] = None,
    run: f.Runs = None,
    where: f.Where = None,
    db: f.Db = f.DATABASE,
) -> None:
    """Write a table as CSV, Parquet or the original's INSERT lines."""
    queries.export(out or sys.stdout, f.recovered(db), table=table, format=format, runs=f.chosen_runs(run, where))
    if out and str(out) != "-":
        print(f"Wrote {printable(out)}", file=sys.stderr)


def import_(
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE]...", help="Other gluetrack databases, or dumps of the original.")
    ] = None,
    lrat: Annotated[Path | None, Option(metavar="PROOF", help="A proof in LRAT or FRAT, text or binary.")] = None,
    levels: Annotated[Path | None, Option(metavar="FILE", help="A trace: one decision level per line.")] = None,
    instance: Annotated[Path | None, Option(metavar="FILE", help="The formula of the proof, trace or names.")] = None,
    solver: Annotated[str | None, Option(metavar="NAME", help="The solver that wrote the proof or trace.")] = None,
    meta: Annotated[Path | None, Option(metavar="FILE", help="Families and answers: GBD's meta.db or CSV.")] = None,
    names: f.Names = None,
    sticky_vars: f.StickyVars = "1024",
    sticky_by: f.StickyBy = "variable",
    label: f.Label = None,
    db: f.Db = f.DATABASE,
) -> None:
    """Store another solver's proof or levels, other databases, dumps of the original, GBD's families, or names."""
    search = bool(lrat or levels)
    of_formula = search or bool(names)
    if (
        [bool(files), bool(meta), of_formula].count(True) != 1
        or of_formula != bool(instance)
        or (solver and not search)
    ):
        choices = (
            "databases or dumps; --meta FILE; or --lrat PROOF, --levels FILE or --names FILE, with --instance FILE"
        )
        raise UsageError(f"Give one of: {choices}.")
    named: dict[str, Any] = {"sticky_vars": sticky_vars, "sticky_by": sticky_by, "label": label, "solver": solver}
    named["names"] = names
    if lrat and instance:
        _say_imported(tracker.import_proof(lrat, instance, db, levels=levels, **named), db)
    elif levels and instance:
        _say_imported(tracker.import_levels(levels, instance, db, **named), db)
    elif files and not any(map(_is_database, files)):
        run_ids = tracker.import_dump(files, db, label=label)
        for run_id in run_ids:
            print(f"Imported run {run_id}.")
        print(f"Next: track query by-glue --run {','.join(map(str, run_ids))}{db_flag(db)}")
    elif label:
        raise UsageError(
            "--label names a new run. Merged runs keep their own labels, and --meta and --names add no run."
        )
    elif names and instance:
        _say_named(tracker.import_names(names, instance, db), db)
    elif files:
        added = len(tracker.import_database(files, db))
        print(f"Imported {added:,} run{'s' * (added != 1)}.\nNext: track runs{db_flag(db)}")
    elif meta:
        _say_described(tracker.import_meta(meta, db), db)


def _is_database(file: Path) -> bool:
    from solver.files.archives import read_blocks
    from tracker.importing.meta import SQLITE, first_bytes

    plain = first_bytes(file)
    start = next(read_blocks(file, size=len(plain)), b"") if plain else b""
    if start.startswith(SQLITE):
        raise UsageError(f"{file} is a SQLite database. If it is GBD's, give it to --meta.")
    if start[8:12] == b"DUCK" != plain[8:12]:
        raise UsageError(f"{file} is a compressed database. Unpack it first.")
    return plain[8:12] == b"DUCK"


def _say_imported(run_id: int, db: Path) -> None:
    run = queries.query("FROM runs", db, runs=run_id).iloc[0]
    parts = []
    if run["source"] == "proof":
        ending = run["status"] + (f" ({run['reason']})" if isinstance(run["reason"], str) else "")
        parts.append(f"{run['learnt_clauses']:,} added clauses: {ending}")
    if "stickiness" in run["measures"]:
        parts.append(f"stickiness of {run['sticky_coverage']} ({run['sticky_vars']:,} variables)")
    print(f"Imported run {run_id}, with {'; and '.join(parts)}.")
    if "stickiness" in run["measures"] or run["learnt_clauses"]:
        name = "life-by-size" if run["source"] == "proof" and run["learnt_clauses"] else "stickiest"
        print(f"Next: track query {name} --run {run_id}{db_flag(db)}")


def _say_named(run_ids: list[int], db: Path) -> None:
    sql = "SELECT count(*), count(DISTINCT var_group) FROM variable_names"
    variables, groups = queries.query(sql, db, runs=run_ids[-1]).iloc[0]
    print(f"Named {variables:,} variables, in {groups:,} group{'s' * int(groups != 1)}, for run {spans(run_ids)}.")
    print(f"Next: track query group-stickiness --run {run_ids[-1]}{db_flag(db)}")


def _say_described(formulas: int, db: Path) -> None:
    sql = "SELECT count(*), count(gbd.gbd_hash), count(runs.gbd_hash) FROM runs LEFT JOIN gbd USING (gbd_hash)"
    runs, described, hashed = queries.query(sql, db).iloc[0]
    print(f"Imported what is known of {formulas:,} formulas. GBD now describes {described:,} of the {runs:,} runs.")
    if hashed < runs:
        print(f"Runs without a GBD hash: {runs - hashed:,}. Dumps, unreadable files and runs of 0.1.0 have none.")
    print(f"Next: track query by-family{db_flag(db)}")


def delete(run_ids: Annotated[list[str], Argument(metavar="RUN...")], db: f.Db = f.DATABASE) -> None:
    """Remove runs, with all their rows."""
    chosen = f.numbers(",".join(run_ids), "RUN")
    queries.delete_runs(chosen, f.recovered(db))
    print(f"Deleted run {', '.join(map(str, chosen))}.")
