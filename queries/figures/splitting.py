"""`--split`: any figure, once for each value that the runs have in a column."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import pandas as pd

from queries.choice import Choice, Runs, in_order, text_of
from queries.errors import NoRowsError
from queries.reader import Message, Reader

Result = TypeVar("Result")


def groups_of_runs(reader: Reader, runs: Runs, column: str) -> dict[Any, Choice]:
    """For each value of the column, its runs: those that `--where` would choose with that value."""
    values = reader.values_of(column, reader.choose(runs))
    members: dict[Any, list[int]] = {value: [] for value in in_order(values.values())}
    for run, value in values.items():
        members[value].append(run)
    whole = tuple(values)
    return {value: Choice(among=tuple(run_ids), split_from=whole) for value, run_ids in members.items()}


def for_each_group(reader: Reader, runs: Runs, column: str, make: Callable[[Runs], Result]) -> dict[Any, Result]:
    """What `make` gives for each group of the runs. A group that lacks the rows for it is left out, with a warning."""
    groups = groups_of_runs(reader, runs, column)
    results, failures = {}, []
    concerned: dict[Message, dict[Any, None]] = {}
    for value, choice in groups.items():
        with reader.holding_messages() as messages:
            try:
                results[value] = make(choice)
            except NoRowsError as error:
                failures.append(error)
                reader.warn(f"Left out. {error}")
        for message in messages:
            concerned.setdefault(message, {})[value] = None
    if not results:
        raise failures[0] if failures else NoRowsError("There is no run to split. Make one with `track run FILE`.")
    for message, values in concerned.items():
        if len(values) < len(groups):
            message = message._replace(text=f"With {group_name(column, *values)}: {message.text}")
        reader.tell(message)
    return results


def group_name(column: str, *values: Any) -> str:
    """As `--where` takes it."""
    return f"{column}={','.join(map(text_of, values))}"


def table_by_group(reader: Reader, runs: Runs, split: str | None, make: Callable[[Runs], pd.DataFrame]) -> pd.DataFrame:
    """The table that `make` gives for these runs; or with `split`, those of their groups, one below the other."""
    if split is None:
        return make(runs)
    table = stacked(for_each_group(reader, runs, split, make), split)
    table.attrs.update(warnings=list(reader.warnings), notices=list(reader.notices))
    return table


def stacked(tables: Mapping[Any, pd.DataFrame], column: str) -> pd.DataFrame:
    """One table, whose first column holds each group's value. Its `attrs` are those that the groups share."""
    # A figure may have a column of that name already. It stays, under another name, if it says something else.
    differs = any(column in table and not _holds_only(table[column], value) for value, table in tables.items())
    parts = []
    for value, table in tables.items():
        part = (
            table.rename(columns={column: f"{column}_of_row"})
            if differs
            else table.drop(columns=column, errors="ignore")
        )
        part.insert(0, column, pd.Series([value] * len(part), part.index, object))
        part.attrs = {}
        parts.append(part)
    whole = pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)
    whole[column] = whole[column].convert_dtypes()
    first, *others = (table.attrs for table in tables.values())
    whole.attrs = {name: value for name, value in first.items() if all(own.get(name) == value for own in others)}
    if "runs" in first:
        whole.attrs["runs"] = sorted({run for own in (first, *others) for run in own["runs"]})
    return whole


def _holds_only(column: pd.Series, value: Any) -> bool:
    return bool(column.isna().all() if value is None else column.isin([value]).all())
