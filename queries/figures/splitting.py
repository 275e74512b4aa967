"""`--split`: any figure, once for each value that the runs have in a column."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import pandas as pd

from queries.choice import Choice, Runs, in_order, text_of
from queries.errors import NoRowsError
from queries.reader import Message, Reader

T = TypeVar("T")


def groups_of_runs(reader: Reader, runs: Runs, column: str) -> dict[Any, Choice]:
    """Return the runs for each value of the column, as `--where` would choose them with that value."""
    value_of_run = reader.values_of(column, reader.choose(runs))
    members: dict[Any, list[int]] = {value: [] for value in in_order(value_of_run.values())}
    for run_id, value in value_of_run.items():
        members[value].append(run_id)
    all_runs = tuple(value_of_run)
    return {value: Choice(among=tuple(run_ids), split_from=all_runs) for value, run_ids in members.items()}


def for_each_group(reader: Reader, runs: Runs, column: str, make: Callable[[Runs], T]) -> dict[Any, T]:
    """Return what `make` gives for each group of the runs. A group that lacks the rows is left out, with a warning.

    Each message is told once. If it concerns only some of the groups, it names them.
    """
    groups = groups_of_runs(reader, runs, column)
    if not groups:
        raise NoRowsError("There is no run to split. Make one with `track run FILE`.")
    results = {}
    failures = []
    concerned: dict[Message, list[Any]] = {}
    for value, choice in groups.items():
        with reader.holding_messages() as messages:
            try:
                results[value] = make(choice)
            except NoRowsError as error:
                failures.append(error)
                reader.warn(f"Left out. {error}")
        for message in dict.fromkeys(messages):
            concerned.setdefault(message, []).append(value)
    if not results:
        raise failures[0]

    for message, values in concerned.items():
        if len(values) < len(groups):
            message = message._replace(text=f"With {group_name(column, *values)}: {message.text}")
        reader.tell(message)
    return results


def group_name(column: str, *values: Any) -> str:
    """Name the groups with these values as `--where` takes them: family=a,b."""
    return f"{column}={','.join(map(text_of, values))}"


def table_by_group(reader: Reader, runs: Runs, split: str | None, make: Callable[[Runs], pd.DataFrame]) -> pd.DataFrame:
    """Return the table that `make` gives for these runs. With `split`, stack the tables of their groups."""
    if split is None:
        return make(runs)
    table = stacked(for_each_group(reader, runs, split, make), split)
    table.attrs.update(warnings=list(reader.warnings), notices=list(reader.notices))
    return table


def stacked(tables: Mapping[Any, pd.DataFrame], column: str) -> pd.DataFrame:
    """Put the groups' tables one below the other, with each group's value in a first column of this name."""
    # A figure may have a column of that name already. It stays, under another name, if it says something else.
    says_more = any(column in table and not _holds_only(table[column], value) for value, table in tables.items())
    pieces = []
    for value, table in tables.items():
        if says_more:
            piece = table.rename(columns={column: f"{column}_of_row"})
        else:
            piece = table.drop(columns=column, errors="ignore")
        piece.insert(0, column, pd.Series([value] * len(piece), index=piece.index, dtype=object))
        piece.attrs = {}
        pieces.append(piece)

    filled = [piece for piece in pieces if len(piece)]
    whole = pd.concat(filled or pieces[:1], ignore_index=True)  # an empty piece still has the columns
    whole[column] = whole[column].convert_dtypes()
    whole.attrs = _merged_attrs([table.attrs for table in tables.values()])
    return whole


def _holds_only(column: pd.Series, value: Any) -> bool:
    if value is None:
        return bool(column.isna().all())
    return bool(column.isin([value]).all())


def _merged_attrs(all_attrs: list[dict[Any, Any]]) -> dict[Any, Any]:
    """Return the `attrs` that the groups' tables share, and under `runs` the runs of them all."""
    first, *others = all_attrs
    merged = {name: value for name, value in first.items() if all(attrs.get(name) == value for attrs in others)}
    if "runs" in first:
        merged["runs"] = sorted({run_id for attrs in all_attrs for run_id in attrs["runs"]})
    return merged
