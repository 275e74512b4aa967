"""One sentence of result for each table of the report.

Which cells a sentence quotes is fixed beforehand, by their place and never by their value. Of several solvers it
speaks of the one with the most instances.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from analysis.columns import PERFECT, RANDOM
from analysis.resampling import FEW, entries, estimate, over_runs, well_supported
from queries.reader import Reader

Headline = Callable[[Reader, pd.DataFrame], str]
NOTHING = "These runs are too short for a figure."


def number(value: Any, percent: bool = False) -> str:
    if pd.isna(value):
        return "undefined"
    x = float(value) * (100 if percent else 1)
    decimals = 0 if abs(x) >= 10 or not x else 1 if percent and abs(x) >= 1 else 2 if abs(x) >= 0.1 else 3
    return f"{x:,.{decimals}f}" + "%" * percent


def quoted(row: Any, value: str, interval: str = "", percent: bool = False) -> str:
    """A figure with its interval, where it has one."""
    low, high = row[f"{interval}low"], row[f"{interval}high"]
    bounds = "" if pd.isna(low) or pd.isna(high) else f" ({number(low, percent)} to {number(high, percent)})"
    return number(row[value], percent) + bounds


def counted(count: float, noun: str) -> str:
    return f"{count:,.{0 if count == int(count) else 1}f} {noun}{'' if count == 1 else 's'}"


def leading(frame: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    solver = frame.groupby("solver")["instances"].max().idxmax()
    return f"Under {solver},", frame[frame["solver"] == solver]


def solid(frame: pd.DataFrame, value: str, count: str = "clauses") -> pd.DataFrame:
    cells = well_supported(frame[frame[value].notna()], count)
    return cells[~cells[FEW]]


def ends(
    _: Reader, frame: pd.DataFrame, text: str, x: str, value: str, interval: str = "", count: str = "clauses"
) -> str:
    """The lowest band from 2 up, and the highest, that half of the instances fill."""
    cells = solid(frame[frame[x] >= 2], value, count)
    if cells.empty:
        return NOTHING
    under, rows = leading(cells)
    picked = rows.sort_values(x).iloc[[0, -1]].drop_duplicates(x)
    figures = (
        f"{quoted(row, value, interval, value.startswith('share'))} at {x} {band(row[x])}"
        for _, row in picked.iterrows()
    )
    return f"{under} {text} {', and '.join(figures)}."


def band(start: int) -> str:
    return f"{start} to {start + (1 << int(start).bit_length() - 2) - 1}" if start >= 4 else str(start)


def glue_and_size(_: Reader, frame: pd.DataFrame) -> str:
    cells = solid(frame[frame["glue"] >= 2], "relative")
    if cells.empty:
        return NOTHING
    cells = leading(cells)[1]
    glue = cells["glue"].min()
    text = f"the saving of a clause of glue {band(glue)}, over the run's mean, is"
    return ends(_, cells[cells["glue"] == glue], text, "size", "relative", "relative_")


def concentration(_: Reader, frame: pd.DataFrame) -> str:
    under, rows = leading(frame)
    row = rows[rows["top_share"] >= 0.01].iloc[0]
    share = quoted(row, "saving_share", percent=True)
    return f"{under} the best {row['top_share']:.0%} of the clauses made {share} of all savings."


def top_clauses(_: Reader, frame: pd.DataFrame) -> str:
    row = frame.iloc[0]
    return f"One clause of size {row['size']} made {number(row['share'], True)} of the savings on {row['instance']}."


def per_run(reader: Reader, frame: pd.DataFrame, text: str, columns: tuple[str, ...], shares: bool = False) -> str:
    means = over_runs(reader, frame, columns, "share" if shares else "linear")[0]
    if means.empty:
        return NOTHING
    under, rows = leading(means)
    found = {row["column"]: quoted(row, "value", percent=shares) for _, row in rows.iterrows()}
    return f"{under} {text.format(*(found.get(column, 'undefined') for column in columns))}."


def per_solver(_: Reader, frame: pd.DataFrame, text: str, value: str, interval: str = "", percent: bool = False) -> str:
    under, rows = leading(frame)
    row = rows.nlargest(1, "instances").iloc[0]
    return f"{under} {text.format(quoted(row, value, interval, percent), answer=row.get('answer'))}."


def rank(reader: Reader, frame: pd.DataFrame) -> str:
    rows = frame[(frame["keep"] == 0.25) & ~frame["feature"].isin([RANDOM, PERFECT])]
    if rows.empty:
        return NOTHING
    picked = pd.concat([rows[:1], rows[rows["feature"].isin(["glue", "size"])]]).drop_duplicates("feature")
    shares = (f"{quoted(row, 'share', percent=True)} by {row['feature']}" for _, row in picked.iterrows())
    censored = any(text.startswith("No spared sample") for text in reader.warnings)
    clauses = "the clauses" + " that the solver kept" * censored
    return f"Of the next round's worth, the best quarter of {clauses} holds {', '.join(shares)}; chance gives 25%."


def race(_: Reader, frame: pd.DataFrame) -> str:
    clear = frame[frame["p"] < 0.05]
    row = (clear if len(clear) else frame).iloc[0]
    if pd.isna(row["ratio"]):
        return "No instance was solved in a way that tells two solvers apart."
    result = f"{row['solver']} needs {quoted(row, 'ratio')} times the {frame.attrs['by']} of {row['baseline']}"
    if len(clear):
        return f"{result}; {len(clear)} of {counted(len(frame), 'difference')} cannot be put down to noise."
    return f"{result}, but " + (
        "no difference is beyond noise." if frame["p"].notna().any() else "a test takes more runs."
    )


def sim(reader: Reader, frame: pd.DataFrame) -> str:
    """Pairs share runs, so an instance is the smallest unit."""
    runs = entries(reader, frame["run_a"].unique().tolist()).set_index("run_id")[["family", "formula"]]
    means = frame.join(runs, "run_a").groupby(["family", "formula"], as_index=False)[["sim", "baseline"]].mean()
    measured, chance = (quoted(estimate(means, name, scale="share").iloc[0], name) for name in ("sim", "baseline"))
    return f"On {counted(len(means), 'instance')}, two runs have a mean Sim of {measured}, where chance gives {chance}."


def stickiest(_: Reader, frame: pd.DataFrame) -> str:
    row = frame.iloc[0]
    pair = f"{row['x']} and {row['y']}, with {number(row['stick'])} over {counted(row['n_xy'], 'shared level')}"
    return f"The stickiest watched pair of run {row['run_id']} is {pair}."


def sticky_share(_: Reader, frame: pd.DataFrame) -> str:
    share = number(frame.loc[frame["up_to"] > 0.5, "share"].sum(), True)
    return f"In run {frame['run_id'].iloc[0]}, {share} of the watched pairs have a stickiness above 0.5."


def settling(_: Reader, frame: pd.DataFrame) -> str:
    early = frame[8 * frame["conflicts"] <= frame.groupby("run_id")["conflicts"].transform("max")]
    values = early.dropna(subset="sim_final").groupby("run_id")["sim_final"].last()
    text = f"Within its first eighth, the median run reaches a Sim of {number(values.median())} with its final counts."
    return text if len(values) else NOTHING


def sticky_groups(_: Reader, frame: pd.DataFrame) -> str:
    largest = f"the largest has {frame['size'].max():,} members"
    return f"Run {frame['run_id'].iloc[0]} has {counted(len(frame), 'group')}, of which {largest}."


def by_feature(_: Reader, frame: pd.DataFrame) -> str:
    cells = solid(frame.dropna(subset="value"), "relative")
    if cells.empty:
        return NOTHING
    under, rows = leading(cells)
    rows = rows[rows["feature"] == rows["feature"].iloc[0]].iloc[[0, -1]].drop_duplicates("value")
    figures = (
        f"{quoted(row, 'relative', 'relative_')} at {row['feature']} {row['value']:g}" for _, row in rows.iterrows()
    )
    return f"{under} a clause's saving, over the run's mean, is {', and '.join(figures)}."


def glue_over_time(_: Reader, frame: pd.DataFrame) -> str:
    first, last = (number(value, True) for value in frame["gf"].iloc[[0, -1]])
    shares = f"{last} of the variables at its end" + f", and {first} after its first round" * (len(frame) > 1)
    return f"In run {frame['run_id'].iloc[0]}, glue variables are {shares}."


def techniques(_: Reader, frame: pd.DataFrame) -> str:
    counts = ", ".join(f"{name} {count:,}" for name, count in frame.nlargest(3, "count")[["name", "count"]].to_numpy())
    return f"The largest counts of run {frame['run_id'].iloc[0]} are {counts}."


def par2(_: Reader, frame: pd.DataFrame) -> str:
    row = frame.iloc[0]
    solved = f"solving {round(row['solved'], 1):g} of {counted(row['instances'], 'instance')}"
    return f"{row['solver']} has the lowest PAR-2, {number(row['par2'])} s, {solved}."


def cactus(_: Reader, frame: pd.DataFrame) -> str:
    solved = frame.groupby("solver")["solved"].max().round(6).sort_values(ascending=False)
    if solved.nunique() == 1:
        return f"Each solver with an answer solves {counted(solved.iloc[0], 'instance')}."
    return (
        f"{solved.index[0]} solves {counted(solved.iloc[0], 'instance')}, and {solved.index[-1]} {solved.iloc[-1]:.3g}."
    )


def by_family(_: Reader, frame: pd.DataFrame) -> str:
    wins = frame.drop_duplicates("family")["solver"].value_counts()
    return f"{wins.index[0]} has the lowest PAR-2 in {wins.iloc[0]} of {wins.sum()} families."


def first_duel(frame: pd.DataFrame) -> tuple[str, str, pd.DataFrame]:
    rows = next(iter(frame.groupby(["baseline", "solver", "time_limit"], dropna=False)))[1]
    return rows["solver"].iloc[0], rows["baseline"].iloc[0], rows


def lead(_: Reader, frame: pd.DataFrame) -> str:
    solver, baseline, rows = first_duel(frame)
    end = rows["difference"].iloc[-1]
    gap = f"{counted(abs(end), 'instance')} {'ahead of' if end > 0 else 'behind'}" if end else "level with"
    return f"In the end, {solver} is {gap} {baseline}."


def scatter(_: Reader, frame: pd.DataFrame) -> str:
    solver, baseline, rows = first_duel(frame)
    signs, by = np.sign(rows["solver_work"] - rows["baseline_work"]), frame.attrs["params"]["by"]
    fewer = counted((signs < 0).sum(), "instance")
    return f"{solver} needs fewer {by} than {baseline} on {fewer}, and more on {(signs > 0).sum()}."


def exclusive(_: Reader, frame: pd.DataFrame) -> str:
    solver, baseline, rows = first_duel(frame)
    return f"On {counted(rows['instances'].sum(), 'instance')}, only one of {solver} and {baseline} has an answer."


_saving = partial(ends, text="a clause's saving, over the run's mean, is", value="relative", interval="relative_")
HEADLINES: dict[str, Headline] = {
    "by-glue": partial(_saving, x="glue"),
    "by-size": partial(_saving, x="size"),
    "glue-vs-size": glue_and_size,
    "concentration": concentration,
    "top-clauses": top_clauses,
    "by-feature": by_feature,
    "rank": rank,
    "rent": partial(ends, text="what clauses save by conflicting, over what they cost, is", x="glue", value="rent"),
    "use-by-size": partial(_saving, x="size", text="a clause's use, over the run's mean, is"),
    "life-by-size": partial(_saving, x="size", text="a lifetime, over the run's mean, is", value="relative_lifetime"),
    "proof-by-glue": partial(ends, text="the share of clauses in the core is", x="glue", value="share_in_core"),
    "agreement": partial(
        per_run,
        text="the rank correlation of saving with use is {}, and of use with the proof {}",
        columns=("saving_use", "use_proof"),
    ),
    "propagation-by-glue": partial(
        _saving, x="glue", text="one propagation saves, in the work of a mean conflict,", count="samples"
    ),
    "quality": partial(
        per_run,
        text="the clause learnt has lower glue than the substitute's in {} of the probes, and higher in {}",
        columns=("real_better", "real_worse"),
        shares=True,
    ),
    "activation": partial(ends, text="the mean activation number is", x="glue", value="mean"),
    "sim": sim,
    "stickiest": stickiest,
    "stickiness-distribution": sticky_share,
    "sticky-groups": sticky_groups,
    "settling": settling,
    "clause-stickiness": partial(ends, text="the stickiness within a clause is", x="glue", value="mean"),
    "glue-efficiency": partial(
        per_solver,
        text="glue decisions' learning rate less that of the others is {} on the {answer} instances",
        value="lr_lead",
    ),
    "glue-bias": partial(
        per_solver, text="glue variables' share of the decisions less that of the variables is {}", value="excess"
    ),
    "glue-rates": partial(
        per_solver, text="{} of the learnt clauses are glue clauses", value="g2l", interval="g2l_", percent=True
    ),
    "glue-over-time": glue_over_time,
    "techniques": techniques,
    "race": race,
    "cactus": cactus,
    "solver-scatter": scatter,
    "solved-difference": lead,
    "par2": par2,
    "by-family": by_family,
    "exclusive": exclusive,
}
