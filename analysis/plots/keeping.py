"""The main picture: what keeping a clause gains, by glue and by size; and why its round of birth is left out."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from analysis.plots.curves import AT, Curves, label
from analysis.plots.drawing import GREY, MARKERS, Source, footer, intervals_note, log_scale, panels, require, wrapped
from queries.errors import UsageError
from queries.figures.wording import WORK, Contrast, band, contrast, solid

DASH, TIMES = "\N{EN DASH}", "\N{MULTIPLICATION SIGN}"
LOW = {"glue": "clauses of low glue", "size": "short clauses"}
MOST_QUOTED = 3  # solvers in a panel's title
YOUNG, OLD = (1, 2, 4, 8), (128, 256, 512)  # doublings of the age


def glue_vs_size(source: Source) -> Figure:
    """The plot's own parameter `value=mean` draws the plain means in place of `relative`."""
    value = source.params.get("value", "mean" if "per" in source.params else "relative")
    if value not in ("relative", "mean"):
        raise UsageError(f"Parameter value cannot be {value!r}. Choose from: relative, mean.")
    curves = Curves(source)
    frames = {x: curves.rows(f"by-{x}", ["value"]) for x in ("glue", "size")}
    params = frames["glue"].attrs["params"]
    found = {
        x: {solver: pair for solver, rows in frame.groupby("solver") if (pair := contrast(rows, x, params["bands"]))}
        for x, frame in frames.items()
    }
    result = ". ".join(_result(x, list(pairs.values())) for x, pairs in found.items())
    figure, axes = panels(f"{result}.", 2, width=3.3, height=3.3, sharey=True)
    figure.suptitle(figure.get_suptitle(), weight="bold")
    for ax, (x, frame) in zip(axes, frames.items(), strict=True):
        curves.draw(ax, frame, x, value, "relative_" if value == "relative" else "", log="xy")
        ax.set_xlabel(f"{x.capitalize()} {AT[params['at']]}")
        ratios = [_ratio(pair, solver if len(found[x]) > 1 else None) for solver, pair in found[x].items()]
        ax.set_title("\n".join(ratios[:MOST_QUOTED]), size=7.5)
        if value == "relative":
            ax.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
    unit = "as a multiple of the round's mean" if value == "relative" else f"and {params['per']}"
    axes[0].set_ylabel(f"{WORK[params['counter']]} saved per clause,\n{unit}")
    about = curves.title(frames["glue"])
    curves.remarks = {f"{about[0].upper()}{about[1:]}." if about[0].isdigit() else f"{about}.": None} | curves.remarks
    return curves.finish(figure)


def _result(x: str, pairs: Sequence[Contrast]) -> str:
    """What all the solvers' contrasts say together."""
    directions = {("more" if pair.ratio > 1 else "less") for pair in pairs if pair.differ}
    if not directions:
        return f"By {x}, no difference is shown"
    if len(directions) > 1:
        return f"On {x}, the solvers disagree"
    some = "" if all(pair.differ for pair in pairs) else " under some solvers"
    return f"{LOW[x].capitalize()} save {directions.pop()}{some}"


def _ratio(pair: Contrast, solver: object) -> str:
    low, high = (name.replace(" to ", DASH) for name in pair.names)
    text = f"{low} saves {pair.ratio:.1f}{TIMES} {high}" if pair.differ else f"{low} and {high} may be equal"
    return wrapped(text if solver is None else f"{label(solver)}: {text}", 60)


def by_age(source: Source) -> Figure:
    curves = Curves(source)
    frame = source.rows("by-age", solvers="apart")
    params = frame.attrs["params"]
    cells = solid(frame[frame["glue"] >= 2], "relative", "conflicts_lived")
    cells = require(cells[cells["relative"] > 0], "No clause saved anything")
    glues = sorted(cells["glue"].unique())
    colours = dict(zip(glues, sns.color_palette("turbo", len(glues)), strict=False))
    styles = {glue: {"color": colours[glue], "marker": MARKERS[n % len(MARKERS)]} for n, glue in enumerate(glues)}
    solvers = cells["solver"].nunique()
    figure, axes = panels(_burst(cells, params["bands"]), solvers, 3.3 if solvers > 1 else 5, 3.1, 2, sharey=True)
    figure.suptitle(figure.get_suptitle(), weight="bold")
    for ax, (solver, own) in zip(axes, cells.groupby("solver"), strict=True):
        for glue, rows in own.groupby("glue"):
            ages, values, low, high = rows[["age", "relative", "relative_low", "relative_high"]].to_numpy(float).T
            ax.plot(ages, values, markersize=2.6, linewidth=1.1, **styles[glue])
            ax.fill_between(ages, low, high, color=colours[glue], alpha=0.1, linewidth=0)
        ax.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
        ax.set(title=label(solver), xlabel="Age of the clause, in conflicts")
        ax.set(xlim=(0.8, 1.3 * cells["age"].max()), ylim=(cells["relative"].min() / 2, cells["relative"].max() * 2))
        log_scale(ax, "xy")
    for ax in axes[::2]:
        ax.set_ylabel(f"{WORK[params['counter']]} saved per conflict lived,\nas a multiple of the run's mean")
    names = {glue: band(glue, params["bands"], DASH) for glue in glues}
    names[glues[0]] = f"Glue at birth: {names[glues[0]]}"
    handles = [Line2D([], [], markersize=3, label=names[glue], **styles[glue]) for glue in glues]
    note = f"{intervals_note(cells)} {curves.title(frame)}. Sparse groups and zeros are left out."
    footer(figure, note, handles)
    return figure


def _burst(cells: pd.DataFrame, bands: str) -> str:
    """At the band of glue nearest to 16: the rate at ages under 16 over that at 128 to 1,023."""
    glue = min(cells["glue"], key=lambda glue: abs(np.log(glue / 16)))
    rows = cells[cells["glue"] == glue]
    young, old = (rows[rows["age"].isin(ages)] for ages in (YOUNG, OLD))
    if young.empty or old.empty or not young["relative_low"].max() > old["relative_high"].max():
        return "Saving by age: no burst among new clauses is shown."
    first, later = (np.average(part["relative"], weights=part["conflicts_lived"]) for part in (young, old))
    return (
        f"New clauses save in a burst. At glue {band(glue, bands, DASH)}, a clause saves {first / later:,.0f} times as "
        "much per conflict in its first 15 conflicts as at ages 128 to 1,023."
    )
