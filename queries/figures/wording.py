"""The pieces of a figure's title and verdict: numbers, intervals, bands, and what a test shows.

A test that fails says what its interval still rules out. Two cells are compared by a paired test, and never by whether
their intervals overlap. An argument `interval` is the prefix of the columns low and high. `verdicts.py` makes sentences
of these pieces.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from queries.errors import NoValueError
from queries.figures.cells import FEW, bounds, supporting, well_supported
from queries.figures.choosing import described_runs
from queries.figures.declaration import NOTHING, Shown
from queries.figures.request import FIRST_WIDE_BAND, Request
from queries.reader import Reader
from queries.texts import plural

# The words for the values of the parameters `counter`, `y`, `rounds` and `at`.
WORK = {"props": "Propagations", "bogoprops": "Bogoprops", "decisions": "Decisions"}
COUNTED = {
    "conflicts": "Conflicts caused",
    "used": "Uses in conflict analysis",
    "implied": "Literals implied",
    "cost": "Bogoprops spent",
    "effort_cost": "Effort spent",
    "lead_props": "Propagations before conflicts",
    **{counter: f"{work} saved" for counter, work in WORK.items()},
}
ROUNDS = {"later": "after the round of birth", "birth": "in the round of birth", "all": "in all rounds"}
READ_AT = {"end": "with hindsight: glue and size at the round's end", "birth": "glue and size at birth"}
# The words for each parameter that narrows a figure. Its value goes into the braces.
NARROWED_BY = {
    "cleaning": "round {}",
    "mode": "{} mode",
    "min_glue": "glue from {}",
    "sample": "{} clauses",
    "min_variables": "only those from {} variables",
}
# A number outside these sizes is written with an exponent.
SMALLEST_PLAIN = 1e-5
LARGEST_PLAIN = 1e13
SMALLEST_DIFFERENCE = 0.0005  # of two shares, that one decimal of a percentage point can show


def _require_value(value: Any) -> float:
    """Refuse to quote a missing value. `Answer.verdict` then says that there is too little data."""
    if pd.isna(value):
        raise NoValueError(NOTHING)
    return float(value)


def number(value: Any, percent: bool = False) -> str:
    """Write a number with at least two significant digits. With `percent`, write a share as a percentage."""
    if percent:
        return _digits(100 * _require_value(value), least_decimals=0) + "%"
    return _digits(_require_value(value), least_decimals=2)


def _digits(value: float, least_decimals: int) -> str:
    """Write two significant digits. A number below 10 gets at least so many decimals, and a larger one none."""
    size = abs(value)
    if size == 0 or 10 <= size < LARGEST_PLAIN:
        return f"{value:,.0f}"
    if not SMALLEST_PLAIN <= size < LARGEST_PLAIN:
        return f"{value:.1e}"
    decimals = 1 - math.floor(math.log10(size))
    return f"{value:.{max(decimals, least_decimals)}f}"


def _interval_of(row: Any, interval: str) -> tuple[Any, Any]:
    """Return the two ends of an interval. They are NaN where there is none."""
    low, high = bounds(interval)
    return row[low], row[high]


def quoted(row: Any, value: str, interval: str = "", percent: bool = False) -> str:
    """Write the row's figure in the column `value`, with its interval if it has one: 0.51 (0.38 to 0.69)."""
    low, high = _interval_of(row, interval)
    text = number(row[value], percent)
    if pd.isna(low) or pd.isna(high):
        return text
    return f"{text} ({number(low, percent)} to {number(high, percent)})"


def points(difference: float) -> str:
    """Write a difference of two shares in percentage points. A tiny one keeps its sign and a digit."""
    if abs(_require_value(difference)) < SMALLEST_DIFFERENCE:
        return f"{100 * difference:.1g}"
    return f"{100 * difference:.1f}"


def in_points(row: Any, value: str, interval: str = "") -> str:
    """Write a difference of two shares with its interval: 2.1 points (0.4 to 3.8)."""
    low, high = _interval_of(row, interval)
    return f"{points(row[value])} points ({points(low)} to {points(high)})"


def counted(count: float, noun: str) -> str:
    """Write a count with its noun in the singular or the plural: 1 run, 2.5 runs."""
    decimals = 0 if count == int(count) else 1
    return f"{count:,.{decimals}f} {plural(noun, count)}"


def first_few(names: Sequence[str], most: int) -> str:
    """List some names, and count the rest: a, b and 3 more."""
    listed = ", ".join(names[:most])
    if len(names) > most:
        return f"{listed} and {len(names) - most} more"
    return listed


def capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def join_distinct(sentences: Iterable[str]) -> str:
    """Join sentences, and say each only once. Several verdicts may all say that there is too little data."""
    return " ".join(dict.fromkeys(sentences))


def band(start: int, bands: str | None, joint: str = " to ") -> str:
    """Name the band of glues or sizes that starts here, under the parameter `bands`: 8 to 11."""
    if start < FIRST_WIDE_BAND or bands not in ("true", "doubling"):
        return str(start)
    power_of_two = 1 << (int(start).bit_length() - 1)  # the highest that is not above the start
    width = power_of_two if bands == "doubling" else power_of_two // 2
    return f"{start}{joint}{start + width - 1}"


def _band_in_table(request: Request, start: Any) -> str:
    return band(int(start), request["bands"], "-")


GLUE = Shown("glue", "glue", cell=_band_in_table, is_band=True)
SIZE = Shown("size", "size", cell=_band_in_table, is_band=True)


def counter_of(params: Mapping[str, Any]) -> str:
    """Return the column that a curve sums. Its parameters `y` and `counter` both name one, and default to props."""
    if params.get("y") and params["y"] != "props":
        return params["y"]
    return params.get("counter") or "props"


def title_of(template: str, params: dict[str, Any]) -> str:
    """Fill in the parameters that a title names in braces. {Work} is the counter's unit, {Counted} what is summed."""
    words = {
        "Work": WORK.get(params.get("counter", "")),
        "Counted": COUNTED[counter_of(params)],
        "rounds": ROUNDS.get(params.get("rounds", "")),
    }
    return template.format_map(params | words)


def describe(
    reader: Reader,
    run_ids: Sequence[int],
    fitted: Callable[[object], str] = str,
    params: Mapping[str, Any] | None = None,
) -> str:
    """Say which runs a figure covers, and which of `params` narrow it. `fitted` fits a user's text into its place."""
    runs = described_runs(reader, run_ids, "formula", "solver")
    phrases = [f"run {run_ids[0]}" if len(run_ids) == 1 else f"{len(run_ids)} runs"]

    instances = runs["formula"].nunique()
    if instances == 1:
        files = reader.instance_names()
        phrases.append(fitted(min(files[run_id] for run_id in run_ids)))
    else:
        phrases.append(f"{instances} instances")

    solvers = runs["solver"].unique()
    phrases.append(fitted(solvers[0]) if len(solvers) == 1 else f"{len(solvers)} solvers")
    phrases += _narrowing_phrases(params or {})
    return ", ".join(phrases)


def _narrowing_phrases(params: Mapping[str, Any]) -> list[str]:
    """Return a phrase for each parameter that narrows a figure, for its title."""
    phrases = []
    for name, template in NARROWED_BY.items():
        value = params.get(name)
        if name == "cleaning" and value == "last":
            phrases.append("last complete round")
        elif value is not None:
            phrases.append(template.format(value))
    if params.get("at") in READ_AT:
        phrases.append(READ_AT[params["at"]])
    return phrases


def conditions_of(params: Mapping[str, Any]) -> list[str]:
    """Return a phrase for each parameter that narrows what a remark on savings holds for."""
    phrases = []
    if params.get("sample"):
        phrases.append("among spared clauses")
    if params.get("rounds") in ("birth", "all"):
        phrases.append(ROUNDS[params["rounds"]])
    if params.get("at") == "end":
        phrases.append("with hindsight")
    if params.get("at") == "birth":
        phrases.append("with glue and size at birth")
    if params.get("fixed"):
        phrases.append(f"at a fixed {params['fixed']}")
    return phrases


def of_latest_versions(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows of solvers whose code the user has edited since, unless that leaves no row for a verdict."""
    latest = table[~table["solver"].isin(table.attrs.get("earlier", ()))]
    return latest if len(latest) else table


def well_filled_cells(frame: pd.DataFrame, value: str, count: str = "clauses") -> pd.DataFrame:
    """Return the cells whose value a verdict may quote: well supported, and filled by half of the instances."""
    cells = well_supported(supporting(frame, value), count)
    return cells[~cells[FEW]]


def is_clear(row: Any, null: float, interval: str = "") -> bool:
    """Return whether a figure has an interval, and that leaves out `null`, the value of no effect."""
    low, high = _interval_of(row, interval)
    return bool(low > null or high < null)


def ruled_out(low: float, high: float, less: str = "a fall", more: str = "a rise") -> str:
    """Say what the interval of a ratio still rules out, where it holds 1."""
    return f"{less} {_fall_beyond(low)}, and {more} {_rise_beyond(high)}"


def _fall_beyond(low: float) -> str:
    if low >= 1:
        return "of any size"
    if low > 0.1:
        return f"of more than {number(1 - low, percent=True)}"
    return f"to less than {number(low)} times"


def _rise_beyond(high: float) -> str:
    if high <= 1:
        return "of any size"
    if high < 2:
        return f"of more than {number(high - 1, percent=True)}"
    return f"to more than {number(high)} times"


def caveat(row: Any, null: float, interval: str = "", percent: bool = False, between: str = "") -> str:
    """Return what to add to a figure that is tested against `null`: nothing if it is clear. A ratio has the null 1.

    `between` follows the words "no difference is shown".
    """
    low, high = _interval_of(row, interval)
    if pd.isna(low) or pd.isna(high):
        return ", but there is too little data for a test"
    if is_clear(row, null, interval):
        return ""
    if low == high:
        return ", but the data vary too little for a test"
    if null == 1:
        beyond = ruled_out(low, high)
    else:
        beyond = f"values below {number(low, percent)} and above {number(high, percent)}"
    return f", so no difference is shown{between}; that rules out {beyond}"
