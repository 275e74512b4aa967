"""`track clause`: the life of one learnt clause."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import queries
from queries.errors import DatabaseError, UsageError
from queries.spans import spans
from tracker.cli.database import DATABASE, recovered
from tracker.cli.parameters import ColumnsOption, DbOption, Format, FormatOption, WhereOption
from tracker.cli.parsing import chosen_runs
from tracker.cli.terminal import show

if TYPE_CHECKING:
    import pandas as pd


def clause(
    idx: Annotated[int, Argument(metavar="IDX", min=0, max=2**62, help="As in `track query top-clauses`.")],
    run: Annotated[int | None, Option(metavar="RUN", help="By default the latest that has clauses.")] = None,
    where: WhereOption = None,
    format: FormatOption = Format.table,
    db: DbOption = DATABASE,
    columns: ColumnsOption = None,
) -> None:
    """Show one clause's life: its birth, each round, its death."""
    from analysis.reports.tables import readable, records

    if where:
        run = _only_run_with_clauses(run, where, db)
    frame = queries.query("clause", recovered(db), runs=run, params={"idx": idx})
    run_row = queries.query("FROM runs", db, runs=frame.attrs["runs"]).iloc[0]
    if frame.empty:
        raise _no_such_clause(idx, run_row, db)
    if columns or format not in (Format.table, Format.summary):
        show(frame, format, columns=columns)
        return
    last_round = dict(zip(frame.columns, records(frame)[-1], strict=True))
    facts = {"Clause": f"{idx} of run {run_row['run_id']}: {run_row['instance']}, {run_row['solver']}"}
    facts |= _facts_of_life(last_round)
    rounds = frame.loc[:, "cleanno":"cost"].dropna(axis="columns", how="all")
    show(rounds, format, [(name, readable(text)) for name, text in facts.items()])


def _only_run_with_clauses(run: int | None, where: list[str], db: Path) -> int:
    """Return the run with clauses that --run and --where choose. Raise `UsageError` unless there is exactly one."""
    chosen = chosen_runs(None if run is None else [str(run)], where)
    run_ids = queries.query("SELECT DISTINCT run_id FROM data", recovered(db), runs=chosen)["run_id"].tolist()
    if len(run_ids) != 1:
        found = f"run {spans(sorted(run_ids))}" if run_ids else "none"
        raise UsageError(f"A clause belongs to one run, but of those with clauses --where chooses {found}.")
    return run_ids[0]


def _no_such_clause(idx: int, run_row: "pd.Series", db: Path) -> DatabaseError:
    """Return the error for a clause that a run lacks, which names the nearest one that it has."""
    run_id = int(run_row["run_id"])
    sql = "SELECT idx FROM data ORDER BY abs(idx - $idx), idx LIMIT 1"
    nearest = queries.query(sql, db, runs=[run_id], params={"idx": idx})["idx"].iloc[0]
    clause_rate = run_row.fillna(1)["clause_rate"]  # an imported run may have none
    sample = " It kept rows for a sample of its clauses." if clause_rate < 1 else ""
    return DatabaseError(f"Run {run_id} has no clause {idx}.{sample} The nearest is {nearest}.")


def _facts_of_life(row: dict[str, Any]) -> dict[str, str]:
    """Return what is known of a clause as a whole, in words and by heading. `row` is that of its last round."""
    facts = {}
    if row["born"]:
        facts["Born"] = _birth(row)
    facts["Literals"] = row["literals"] or "not stored; --measure literals stores them"
    if row["names"]:
        facts["Names"] = row["names"]
    if row["features"]:
        facts["Features"] = row["features"]
    if row["in_core"] is not None:
        facts["Proof"] = f"in the core, used {row['core_uses']} times" if row["in_core"] else "not in the core"
    if row["spared"]:
        facts["Spared"] = "in the sample that no cleaning drops"
    if row["born"]:
        facts["Died"] = _death(row)
    return facts


def _birth(row: dict[str, Any]) -> str:
    at_birth = {"size": row["birth_size"], "glue": row["birth_glue"]}
    known = ", ".join(f"{name} {value}" for name, value in at_birth.items() if value)
    return f"at conflict {row['born']}, with {known}"


def _death(row: dict[str, Any]) -> str:
    if row["birth_size"] == 1:
        return "at birth, as a unit that stays assigned"
    if row["deleted"]:
        return f"at conflict {row['died']}, in round {row['cleanno']}"
    return "never"
