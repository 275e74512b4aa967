"""Reads a stored run round by round: what a cleaning knew of each clause, and what the clause did in the next round."""

import json
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from analysis.rules.columns import COLUMNS, OF_WORK, Columns, History, matches
from queries.figures.declaration import PART
from queries.figures.needs import Needs, feature_needs
from queries.reader import Reader, explained
from queries.spans import among

SAVINGS = ("props", "bogoprops", "decisions")
# What a clause's worth in a round may be counted in, and the column that holds it.
TARGETS = {name: name for name in (*SAVINGS, "conflicts", "used", "implied")} | {"core": "in_core"}
WORTH = {"conflicts": "conflicts", "used": "uses", "implied": "implications", "core": "clauses of the core"}
BATCH_ROWS = 2_000_000
# What is read of one run. Features see only the columns that a cleaning could know.
STORED_ROWS = f"""
    SELECT COLUMNS(name -> name IN {{columns}})
    FROM (SELECT d.* EXCLUDE (run_id, deleted, lead_props), born, birth_size, birth_glue, c.conflicts AS now, in_core,
                 {PART} AS part
          FROM (FROM data WHERE run_id = $run AND cleanno BETWEEN $first AND $last) d
          LEFT JOIN (FROM clauses WHERE run_id = $run) USING (idx)
          LEFT JOIN (FROM cleanings WHERE run_id = $run) c USING (cleanno)
          LEFT JOIN (FROM proof_use WHERE run_id = $run) USING (idx))
    ORDER BY cleanno, idx"""
ALWAYS_READ = ("cleanno", "idx", "born", "now", "part", "spared", "used")


class Step(NamedTuple):
    """The clauses that went from one round into the next."""

    known: Columns
    next: Columns  # their `cleanno`, their `part` and the outcomes that were asked for, in that next round


def stored_features(reader: Reader, run_ids: Sequence[int]) -> list[str]:
    sql = f"SELECT DISTINCT name FROM clause_features WHERE {among(run_ids)} ORDER BY 1"
    return [name for (name,) in reader.raw.execute(sql).fetchall()]


def need_of_target(counter: str) -> str:
    """What a run must have, for a clause's worth to be counted in this."""
    return "data proof_use.in_core" if counter == "core" else f"data.{TARGETS[counter]}"


def needs_of(reader: Reader, columns: Collection[str]) -> Needs:
    """What a run must have been asked for, to have these columns of a keep rule."""
    features = feature_needs(reader, set(columns).difference(COLUMNS))
    return features if set(columns).isdisjoint(OF_WORK) else features | {"data.cost"}


def read_rounds(
    reader: Reader, run_id: int, wanted: Sequence[str], counter: str = "props", outcomes: Collection[str] = ()
) -> Iterator[tuple[Columns, Columns]]:
    """For each round, the wanted columns of a keep rule; and the rows as they are stored, with the `outcomes`."""
    sql = f"SELECT cleanno, count(*) AS n FROM data WHERE run_id = {int(run_id)} GROUP BY 1 ORDER BY 1"
    sizes, columns = reader.select(sql, None), [*ALWAYS_READ, counter, *outcomes, *set(wanted).intersection(COLUMNS)]
    sql = "SELECT idx, value FROM clause_features WHERE name = $name ORDER BY idx"
    own = {name: reader.select(sql, [run_id], {"name": name}) for name in wanted if name not in COLUMNS}
    history = History(counter)
    for _, batch in sizes.groupby(sizes["n"].cumsum() // BATCH_ROWS):
        table = _stored_rows(reader, run_id, columns, batch["cleanno"].iloc[0], batch["cleanno"].iloc[-1])
        for start, end in pairwise([0, *batch["n"].cumsum()]):
            rows = {name: column[start:end] for name, column in table.items()}
            for name, values in own.items():
                here, there = matches(rows["idx"], values["idx"].to_numpy())
                rows[name] = np.ma.masked_all(end - start)
                rows[name][here] = values["value"].to_numpy(float, na_value=np.nan)[there]
            rows = {name: column if np.ma.is_masked(column) else np.ma.getdata(column) for name, column in rows.items()}
            yield history.advance(rows["now"], rows, wanted), rows


def _stored_rows(reader: Reader, run_id: int, columns: list[str], first: int, last: int) -> Any:
    values = {"run": int(run_id), "first": int(first), "last": int(last)}
    with explained():
        return reader.raw.execute(STORED_ROWS.format(columns=columns), values).fetchnumpy()


def steps(
    reader: Reader, run_id: int, wanted: Sequence[str], counter: str, spared_only: bool, outcomes: Collection[str] = ()
) -> Iterator[Step]:
    for (known, rows), (_, later) in pairwise(read_rounds(reader, run_id, wanted, counter, outcomes)):
        here, there = matches(rows["idx"], later["idx"])
        if spared_only:
            spared = np.ma.filled(rows["spared"][here], False)
            here, there = here[spared], there[spared]
        if len(here) and later["cleanno"][0] == rows["cleanno"][0] + 1:
            yield Step(
                {name: column[here] for name, column in known.items()},
                {name: later[name][there] for name in ("cleanno", "part", *outcomes)},
            )


def has_spared_sample(run: Any) -> bool:
    return options_of(run).get("spare_rate", 0) > 0


def is_censored(run: Any) -> bool:
    """Whether a policy chose the clauses whose next round the run can show."""
    blind = options_of(run).get("cleaning") in ("none", "random") and not isinstance(run.keep_by, str)
    return not (blind or has_spared_sample(run))


def options_of(run: Any) -> dict[str, Any]:
    return json.loads(run.options) if isinstance(run.options, str) else {}
