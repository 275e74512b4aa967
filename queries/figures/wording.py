"""The pieces of a figure's sentence of result. The terminal, the plots and the report all take it from here.

Which cells a sentence quotes is fixed beforehand, by their place and never by their value. Of several solvers it
speaks of the one with the most instances.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from queries.figures.cells import FEW, over_runs, supporting, well_supported
from queries.figures.choosing import described_runs
from queries.reader import Reader

NOTHING = "These runs are too short for a figure."
WORK = {"props": "Propagations", "bogoprops": "Bogoprops", "decisions": "Decisions"}
ROUNDS = {"later": "after the round of birth", "birth": "in the round of birth", "all": "in all rounds"}
FILTERS = {"cleaning": "round {}", "mode": "{} mode", "min_glue": "glue from {}", "sample": "{} clauses"}
FILTERS |= {"min_variables": "only those from {} variables"}
READ_AT = {"end": "with hindsight: glue and size at the round's end", "birth": "glue and size at birth"}
# A sentence on glue or on size sets these two against each other. Each is a fourfold step.
COMPARED = {"glue": (2, 8), "size": (4, 16)}


def number(value: Any, percent: bool = False) -> str:
    if pd.isna(value):
        return "undefined"
    x = float(value) * (100 if percent else 1)
    sign = "%" if percent else ""
    if x and not 1e-5 <= abs(x) < 1e13:
        return f"{x:.1e}{sign}"
    if abs(x) >= 10 or not x:
        return f"{x:,.0f}{sign}"
    decimals = 1 - math.floor(math.log10(abs(x)))  # two significant digits
    return f"{x:.{decimals if percent else max(decimals, 2)}f}{sign}"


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


def describe(
    reader: Reader,
    run_ids: Sequence[int],
    fitted: Callable[[object], str] = str,
    params: Mapping[str, Any] | None = None,
) -> str:
    """Which runs a figure covers, and which of `params` narrow it. `fitted` makes a user's text fit for its place."""
    runs, given = described_runs(reader, run_ids), params or {}
    count, solvers = runs["formula"].nunique(), runs["solver"].unique()
    parts = [
        f"run {run_ids[0]}" if len(run_ids) == 1 else f"{len(run_ids)} runs",
        fitted(runs["instance"].min()) if count == 1 else f"{count} instances",
        fitted(solvers[0]) if len(solvers) == 1 else f"{len(solvers)} solvers",
    ]
    filters = FILTERS | ({"cleaning": "last complete round"} if given.get("cleaning") == "last" else {})
    narrowed = [text.format(given[name]) for name, text in filters.items() if given.get(name) is not None]
    moment = [READ_AT[given["at"]]] if given.get("at") in READ_AT else []
    return ", ".join([*parts, *narrowed, *moment])


def leading(frame: pd.DataFrame) -> tuple[Callable[[str], str], pd.DataFrame]:
    """The rows of the solver with the most instances, and what makes a sentence of a remark on them."""
    solver = frame.groupby("solver")["instances"].max().idxmax()

    def say(text: str) -> str:
        return f"Under {solver}, {text}." if frame["solver"].nunique() > 1 else f"{text[0].upper()}{text[1:]}."

    return say, frame[frame["solver"] == solver]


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
        return f"a clause of {more} {verb} {ratio:,.{1 if ratio < 10 else 0}f} times as much as one of {less}"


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


def compared(_: Reader, frame: pd.DataFrame, x: str, verb: str = "saves") -> str:
    say, rows = leading(frame)
    found = contrast(rows, x, frame.attrs["params"]["bands"])
    return say(found.verdict(verb)) if found else NOTHING


def ends(
    _: Reader, frame: pd.DataFrame, text: str, x: str, value: str, interval: str = "", count: str = "clauses"
) -> str:
    """The lowest band from 2 up, and the highest, that half of the instances fill."""
    cells = solid(frame[frame[x] >= 2], value, count)
    if cells.empty:
        return NOTHING
    say, rows = leading(cells)
    picked, bands = rows.sort_values(x).iloc[[0, -1]].drop_duplicates(x), frame.attrs["params"]["bands"]
    figures = (
        f"{quoted(row, value, interval, value.startswith('share'))} at {x} {band(row[x], bands)}"
        for _, row in picked.iterrows()
    )
    return say(f"{text} {', and '.join(figures)}{caveat(picked, interval)}")


def caveat(pair: pd.DataFrame, interval: str) -> str:
    """What to add about two rows whose intervals meet."""
    meet = len(pair) == 2 and pair[f"{interval}low"].max() <= pair[f"{interval}high"].min()
    return "; the intervals overlap, so no difference is shown" if meet and pair[f"{interval}low"].notna().all() else ""


def per_run(reader: Reader, frame: pd.DataFrame, text: str, columns: tuple[str, ...], shares: bool = False) -> str:
    means = over_runs(reader, frame, columns, "share" if shares else "linear")[0]
    if means.empty:
        return NOTHING
    say, rows = leading(means)
    found = {row["column"]: quoted(row, "value", percent=shares) for _, row in rows.iterrows()}
    return say(f"{text.format(*(found.get(column, 'undefined') for column in columns))}")


def per_solver(_: Reader, frame: pd.DataFrame, text: str, value: str, interval: str = "", percent: bool = False) -> str:
    """A figure whose interval holds 0 shows no difference."""
    say, rows = leading(frame)
    row = rows.nlargest(1, "instances").iloc[0]
    unclear = ", so no difference is shown" if row[f"{interval}low"] < 0 < row[f"{interval}high"] else ""
    return say(f"{text.format(quoted(row, value, interval, percent), answer=row.get('answer'))}{unclear}")
