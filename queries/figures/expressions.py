"""The expressions that a user gives a figure as `x` or `fixed`: their SQL, what they read, and how their values lie."""

from decimal import ROUND_FLOOR, Context
from functools import cache
from typing import NamedTuple

import duckdb
import numpy as np

from queries.errors import DatabaseError, NoRowsError, UsageError, suggestion
from queries.figures.declaration import Parameter, Request
from queries.figures.needs import Needs, feature_needs
from queries.figures.rounds import view, where
from queries.figures.wording import band
from queries.guard import check_expression, names_in
from queries.reader import Reader, explained
from queries.texts import literal
from queries.views import OF_A_BIRTH, VIEWS

X = {"x": Parameter(("glue",), "SQL on the columns of clause_rounds, recent_use and the stored features", str)}
PLAIN = ("glue", "size")  # whole numbers from 1 up, whose bands are fixed
RECENT_USE = "recent_use"  # a clause's uses in the round before
FEATURE = "feature_"  # in front of a stored feature's name, which it needs only if a column has that name too
COLUMNS = (*VIEWS["clause_rounds"].columns, RECENT_USE)
KNOWN_BEFORE = {*PLAIN, *OF_A_BIRTH, RECENT_USE, "newborn", "spared", "run_id", "cleanno", "idx", "mode", "weight"}
KNOWN_BEFORE |= {"last_complete", "instance", "family", "solver"}
MOST_VALUES, SAMPLE = 24, 20_000  # an x with more values, in a sample of this many rows, is pooled into bands
BAND_STARTS = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98]  # as quantiles


class Expression(NamedTuple):
    sql: str  # gives a number, or NULL
    names: frozenset[str]  # of the columns and features that it reads, in lower case

    @property
    def hindsight(self) -> list[str]:
        """The columns that it reads, and that are known only once the round is over."""
        return sorted(self.names.intersection(COLUMNS) - KNOWN_BEFORE)


class Spread(NamedTuple):
    """How an expression's values lie in the chosen rows."""

    is_positive: bool = True
    starts: tuple[float, ...] = ()  # of its bands; it has none if its values are few


@cache
def parsed(text: str) -> Expression:
    if (name := text.strip().lower()) in PLAIN:
        return Expression(name, frozenset([name]))
    if not name:
        raise UsageError('An expression is empty. Give one such as x=size or x="size / glue".')
    with explained(), duckdb.connect() as raw:
        sql = check_expression(raw, text)
        names = frozenset(names_in(raw, sql)[0])
    return Expression(f"if(isfinite(({sql})::DOUBLE), ({sql})::DOUBLE, NULL)", names)


def as_expression(feature: str) -> str:
    """How an expression names this stored feature."""
    is_keyword = duckdb.tokenize(feature)[0][1] != duckdb.token_type.identifier
    return FEATURE + feature if is_keyword or feature.lower() in COLUMNS else feature


def expressions(ask: Request) -> dict[str, Expression]:
    """Those of the request, under the names of their parameters."""
    return {name: parsed(ask[name]) for name in ("x", "fixed") if ask[name] is not None}


def features_read(reader: Reader, ask: Request) -> list[Needs]:
    """The stored features that the request's expressions read. A run must have them all."""
    names = {name for expression in expressions(ask).values() for name in expression.names}.difference(COLUMNS)
    spellings = {spelling for name in names for spelling in (name, name.removeprefix(FEATURE))}
    return [feature_needs(reader, spellings)] if names else []


def spread(ask: Request, name: str = "x") -> Spread:
    return ask.found.get(name, Spread())


def rows_with_expressions(ask: Request) -> str:
    """The FROM of a SELECT: the rows of clauses and rounds, with whatever else the request's expressions read."""
    names = frozenset().union(*(expression.names for expression in expressions(ask).values()))
    lines = [view(ask, births=not names.isdisjoint(OF_A_BIRTH))]
    if RECENT_USE in names:
        earlier = f"SELECT run_id, idx, cleanno + 1 AS cleanno, used AS {RECENT_USE} FROM data WHERE {ask.chosen}"
        lines.append(f"LEFT JOIN ({earlier}) USING (run_id, idx, cleanno)")
    for name in sorted(names.difference(COLUMNS)):
        spellings = ", ".join(map(literal, dict.fromkeys([name, name.removeprefix(FEATURE)])))
        alias = name.replace('"', '""')
        values = f'SELECT run_id, idx, value AS "{alias}" FROM clause_features WHERE {ask.chosen}'
        lines.append(f"LEFT JOIN ({values} AND lower(name) IN ({spellings})) USING (run_id, idx)")
    return "\n        ".join(lines)


def banded_x(ask: Request) -> str:
    """The lowest value of the band that holds x, or x itself where it is not pooled."""
    sql, starts = parsed(ask["x"]).sql, spread(ask).starts
    if sql in PLAIN:
        return ask.band(sql)
    if not starts or ask["bands"] == "false":
        return sql
    cases = " ".join(f"WHEN {sql} >= {start!r}::DOUBLE THEN {start!r}::DOUBLE" for start in reversed(starts))
    return f"CASE {cases} END"


def name_of_cell(ask: Request, x: str, value: float, joint: str = " to ") -> str:
    """The values that a cell of a curve along x holds. A band of an expression ends just below the next one's start.

    `joint` stands between the ends of a band of glue or size.
    """
    if parsed(x).sql in PLAIN:
        return band(int(value), ask["bands"], joint)
    starts = () if ask["bands"] == "false" else spread(ask).starts
    later = [start for start in starts if start > value]
    if not starts:
        return f"{value:g}"
    return f"{value:g} to {later[0]:g}" if later else f"{value:g} up"


def check_expressions(reader: Reader, ask: Request) -> Request:
    """Refuses unknown names, warns of hindsight, and finds each expression's `Spread`."""
    own = {name: expression for name, expression in expressions(ask).items() if expression.sql not in PLAIN}
    for expression in own.values():
        _check_names(reader, ask, expression)
    found = {}
    for name, expression in own.items():
        if late := ", ".join(expression.hindsight):
            reader.warn(f"{ask[name]} reads {late}, which is known only when the round is over. That is hindsight.")
        found[name] = _spread_of(reader, ask, name)
    return ask.with_found(**found)


def _check_names(reader: Reader, ask: Request, expression: Expression) -> None:
    sql = f"SELECT DISTINCT lower(name) FROM clause_features WHERE {ask.chosen}"
    stored = [name for (name,) in reader.raw.execute(sql).fetchall()]
    unknown = sorted(expression.names.difference(COLUMNS, stored, (FEATURE + name for name in stored)))
    if not unknown:
        return
    hint = suggestion(unknown[0], [*COLUMNS, *stored], "`track tables clause_rounds` lists the columns.")
    raise DatabaseError(f"There is no column or stored feature {unknown[0]!r}. {hint}")


def _spread_of(reader: Reader, ask: Request, name: str) -> Spread:
    value = parsed(ask[name]).sql
    sql = f"""SELECT min({value}), min_by({value}, hash(idx, cleanno, {value}), {SAMPLE})
              FROM {rows_with_expressions(ask)} WHERE {where(ask)} AND {value} IS NOT NULL"""
    if sql not in reader.remembered:
        reader.remembered[sql] = reader.raw.execute(sql).fetchall()[0]
    lowest, sample = reader.remembered[sql]
    if lowest is None:
        raise NoRowsError(f"{ask[name]} is NULL for every clause of the chosen runs.")
    if len(set(sample)) <= MOST_VALUES:
        return Spread(lowest > 0)
    starts = np.unique(np.quantile(sample, BAND_STARTS, method="lower"))
    return Spread(lowest > 0, _rounded_down([lowest, *starts[starts > lowest]]))


def _rounded_down(starts: list[float]) -> tuple[float, ...]:
    """To the fewest significant digits, from two up, that keep them apart."""
    for digits in range(2, 17):
        rounded = tuple(float(Context(digits, ROUND_FLOOR).create_decimal(repr(float(start)))) for start in starts)
        if len(set(rounded)) == len(starts):
            return rounded
    return tuple(map(float, starts))
