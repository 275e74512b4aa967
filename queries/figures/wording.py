"""The pieces of a figure's verdict.

A test that fails says what its interval still rules out. Two cells are compared by a paired test, and never by whether
their intervals overlap. Of several solvers, most verdicts speak of the one with the most instances.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from queries.errors import NoValueError
from queries.figures.cells import FEW, Cells, over_runs, supporting, well_supported
from queries.figures.choosing import described_runs, earlier_versions, latest_first
from queries.figures.declaration import NOTHING, Answer, Shown
from queries.reader import Reader

WORK = {"props": "Propagations", "bogoprops": "Bogoprops", "decisions": "Decisions"}
ROUNDS = {"later": "after the round of birth", "birth": "in the round of birth", "all": "in all rounds"}
FILTERS = {"cleaning": "round {}", "mode": "{} mode", "min_glue": "glue from {}", "sample": "{} clauses"}
FILTERS |= {"min_variables": "only those from {} variables"}
READ_AT = {"end": "with hindsight: glue and size at the round's end", "birth": "glue and size at birth"}
COUNTED = {"conflicts": "Conflicts caused", "used": "Uses in conflict analysis", "implied": "Literals implied"}
COUNTED |= {"cost": "Bogoprops spent", "effort_cost": "Effort spent", "lead_props": "Propagations before conflicts"}
COUNTED |= {counter: f"{work} saved" for counter, work in WORK.items()}
MOST_SOLVERS = 3  # in one verdict


def known(value: Any) -> float:
    """No sentence quotes a missing value. `Answer.verdict` then says that there is too little data."""
    if pd.isna(value):
        raise NoValueError(NOTHING)
    return float(value)


def number(value: Any, percent: bool = False) -> str:
    x = known(value) * (100 if percent else 1)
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


def points(difference: float) -> str:
    """A difference of two shares, in percentage points. A tiny one keeps its sign and a digit."""
    return f"{100 * difference:.1f}" if abs(known(difference)) >= 0.0005 else f"{100 * difference:.1g}"


def in_points(row: Any, value: str, interval: str = "") -> str:
    """A difference of two shares with its interval."""
    return f"{points(row[value])} points ({points(row[f'{interval}low'])} to {points(row[f'{interval}high'])})"


def counted(count: float, noun: str) -> str:
    return f"{count:,.{0 if count == int(count) else 1}f} {noun}{'' if count == 1 else 's'}"


def band(start: int, bands: str | None, joint: str = " to ") -> str:
    """The values of the band that starts here, under the parameter `bands`."""
    if start < 4 or bands not in ("true", "doubling"):
        return str(start)
    width = 1 << int(start).bit_length() - (1 if bands == "doubling" else 2)
    return f"{start}{joint}{start + width - 1}"


def in_bands(column: str) -> Shown:
    """A summary's column of glues or sizes."""
    return Shown(column, column, cell=lambda ask, start: band(int(start), ask["bands"], "-"), is_band=True)


GLUE, SIZE = in_bands("glue"), in_bands("size")


def counter_of(params: Mapping[str, Any]) -> str:
    """The column that a curve sums. Its parameters `y` and `counter` both name one, and both default to props."""
    y = params.get("y") or "props"
    return y if y != "props" else params.get("counter") or y


def title_of(template: str, params: dict[str, Any]) -> str:
    """A title may name a parameter in braces. {Work} is the counter's unit, and {Counted} what a curve sums."""
    words = {"Work": WORK.get(params.get("counter", "")), "rounds": ROUNDS.get(params.get("rounds", ""))}
    return template.format_map(params | words | {"Counted": COUNTED[counter_of(params)]})


def describe(
    reader: Reader,
    run_ids: Sequence[int],
    fitted: Callable[[object], str] = str,
    params: Mapping[str, Any] | None = None,
) -> str:
    """Which runs a figure covers, and which of `params` narrow it. `fitted` makes a user's text fit for its place."""
    runs, given = described_runs(reader, run_ids, "formula", "solver"), params or {}
    count, solvers = runs["formula"].nunique(), runs["solver"].unique()
    parts = [
        f"run {run_ids[0]}" if len(run_ids) == 1 else f"{len(run_ids)} runs",
        fitted(min(map(reader.instance_names().__getitem__, run_ids))) if count == 1 else f"{count} instances",
        fitted(solvers[0]) if len(solvers) == 1 else f"{len(solvers)} solvers",
    ]
    filters = FILTERS | ({"cleaning": "last complete round"} if given.get("cleaning") == "last" else {})
    narrowed = [text.format(given[name]) for name, text in filters.items() if given.get(name) is not None]
    moment = [READ_AT[given["at"]]] if given.get("at") in READ_AT else []
    return ", ".join([*parts, *narrowed, *moment])


def capitalised(text: str) -> str:
    return text[0].upper() + text[1:]


def of_latest_versions(table: pd.DataFrame) -> pd.DataFrame:
    """A verdict on one solver must not be about code that the user has edited since, while there is another."""
    latest = table[~table["solver"].isin(table.attrs.get("earlier", ()))]
    return latest if len(latest) else table


def leading(frame: pd.DataFrame, *needed: str) -> tuple[Callable[[str], str], pd.DataFrame]:
    """The rows of the solver with the most instances, and what makes a sentence of a remark on them.

    Only rows with values in the `needed` columns count.
    """
    rows = frame.dropna(subset=list(needed))
    if rows.empty:
        raise NoValueError(NOTHING)
    solver = of_latest_versions(rows).groupby("solver")["instances"].max().idxmax()

    def say(text: str) -> str:
        return f"Under {solver}, {text}." if frame["solver"].nunique() > 1 else f"{capitalised(text)}."

    return say, rows[rows["solver"] == solver]


def on_each_solver(table: pd.DataFrame, remark: Callable[[Any], str], start: str = "") -> str:
    """Of a table with a row per solver: a remark on each row, those with the most instances first.

    `start` holds the `conditions` of all the remarks, and is said once.
    """
    if len(table) == 1:
        return f"{capitalised(start + remark(table.iloc[0]))}."
    rows = table.sort_values("instances", ascending=False, kind="stable")
    rows = latest_first(rows, table.attrs.get("earlier", ()))
    sentences = [f"Under {row['solver']}, {remark(row)}." for _, row in rows[:MOST_SOLVERS].iterrows()]
    if start:
        sentences.insert(0, f"{capitalised(start.removesuffix(', '))}:")
    if len(rows) > MOST_SOLVERS:
        sentences.append(f"For the other {counted(len(rows) - MOST_SOLVERS, 'solver')}, use --where or --split.")
    return " ".join(sentences)


def is_clear(row: Any, null: float, interval: str = "") -> bool:
    """Whether a figure has an interval, and that leaves out the value of no effect."""
    return bool(row[f"{interval}low"] > null or row[f"{interval}high"] < null)


def ruled_out(low: float, high: float, less: str = "a fall", more: str = "a rise") -> str:
    """What the interval of a ratio still rules out, where it holds 1."""
    fall = f"of more than {number(1 - low, True)}" if low > 0.1 else f"to less than {number(low)} times"
    rise = f"of more than {number(high - 1, True)}" if high < 2 else f"to more than {number(high)} times"
    return f"{less} {fall if low < 1 else 'of any size'}, and {more} {rise if high > 1 else 'of any size'}"


def doubt(row: Any, null: float, interval: str = "", percent: bool = False, between: str = "") -> str:
    """What to add to a figure that is tested against `null`: nothing if it is clear. A ratio has the null 1."""
    low, high = row[f"{interval}low"], row[f"{interval}high"]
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


def conditions(params: Mapping[str, Any]) -> str:
    """The start of a remark on savings, where the parameters narrow what it holds for."""
    found = []
    if params.get("sample"):
        found.append("among spared clauses")
    if params.get("rounds") in ("birth", "all"):
        found.append(ROUNDS[params["rounds"]])
    if params.get("at") == "end":
        found.append("with hindsight")
    if params.get("at") == "birth":
        found.append("with glue and size at birth")
    if params.get("fixed"):
        found.append(f"at a fixed {params['fixed']}")
    return "".join(f"{text}, " for text in found)


def solid(frame: pd.DataFrame, value: str, count: str = "clauses") -> pd.DataFrame:
    cells = well_supported(supporting(frame, value), count)
    return cells[~cells[FEW]]


def ends(
    answer: Answer,
    text: str,
    x: str,
    value: str,
    interval: str = "",
    count: str = "clauses",
    among: Any = None,
    percent: bool = False,
    tested: bool = True,
) -> str:
    """The lowest band from 2 up against the highest that half of the instances fill. `among` narrows the rows."""
    table = answer.table if among is None else answer.table[among]
    cells = solid(table[table[x] >= 2], value, count)
    if cells.empty:
        return NOTHING
    say, rows = leading(cells)
    if rows[f"{interval}low"].count() > 1:
        rows = rows.dropna(subset=f"{interval}low")
    picked = [row for _, row in rows.sort_values(x).iloc[[0, -1]].drop_duplicates(x).iterrows()]
    figures = (
        f"{quoted(row, value, interval, percent)} at {x} {band(row[x], answer.params['bands'])}" for row in picked
    )
    sentence = say(f"{text} {', and '.join(figures)}")
    assert isinstance(answer.query.estimator, Cells)
    change = answer.query.estimator.change(answer, value, *picked) if tested and len(picked) == 2 else None
    if change is None:
        return sentence
    within = "Within a run"
    if not is_clear(change, change["is_ratio"]) and change["instances"] < rows["instances"].max():
        within += f", on the {counted(change['instances'], 'instance')} with both"  # which explains a weak test
    if change["is_ratio"]:
        return f"{sentence} {within}, the second is {quoted(change, 'change')} times the first{doubt(change, 1)}."
    if percent and answer.query.estimator.means[value].scale == "share":
        # Two shares cannot differ by more than the whole.
        change["low"], change["high"] = max(change["low"], -1), min(change["high"], 1)
    difference = f"{quoted(change, 'change', percent=percent)}{doubt(change, 0, percent=percent)}"
    return f"{sentence} {within}, the second less the first is {difference}."


def per_run(answer: Answer, remarks: Mapping[str, str], shares: bool = False) -> str:
    """For each column that has values, its remark with the mean over the runs. The others need the first."""
    means = over_runs(answer.reader, answer.table, tuple(remarks), "share" if shares else "linear")[0]
    if means.empty:
        return NOTHING
    say, rows = leading(latest_first(means, earlier_versions(answer.request.counted)))
    found = {row["column"]: quoted(row, "value", percent=shares) for _, row in rows.dropna(subset="value").iterrows()}
    if next(iter(remarks)) not in found:
        return NOTHING
    return say(", and ".join(text.format(found[column]) for column, text in remarks.items() if column in found))


def per_solver(
    answer: Answer, text: str, value: str, interval: str = "", percent: bool = False, null: float | None = None
) -> str:
    """One figure of the solver with the most instances, tested against `null` if that is given."""
    say, rows = leading(answer.table, value)
    row = rows.nlargest(1, "instances").iloc[0]
    tested = "" if null is None else doubt(row, null, interval, percent)
    return say(f"{text.format(quoted(row, value, interval, percent), answer=row.get('answer'))}{tested}")
