"""The pieces of a figure's sentence of result. The terminal, the plots and the report all take it from here.

Which cells a sentence quotes is fixed beforehand, by their place and never by their value. Of several solvers it
speaks of the one with the most instances.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from queries.figures.cells import FEW, over_runs, supporting, well_supported

if TYPE_CHECKING:
    from queries.reader import Reader

NOTHING = "These runs are too short for a figure."
WORK = {"props": "Propagations", "bogoprops": "Bogoprops", "decisions": "Decisions"}
ROUNDS = {"later": "after the round of birth", "birth": "in the round of birth", "all": "in all rounds"}
# A sentence on glue or on size sets these two against each other. Each is a fourfold step.
COMPARED = {"glue": (2, 8), "size": (4, 16)}


def number(value: Any, percent: bool = False) -> str:
    if pd.isna(value):
        return "undefined"
    x = float(value) * (100 if percent else 1)
    decimals = 0 if abs(x) >= 10 or not x else 1 if percent and abs(x) >= 1 else 2 if abs(x) >= 0.1 else 3
    return f"{x:,.{decimals}f}" + ("%" if percent else "")


def quoted(row: Any, value: str, interval: str = "", percent: bool = False) -> str:
    """A figure with its interval, where it has one."""
    low, high = row[f"{interval}low"], row[f"{interval}high"]
    bounds = "" if pd.isna(low) or pd.isna(high) else f" ({number(low, percent)} to {number(high, percent)})"
    return number(row[value], percent) + bounds


def counted(count: float, noun: str) -> str:
    return f"{count:,.{0 if count == int(count) else 1}f} {noun}{'' if count == 1 else 's'}"


def band(start: int, bands: str | None, joint: str = " to ") -> str:
    """The values of the band that starts here, under the parameter `bands`."""
    if start < 4 or bands not in ("true", "doubling"):
        return str(start)
    width = 1 << int(start).bit_length() - (1 if bands == "doubling" else 2)
    return f"{start}{joint}{start + width - 1}"


def title_of(template: str, params: dict[str, Any]) -> str:
    """A title may name a parameter in braces; {Work} is the counter's unit."""
    words = {"Work": WORK.get(params.get("counter", "")), "rounds": ROUNDS.get(params.get("rounds", ""))}
    return template.format_map(params | words)


def leading(frame: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    solver = frame.groupby("solver")["instances"].max().idxmax()
    return f"Under {solver},", frame[frame["solver"] == solver]


def solid(frame: pd.DataFrame, value: str, count: str = "clauses") -> pd.DataFrame:
    cells = well_supported(supporting(frame, value), count)
    return cells[~cells[FEW]]


class Contrast(NamedTuple):
    """Two cells of one solver. They differ where their intervals do not meet, which errs on the side of caution."""

    low: "pd.Series[Any]"
    high: "pd.Series[Any]"
    names: tuple[str, str]

    @property
    def ratio(self) -> float:
        return self.low["relative"] / self.high["relative"] if self.high["relative"] else np.inf

    @property
    def tested(self) -> bool:
        return pd.notna([self.low["relative_low"], self.high["relative_low"]]).all()

    @property
    def differ(self) -> bool:
        a, b = self.low, self.high
        return self.tested and (a["relative_low"] > b["relative_high"] or b["relative_low"] > a["relative_high"])

    def verdict(self, verb: str = "saves") -> str:
        low, high = self.names
        if not self.differ:
            cause = "" if self.tested else ": there is too little data for an interval"
            return f"no difference is shown between {low} and {high}{cause}"
        more, less, ratio = (low, high, self.ratio) if self.ratio > 1 else (high, low, 1 / self.ratio)
        return f"a clause of {more} {verb} {ratio:,.1f} times as much as one of {less}"


def contrast(rows: pd.DataFrame, x: str, bands: str | None, count: str = "clauses") -> Contrast | None:
    """Of one solver's rows: the two well-filled cells nearest to COMPARED."""
    cells = solid(rows[rows[x] >= 2], "relative", count)
    if len(cells) < 2:
        return None
    picked = []
    for wanted in COMPARED[x]:
        nearest = np.abs(np.log(cells[x].to_numpy(float) / wanted)).argmin()
        picked.append(cells.iloc[nearest])
        cells = cells.drop(cells.index[nearest])
    low, high = sorted(picked, key=lambda cell: cell[x])
    return Contrast(low, high, (f"{x} {band(low[x], bands)}", f"{x} {band(high[x], bands)}"))


def compared(_: "Reader", frame: pd.DataFrame, x: str, verb: str = "saves") -> str:
    under, rows = leading(frame)
    found = contrast(rows, x, frame.attrs["params"]["bands"])
    return f"{under} {found.verdict(verb)}." if found else NOTHING


def ends(
    _: "Reader", frame: pd.DataFrame, text: str, x: str, value: str, interval: str = "", count: str = "clauses"
) -> str:
    """The lowest band from 2 up, and the highest, that half of the instances fill."""
    cells = solid(frame[frame[x] >= 2], value, count)
    if cells.empty:
        return NOTHING
    under, rows = leading(cells)
    picked, bands = rows.sort_values(x).iloc[[0, -1]].drop_duplicates(x), frame.attrs["params"]["bands"]
    figures = (
        f"{quoted(row, value, interval, value.startswith('share'))} at {x} {band(row[x], bands)}"
        for _, row in picked.iterrows()
    )
    return f"{under} {text} {', and '.join(figures)}."


def per_run(reader: "Reader", frame: pd.DataFrame, text: str, columns: tuple[str, ...], shares: bool = False) -> str:
    means = over_runs(reader, frame, columns, "share" if shares else "linear")[0]
    if means.empty:
        return NOTHING
    under, rows = leading(means)
    found = {row["column"]: quoted(row, "value", percent=shares) for _, row in rows.iterrows()}
    return f"{under} {text.format(*(found.get(column, 'undefined') for column in columns))}."


def per_solver(
    _: "Reader", frame: pd.DataFrame, text: str, value: str, interval: str = "", percent: bool = False
) -> str:
    """A figure whose interval holds 0 shows no difference."""
    under, rows = leading(frame)
    row = rows.nlargest(1, "instances").iloc[0]
    unclear = ", so no difference is shown" if row[f"{interval}low"] < 0 < row[f"{interval}high"] else ""
    return f"{under} {text.format(quoted(row, value, interval, percent), answer=row.get('answer'))}{unclear}."
