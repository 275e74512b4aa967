"""DataFrames as text. Users' text stays text in each format."""

import json
import math
import re
from typing import Any, TextIO

import numpy as np
import pandas as pd

from queries.exporting import write_csv
from queries.texts import printable

LATEX = (
    {sign: "\\" + sign for sign in "&%$#_{}"}
    | {sign: f"{{{sign}}}" for sign in "[(*-"}  # the end of the line before would take them, or they would join up
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "`": r"\textasciigrave{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"}
)


def plain(value: Any) -> Any:
    """A cell as JSON knows it."""
    if isinstance(value, np.ndarray | list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    value = value.item() if isinstance(value, np.generic) else value
    if pd.isna(value):
        return None
    finite = isinstance(value, float) and math.isfinite(value)
    return value if finite or isinstance(value, int | str) else str(value)


def records(frame: pd.DataFrame) -> list[list[Any]]:
    return [[plain(value) for value in row] for row in frame.itertuples(index=False, name=None)]


def readable(value: Any) -> str:
    """Four significant digits, and no control character that a terminal would obey."""
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
    return printable(value)


def is_numeric(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column) or pd.api.types.infer_dtype(column) == "integer"


def numeric_columns(frame: pd.DataFrame) -> list[bool]:
    return [is_numeric(column) for _, column in frame.items()]


def as_lines(frame: pd.DataFrame, markdown: bool) -> list[str]:
    cells = [[readable(value) for value in row] for row in [list(frame.columns), *records(frame)]]
    if markdown:
        cells = [[re.sub(r"[\\|<>*`\[\]&]|(?<!\w)_", r"\\\g<0>", cell) for cell in row] for row in cells]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    layout = list(zip(widths, numeric_columns(frame), strict=True))
    rows = [[c.rjust(w) if right else c.ljust(w) for c, (w, right) in zip(row, layout, strict=True)] for row in cells]
    rows.insert(1, ["-" * (width - 1) + (":" if markdown and right else "-") for width, right in layout])
    return [f"| {' | '.join(row)} |" if markdown else "  ".join(row).rstrip() for row in rows]


def as_latex(frame: pd.DataFrame) -> list[str]:
    """A tabular for the package booktabs."""

    def cell(value: Any) -> str:
        if isinstance(value, int | float) and not isinstance(value, bool):
            number = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", readable(value))
            return f"${number}$" if re.search("[- ]", number) else number
        return re.sub(r"^[\[(*]|[^\w \[(*-]|_|-(?=-)", lambda match: LATEX.get(match[0], match[0]), readable(value))

    head, *rows = (" & ".join(map(cell, row)) + r" \\" for row in [list(frame.columns), *records(frame)])
    sides = "".join("r" if numeric else "l" for numeric in numeric_columns(frame))
    return [rf"\begin{{tabular}}{{{sides}}}", r"\toprule", head, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"]


def write_frame(frame: pd.DataFrame, format: str, out: TextIO) -> None:
    """CSV and JSON keep every digit."""
    if format == "csv":
        write_csv(list(frame.columns), records(frame), out)
    elif format == "json":
        objects = (json.dumps(dict(zip(frame.columns, row, strict=True))) for row in records(frame))
        out.write("[" + ",\n ".join(objects) + "]\n")
    else:
        lines = as_latex(frame) if format == "latex" else as_lines(frame, format == "markdown")
        out.writelines(line + "\n" for line in lines)
