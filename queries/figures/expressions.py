"""The expressions that a user gives a figure as `x` or `fixed`: their SQL, what they read, and how their values lie."""

from decimal import ROUND_FLOOR, Context
from functools import cache
from typing import NamedTuple

import duckdb
import numpy as np

from queries.errors import DatabaseError, NoRowsError, UsageError, suggestion
from queries.figures.declaration import SQL_INDENT
from queries.figures.needs import Needs, feature_needs
from queries.figures.parameters import Parameter
from queries.figures.request import Request
from queries.figures.rounds import rows_sql, where_sql
from queries.figures.wording import band
from queries.guard import check_expression, names_in
from queries.reader import Reader, explained
from queries.texts import literal
from queries.views import OF_A_BIRTH, VIEWS

X = {"x": Parameter(("glue",), "SQL on the columns of clause_rounds, recent_use and the stored features", str)}
PLAIN = ("glue", "size")  # whole numbers from 1 up, whose bands are fixed
RECENT_USE = "recent_use"  # a clause's uses in the round before
FEATURE_PREFIX = "feature_"  # in front of a stored feature's name, which needs it only if a column has that name too
COLUMNS = (*VIEWS["clause_rounds"].columns, RECENT_USE)
# The columns whose values do not depend on what a clause did in the round. To read any other is hindsight.
KNOWN_BEFORE = {
    *PLAIN,
    *OF_A_BIRTH,
    RECENT_USE,
    "newborn",
    "spared",
    "run_id",
    "cleanno",
    "idx",
    "mode",
    "weight",
    "last_complete",
    "instance",
    "family",
    "solver",
}
SAMPLE_ROWS = 20_000
MOST_VALUES = 24  # an x with more values in the sample is pooled into bands
BAND_STARTS = [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98]  # as quantiles
FLOAT_DIGITS = 17  # this many tell any two floats from each other


class Expression(NamedTuple):
    """A user's expression, checked and ready for a SELECT."""

    sql: str  # gives a number, or NULL
    names: frozenset[str]  # of the columns and features that it reads, in lower case

    @property
    def hindsight(self) -> list[str]:
        """The columns that the expression reads, and that are known only once the round is over."""
        return sorted(self.names.intersection(COLUMNS) - KNOWN_BEFORE)


class Spread(NamedTuple):
    """How an expression's values lie in the chosen rows."""

    is_positive: bool = True
    starts: tuple[float, ...] = ()  # of its bands; it has none if its values are few


@cache
def parse_expression(text: str) -> Expression:
    """Check a user's expression, and find the names that it reads. Its values that are not finite become NULL."""
    name = text.strip().lower()
    if name in PLAIN:
        return Expression(name, frozenset([name]))
    if not name:
        raise UsageError('An expression is empty. Give one such as x=size or x="size / glue".')
    with explained(), duckdb.connect() as raw:
        sql = check_expression(raw, text)
        names = frozenset(names_in(raw, sql)[0])
    return Expression(f"if(isfinite(({sql})::DOUBLE), ({sql})::DOUBLE, NULL)", names)


def as_expression(feature: str) -> str:
    """Return the name by which an expression reads this stored feature."""
    _, token_type = duckdb.tokenize(feature)[0]
    is_keyword = token_type != duckdb.token_type.identifier
    if is_keyword or feature.lower() in COLUMNS:
        return FEATURE_PREFIX + feature
    return feature


def _features_meant_by(name: str) -> list[str]:
    """Return the stored features for which a name in an expression may stand: with its prefix, and without."""
    if name.startswith(FEATURE_PREFIX):
        return [name, name.removeprefix(FEATURE_PREFIX)]
    return [name]


def expressions_of(request: Request) -> dict[str, Expression]:
    """Return the request's expressions, under the names of their parameters."""
    return {name: parse_expression(request[name]) for name in ("x", "fixed") if request[name] is not None}


def _names_read(request: Request) -> set[str]:
    """Return the columns and features that any of the request's expressions reads."""
    return {name for expression in expressions_of(request).values() for name in expression.names}


def features_read(reader: Reader, request: Request) -> list[Needs]:
    """Return the `parts` of a figure with expressions: one part that needs all the features that they read, or none."""
    features = []
    for name in _names_read(request).difference(COLUMNS):
        features += _features_meant_by(name)
    if not features:
        return []
    return [feature_needs(reader, features)]


def spread_of(request: Request, parameter: str = "x") -> Spread:
    """Return what `check_expressions` found for this parameter. Glue and size have the default."""
    return request.found.get(parameter, Spread())


def rows_with_expressions_sql(request: Request) -> str:
    """Return the FROM of a SELECT: the rows of clauses and rounds, with whatever else the expressions read."""
    names = _names_read(request)
    lines = [rows_sql(request, births=not names.isdisjoint(OF_A_BIRTH))]
    if RECENT_USE in names:
        earlier = f"SELECT run_id, idx, cleanno + 1 AS cleanno, used AS {RECENT_USE} FROM data WHERE {request.chosen}"
        lines.append(f"LEFT JOIN ({earlier}) USING (run_id, idx, cleanno)")
    for name in sorted(names.difference(COLUMNS)):
        features = ", ".join(map(literal, _features_meant_by(name)))
        alias = name.replace('"', '""')
        values = f'SELECT run_id, idx, value AS "{alias}" FROM clause_features WHERE {request.chosen}'
        lines.append(f"LEFT JOIN ({values} AND lower(name) IN ({features})) USING (run_id, idx)")
    return f"\n{SQL_INDENT}".join(lines)


def _band_starts(request: Request) -> tuple[float, ...]:
    """Return where the bands of a user's own x start. There are none if it is not pooled."""
    if request["bands"] == "false":
        return ()
    return spread_of(request).starts


def banded_x_sql(request: Request) -> str:
    """Return the SQL of the lowest value of the band that holds x, or of x itself where it is not pooled."""
    x = parse_expression(request["x"]).sql
    if x in PLAIN:
        return request.band(x)
    starts = _band_starts(request)
    if not starts:
        return x
    cases = " ".join(f"WHEN {x} >= {start!r}::DOUBLE THEN {start!r}::DOUBLE" for start in reversed(starts))
    return f"CASE {cases} END"


def name_of_cell(request: Request, x: str, value: float, joint: str = " to ") -> str:
    """Name the values that a cell of a curve along x holds. A band of an expression ends just below the next's start.

    `joint` stands between the ends of a band of glue or size.
    """
    if parse_expression(x).sql in PLAIN:
        return band(int(value), request["bands"], joint)
    starts = _band_starts(request)
    if not starts:
        return f"{value:g}"
    later = [start for start in starts if start > value]
    if not later:
        return f"{value:g} up"
    return f"{value:g} to {later[0]:g}"


def check_expressions(reader: Reader, request: Request) -> Request:
    """Refuse unknown names, warn of hindsight, and return a request that knows each expression's `Spread`."""
    users_own = {name: found for name, found in expressions_of(request).items() if found.sql not in PLAIN}
    for expression in users_own.values():
        _refuse_unknown_names(reader, request, expression)
    spreads = {}
    for parameter, expression in users_own.items():
        if expression.hindsight:
            text = request[parameter]
            late = ", ".join(expression.hindsight)
            reader.warn(f"{text} reads {late}, which is known only when the round is over. That is hindsight.")
        spreads[parameter] = _measure_spread(reader, request, parameter)
    return request.with_found(**spreads)


def _refuse_unknown_names(reader: Reader, request: Request, expression: Expression) -> None:
    sql = f"SELECT DISTINCT lower(name) FROM clause_features WHERE {request.chosen}"
    stored = [name for (name,) in reader.raw.execute(sql).fetchall()]
    prefixed = [FEATURE_PREFIX + name for name in stored]
    unknown = sorted(expression.names.difference(COLUMNS, stored, prefixed))
    if not unknown:
        return
    hint = suggestion(unknown[0], [*COLUMNS, *stored], "`track tables clause_rounds` lists the columns.")
    raise DatabaseError(f"There is no column or stored feature {unknown[0]!r}. {hint}")


def _measure_spread(reader: Reader, request: Request, parameter: str) -> Spread:
    """Read an expression's lowest value and a sample of its values, and choose bands if they are many."""
    value = parse_expression(request[parameter]).sql
    # The rows with the lowest hashes are a random sample that is the same every time.
    sql = f"""SELECT min({value}), min_by({value}, hash(idx, cleanno, {value}), {SAMPLE_ROWS})
              FROM {rows_with_expressions_sql(request)} WHERE {where_sql(request)} AND {value} IS NOT NULL"""
    if sql not in reader.remembered:
        reader.remembered[sql] = reader.raw.execute(sql).fetchall()[0]
    lowest, sample = reader.remembered[sql]
    if lowest is None:
        raise NoRowsError(f"{request[parameter]} is NULL for every clause of the chosen runs.")
    if len(set(sample)) <= MOST_VALUES:
        return Spread(is_positive=lowest > 0)
    quantiles = np.unique(np.quantile(sample, BAND_STARTS, method="lower"))
    starts = [lowest, *quantiles[quantiles > lowest]]
    return Spread(is_positive=lowest > 0, starts=_rounded_down(starts))


def _rounded_down(starts: list[float]) -> tuple[float, ...]:
    """Round the values down to the fewest significant digits, from two up, at which they all still differ."""
    exact = tuple(map(float, starts))
    for digits in range(2, FLOAT_DIGITS):
        rounding = Context(digits, ROUND_FLOOR)
        rounded = tuple(float(rounding.create_decimal(repr(start))) for start in exact)
        if len(set(rounded)) == len(exact):
            return rounded
    return exact
