"""Compares runs whose variables are matched by their names, whatever their numbers."""

from collections.abc import Sequence
from itertools import combinations

import pandas as pd

from analysis.pairs import figures_of, obstacle, row_of, tidy
from queries.errors import DatabaseError, UsageError
from queries.figures.names import HOW_TO_NAME, names_and_groups
from queries.figures.sim_by_name import common_names, sticks_by_name
from queries.figures.similarity import warn_of
from queries.reader import Reader
from queries.spans import spans
from queries.storage.rows import Row
from queries.variables import parse_variables


class _UnmatchedError(DatabaseError):
    """Says why two runs cannot be compared."""


def compare_by_name(reader: Reader, runs: Sequence[int], listed: str | None, first: bool, strict: bool) -> pd.DataFrame:
    """Each two of these runs, which have stickiness. `listed` narrows the variables, as the first run knows them.

    Runs and pairs that cannot be compared are left out, or with `strict` refused.
    """
    about = {run: reader.run_row(run) for run in runs}
    run_on = {row["instance_hash"]: run for run, row in about.items()}
    names = {formula: set(names_and_groups(reader, run)[0].values()) for formula, run in run_on.items()}
    named = [run for run in runs if names[about[run]["instance_hash"]]]
    if nameless := [run for run in runs if run not in named]:
        if strict or len(named) < 2:
            raise DatabaseError(f"The formula of run {nameless[0]} has no names. {HOW_TO_NAME}")
        reader.warn(f"Left out for lack of names: run {spans(sorted(nameless))}.")
    if listed is not None:
        chosen = _names_in(reader, named[0], listed)
        names = {formula: own & chosen for formula, own in names.items()}
    rows, causes = [], []
    for a, b in combinations((about[run] for run in named), 2):
        try:
            rows.append(_pair(reader, a, b, names[a["instance_hash"]] & names[b["instance_hash"]], first))
        except _UnmatchedError as error:
            causes.append(str(error))
    if causes and (strict or not rows):
        raise DatabaseError(causes[0])
    if causes:
        reader.note(f"Left out: {len(causes):,} of the {len(rows) + len(causes):,} pairs. {causes[0]}")
    pairs = pd.DataFrame(rows)
    warn_of(reader, pairs, by_name=True)
    return tidy(pairs)


def _names_in(reader: Reader, run_id: int, listed: str) -> set[str]:
    names, groups = names_and_groups(reader, run_id)
    ranges, named = parse_variables(listed, names, groups, UsageError)
    in_ranges = {name for variable, name in names.items() if any(first <= variable <= last for first, last in ranges)}
    return in_ranges | {names[variable] for variable in named}


def _pair(reader: Reader, a: Row, b: Row, shared: set[str], first: bool) -> Row:
    """`shared` are the names that both formulas have."""
    run_ids = sorted((a["run_id"], b["run_id"]))
    both, watched = f"Runs {run_ids[0]} and {run_ids[1]}", common_names(reader, run_ids) & shared
    if cause := obstacle(a, b, matched=True):
        raise _UnmatchedError(cause)
    if len(shared) < 2:
        raise _UnmatchedError(f"{both} have fewer than two names to be matched by. See the view variable_names.")
    if len(watched) < 2:
        found = f"both watched only {len(watched)} of the {len(shared):,} names that they share"
        raise _UnmatchedError(f"{both} {found}. Repeat them with --sticky-vars named.")
    loaded = [sticks_by_name(reader, run_id, watched) for run_id in run_ids]
    is_sample = len(watched) < len(shared) and "list" not in (a["sticky_coverage"], b["sticky_coverage"])
    coverage = f"by name ({len(watched)} of {len(shared)} shared)"
    return row_of(a, b, figures_of(loaded, coverage, len(shared) if is_sample else None, first))
