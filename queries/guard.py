"""Lets users' SQL read and do nothing else.

A read-only connection is not enough: COPY, and table functions that turn on logging or profiling, can still write over
any file, the database among them.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import duckdb

from queries.errors import DatabaseError
from queries.texts import literal

HARMLESS_TABLE_FUNCTIONS = re.compile(r"range|generate_series|unnest|repeat|json_each|json_tree|duckdb_\w+|pragma_\w+")


def check_select(raw: duckdb.DuckDBPyConnection, sql: str) -> None:
    statements = raw.extract_statements(_with_in_lists(raw, sql))
    if len(statements) != 1:
        raise DatabaseError("Give exactly one SQL statement. The IN list of a PIVOT cannot be a subquery.")
    if statements[0].type != duckdb.StatementType.SELECT:
        raise DatabaseError(f"Queries are read-only: only SELECT is allowed, not {statements[0].type.name}.")
    for node in _nodes(_parse(raw, statements[0].query)):
        if node.get("type") == "TABLE_FUNCTION":
            name = node["function"].get("function_name", "")
            if not HARMLESS_TABLE_FUNCTIONS.fullmatch(name):
                raise DatabaseError(f"Queries only read this database, so they cannot call {name}().")


def _with_in_lists(raw: duckdb.DuckDBPyConnection, sql: str) -> str:
    """The same SQL with an IN list for each column of a PIVOT that has none, so that it can be checked.

    DuckDB turns each such column into a statement of its own, which collects the values in a temporary type and which
    it does not show. So a list is tried between any two tokens, and belongs where it makes the statements fewer.
    Nothing is taken out: whatever the SQL calls, the result calls too.
    """
    count, text = len(raw.extract_statements(sql)), sql.encode()  # tokens are placed by bytes
    if not re.search("pivot", sql, re.IGNORECASE):
        return sql
    places = [start for start, _ in duckdb.tokenize(sql)] + [len(text)]
    for place in reversed(places):
        if count == 1:
            break
        tried = text[:place] + b"\n IN (NULL) " + text[place:]  # the line feed ends a comment
        with suppress(duckdb.Error):
            if (fewer := len(raw.extract_statements(tried.decode()))) < count:
                count, text = fewer, tried
    return text.decode()


def check_expression(raw: duckdb.DuckDBPyConnection, expression: str) -> str:
    """One expression on the columns of a single row, in DuckDB's own spelling."""
    normal = str(duckdb.SQLExpression(expression))
    _refuse_dropped_words(raw, expression)
    if any(node.get("class") in ("SUBQUERY", "WINDOW", "STAR") for node in _nodes(_parse(raw, f"SELECT {normal}"))):
        raise DatabaseError(f"{expression!r} must use one clause's own columns: no subquery, window or *.")
    return normal


def _refuse_dropped_words(raw: duckdb.DuckDBPyConnection, expression: str) -> None:
    """DuckDB reads an expression as a SELECT, and drops its alias and its FROM. So `used glue` would be `used`."""
    select = _parse(raw, f"SELECT {expression}")["statements"][0]["node"]
    if select["from_table"]["type"] != "EMPTY":
        raise DatabaseError(f"{expression!r} must be one expression, with no FROM.")
    alias = select["select_list"][0]["alias"]
    if alias and not _ends_with_as_name(expression):
        raise DatabaseError(f"No operator joins {alias!r} to the rest of {expression!r}. Add one; a name needs AS.")


def _ends_with_as_name(expression: str) -> bool:
    start, _ = duckdb.tokenize(expression.rstrip("; \n"))[-2]  # tokens are placed by bytes
    return bool(re.match(rb"(?i)as\b", expression.encode()[start:]))


def names_in(raw: duckdb.DuckDBPyConnection, expression: str) -> tuple[set[str], set[str]]:
    """The columns and the functions that an expression names, in lower case."""
    nodes = list(_nodes(_parse(raw, f"SELECT {expression}")))
    columns = {".".join(node["column_names"]).lower() for node in nodes if node.get("class") == "COLUMN_REF"}
    return columns, {node["function_name"].lower() for node in nodes if node.get("class") == "FUNCTION"}


def _parse(raw: duckdb.DuckDBPyConnection, sql: str) -> Any:
    tree = json.loads(raw.sql(f"SELECT json_serialize_sql({literal(sql)})").fetchall()[0][0])
    if tree["error"]:
        raise DatabaseError(f"Queries are read-only, and this one cannot be checked: {tree['error_message']}")
    return tree


def _nodes(tree: Any) -> Iterator[dict[str, Any]]:
    pending = [tree]
    while pending:
        node = pending.pop()
        if isinstance(node, dict):
            yield node
            pending.extend(node.values())
        elif isinstance(node, list):
            pending.extend(node)
