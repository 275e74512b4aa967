"""Writes DataFrames as text, in each format that the commands offer. Users' text stays text in all of them."""

import json
import math
import re
from typing import Any, TextIO

import numpy as np
import pandas as pd

from queries.exporting import write_csv
from queries.texts import printable

LEAST_WIDTH = 3  # of a column, in letters
MARKDOWN_SIGNS = re.compile(r"[\\|<>*`\[\]&]|(?<!\w)_")
# A bracket or a star that begins a cell, any other sign that is no letter, and a hyphen before another.
LATEX_SIGNS = re.compile(r"^[\[(*]|[^\w \[(*-]|_|-(?=-)")
LATEX_ESCAPES = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[(*"},  # or the end of the line before would take them
    "-": "{-}",  # or two would join up
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
}


def write_frame(frame: pd.DataFrame, format: str, out: TextIO) -> None:
    """Write a table as csv, json, latex, markdown or else plain text. Only CSV and JSON keep every digit."""
    if format == "csv":
        write_csv(list(frame.columns), records(frame), out)
    elif format == "json":
        objects = (json.dumps(dict(zip(frame.columns, row, strict=True))) for row in records(frame))
        out.write("[" + ",\n ".join(objects) + "]\n")
    else:
        as_lines = {"latex": as_latex, "markdown": as_markdown}.get(format, as_text)
        out.writelines(line + "\n" for line in as_lines(frame))


def plain(value: Any) -> Any:
    """Return a cell's value in a type that JSON knows: None if it is missing, and text if no type fits."""
    if isinstance(value, np.ndarray | list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value):
        return None
    is_finite_float = isinstance(value, float) and math.isfinite(value)
    if is_finite_float or isinstance(value, int | str):
        return value
    return str(value)


def records(frame: pd.DataFrame) -> list[list[Any]]:
    """Return the rows of a table as lists of `plain` values."""
    return [[plain(value) for value in row] for row in frame.itertuples(index=False, name=None)]


def readable(value: Any) -> str:
    """Return a `plain` value as text: four significant digits, and no control character that a terminal would obey."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
    return printable(value)


def heading_of(column: str) -> str:
    """Return a column's name as a person would write it, such as "run" for run_id."""
    return column.removesuffix("_id").replace("_", " ")


def is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) or pd.api.types.infer_dtype(column) == "integer"


def numeric_columns(frame: pd.DataFrame) -> list[bool]:
    """Return, for each column, whether it holds numbers."""
    return [is_numeric(column) for _, column in frame.items()]


def as_text(frame: pd.DataFrame) -> list[str]:
    """Return the lines of a table in plain text."""
    cells = [[readable(value) for value in row] for row in _heading_and_rows(frame)]
    heading, *rows = _aligned(cells, numeric_columns(frame))
    rule = ["-" * len(cell) for cell in heading]
    return ["  ".join(row).rstrip() for row in (heading, rule, *rows)]


def as_markdown(frame: pd.DataFrame) -> list[str]:
    """Return the lines of a table in Markdown."""
    cells = [[MARKDOWN_SIGNS.sub(r"\\\g<0>", readable(value)) for value in row] for row in _heading_and_rows(frame)]
    numeric = numeric_columns(frame)
    heading, *rows = _aligned(cells, numeric)
    rule = []
    for cell, is_on_the_right in zip(heading, numeric, strict=True):
        end = ":" if is_on_the_right else "-"
        rule.append(end.rjust(len(cell), "-"))
    return [f"| {' | '.join(row)} |" for row in (heading, rule, *rows)]


def as_latex(frame: pd.DataFrame) -> list[str]:
    """Return the lines of a tabular for the package booktabs."""
    heading, *rows = [" & ".join(map(_latex_cell, row)) + r" \\" for row in _heading_and_rows(frame)]
    sides = "".join("r" if numeric else "l" for numeric in numeric_columns(frame))
    begin = r"\begin{tabular}{" + sides + "}"
    return [begin, r"\toprule", heading, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"]


def _heading_and_rows(frame: pd.DataFrame) -> list[list[Any]]:
    return [list(frame.columns), *records(frame)]


def _aligned(rows: list[list[str]], numeric: list[bool]) -> list[list[str]]:
    """Pad each cell to the width of its column. Numbers stand on the right."""
    widths = [max(LEAST_WIDTH, *map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.rjust if is_on_the_right else str.ljust for is_on_the_right in numeric]
    return [[pad(cell, width) for cell, pad, width in zip(row, pads, widths, strict=True)] for row in rows]


def _latex_cell(value: Any) -> str:
    text = readable(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        return LATEX_SIGNS.sub(lambda sign: LATEX_ESCAPES.get(sign[0], sign[0]), text)
    number = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)
    needs_math_mode = "-" in number or r"\times" in number
    return f"${number}$" if needs_math_mode else number
