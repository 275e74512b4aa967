"""Lets users' SQL read and do nothing else.

A read-only connection is not enough: COPY, and table functions that turn on logging or profiling, can still write over
any file, the database among them.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import duckdb

from queries.errors import DatabaseError
from queries.texts import literal

HARMLESS_TABLE_FUNCTIONS = re.compile(r"range|generate_series|unnest|repeat|json_each|json_tree|duckdb_\w+|pragma_\w+")
BEYOND_ONE_ROW = ("SUBQUERY", "WINDOW", "STAR")  # the classes of syntax nodes that an expression may not hold


def check_select(raw: duckdb.DuckDBPyConnection, sql: str) -> None:
    """Raise `DatabaseError` unless the SQL is a single SELECT that calls only harmless table functions."""
    statements = raw.extract_statements(_add_pivot_lists(raw, sql))
    if len(statements) != 1:
        raise DatabaseError("Give exactly one SQL statement. The IN list of a PIVOT cannot be a subquery.")
    (statement,) = statements
    if statement.type != duckdb.StatementType.SELECT:
        raise DatabaseError(f"Queries are read-only: only SELECT is allowed, not {statement.type.name}.")
    for node in _syntax_nodes(raw, statement.query):
        if node.get("type") == "TABLE_FUNCTION":
            name = node["function"].get("function_name", "")
            if not HARMLESS_TABLE_FUNCTIONS.fullmatch(name):
                raise DatabaseError(f"Queries only read this database, so they cannot call {name}().")


def _add_pivot_lists(raw: duckdb.DuckDBPyConnection, sql: str) -> str:
    """Return the SQL with an IN list for each column of a PIVOT that has none, so that it can be checked.

    DuckDB turns each such column into a statement of its own, which collects the values in a temporary type and which
    it does not show. So a list is tried between any two tokens, and belongs where it makes the statements fewer.
    Nothing is taken out: whatever the SQL calls, the result calls too.
    """
    statement_count = len(raw.extract_statements(sql))
    if not re.search("pivot", sql, re.IGNORECASE):
        return sql
    text = sql.encode()  # tokens are placed by bytes
    token_starts = [start for start, _ in duckdb.tokenize(sql)]
    for place in reversed([*token_starts, len(text)]):
        if statement_count == 1:
            break
        trial = text[:place] + b"\n IN (NULL) " + text[place:]  # the line feed ends a comment
        try:
            trial_count = len(raw.extract_statements(trial.decode()))
        except duckdb.Error:
            continue
        if trial_count < statement_count:
            statement_count = trial_count
            text = trial
    return text.decode()


def check_expression(raw: duckdb.DuckDBPyConnection, expression: str) -> str:
    """Check that the text is one expression on the columns of a single row, and return it in DuckDB's own spelling."""
    normalised = str(duckdb.SQLExpression(expression))
    _refuse_dropped_words(raw, expression)
    nodes = _syntax_nodes(raw, f"SELECT {normalised}")
    if any(node.get("class") in BEYOND_ONE_ROW for node in nodes):
        raise DatabaseError(f"{expression!r} must use one clause's own columns: no subquery, window or *.")
    return normalised


def _refuse_dropped_words(raw: duckdb.DuckDBPyConnection, expression: str) -> None:
    """Raise `DatabaseError` if DuckDB would ignore a part of the expression.

    It reads an expression as a SELECT, and drops its alias and its FROM. So `used glue` would be `used`.
    """
    select = _parse(raw, f"SELECT {expression}")["statements"][0]["node"]
    if select["from_table"]["type"] != "EMPTY":
        raise DatabaseError(f"{expression!r} must be one expression, with no FROM.")
    alias = select["select_list"][0]["alias"]
    if alias and not _ends_with_as_name(expression):
        raise DatabaseError(f"No operator joins {alias!r} to the rest of {expression!r}. Add one; a name needs AS.")


def _ends_with_as_name(expression: str) -> bool:
    """Say whether the last token but one is AS."""
    tokens = duckdb.tokenize(expression.rstrip("; \n"))
    start, _ = tokens[-2]
    last_two = expression.encode()[start:]  # tokens are placed by bytes
    return bool(re.match(rb"as\b", last_two, re.IGNORECASE))


def names_in(raw: duckdb.DuckDBPyConnection, expression: str) -> tuple[set[str], set[str]]:
    """Return the columns and the functions that an expression names, in lower case."""
    columns = set()
    functions = set()
    for node in _syntax_nodes(raw, f"SELECT {expression}"):
        if node.get("class") == "COLUMN_REF":
            columns.add(".".join(node["column_names"]).lower())
        elif node.get("class") == "FUNCTION":
            functions.add(node["function_name"].lower())
    return columns, functions


def _parse(raw: duckdb.DuckDBPyConnection, sql: str) -> Any:
    """Return DuckDB's syntax tree of a SELECT, as nested dictionaries and lists."""
    ((serialised,),) = raw.sql(f"SELECT json_serialize_sql({literal(sql)})").fetchall()
    tree = json.loads(serialised)
    if tree["error"]:
        raise DatabaseError(f"Queries are read-only, and this one cannot be checked: {tree['error_message']}")
    return tree


def _syntax_nodes(raw: duckdb.DuckDBPyConnection, sql: str) -> Iterator[dict[str, Any]]:
    """Yield every node of the syntax tree of a SELECT."""
    pending = [_parse(raw, sql)]
    while pending:
        node = pending.pop()
        if isinstance(node, dict):
            yield node
            pending.extend(node.values())
        elif isinstance(node, list):
            pending.extend(node)
