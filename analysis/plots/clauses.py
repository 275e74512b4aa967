"""Plots of the other views on a clause: propagation, quality, activation, proof, use, lifetime and stickiness."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from analysis.plots.curves import Curves
from analysis.plots.drawing import COLUMN, GREY, PERCENT, require, style_of
from analysis.plots.source import Source
from queries.figures.asking import ask_named
from queries.figures.cells import over_runs
from queries.figures.wording import WORK
from queries.statistics.jackknife import Scale

AGREEMENTS = {"saving_use": "Saving\nand use", "saving_proof": "Saving\nand proof", "use_proof": "Use and\nproof"}
LESSONS = {"real_better": "Lower", "same": "The same", "real_worse": "Higher"}


def percent(ax: Axes) -> None:
    ax.set_ylim(0, min(ax.get_ylim()[1], 1.02))
    ax.yaxis.set(major_locator=MaxNLocator(6, steps=[1, 2, 5, 10]), major_formatter=PERCENT)


def propagation(source: Source) -> None:
    curves = Curves(source)
    frame = curves.rows("propagation-by-glue")
    (ax,) = source.panels()
    name = f"{WORK[frame.attrs['params']['counter']]} saved each time\nthat a clause propagates"
    if frame["instances"].max() > 1:
        curves.draw(ax, frame, "glue", "relative", "relative_", count="samples")
        name += ",\nover the run's mean per conflict"
    else:
        curves.draw(ax, frame, "glue", "mean", count="samples")
    ax.axhline(0, color=GREY, linewidth=1)
    ax.set(xlabel="Glue when it propagates", ylabel=name)
    curves.finish()


def activation(source: Source) -> None:
    curves = Curves(source)
    frame = curves.rows("activation")
    (ax,) = source.panels()
    shown = curves.draw(ax, frame, "glue", "mean")
    glues = np.geomspace(max(shown["glue"].min(), 1), max(shown["glue"].max(), 1))
    lines = ax.plot(glues, glues - 1, color=GREY, linestyle="--", linewidth=1, label="Glue less 1")
    if len(curves.solvers) == 1:
        style = {"color": style_of(0)["color"], "linestyle": ":", "label": "10th and 90th percentile"}
        lines += ax.plot(shown["glue"], shown[["p10", "p90"]].astype(float), **style)[:1]
    ax.set(xlabel="Glue at birth", ylabel="Mean activation number\n(an upper bound)", ylim=(0, None))
    curves.finish(*lines)


def proof(source: Source) -> None:
    curves = Curves(source)
    frame = curves.rows("proof-by-glue")
    (ax,) = source.panels()
    curves.draw(ax, frame, "glue", "share_in_core")
    ax.set(xlabel="Glue at birth", ylabel="Share of the clauses in the core")
    percent(ax)
    curves.finish()


def life_by_size(source: Source) -> None:
    curves = Curves(source)
    frame = curves.rows("life-by-size")
    axes = source.panels(1 + int(frame["share_in_core"].notna().any()))
    living = frame[frame["size"] > 1]  # a unit dies at birth
    if frame["instances"].max() > 1:
        curves.draw(axes[0], living, "size", "relative_lifetime", "relative_")
        axes[0].set_ylabel("Lifetime, over the run's mean")
    else:
        curves.draw(axes[0], living, "size", "lifetime")
        axes[0].set_ylabel("Lifetime, in conflicts\nor a proof's additions")
    axes[0].set(xlabel="Size at birth", ylim=(0, None))
    for ax in axes[1:]:
        curves.draw(ax, frame, "size", "share_in_core", "core_")
        ax.set(xlabel="Size at birth", ylabel="Share of the clauses in the core")
        percent(ax)
    curves.finish()


def clause_stickiness(source: Source) -> None:
    curves = Curves(source)
    frame = curves.rows("clause-stickiness")
    (ax,) = source.panels()
    curves.draw(ax, frame, "glue", "mean")
    ax.set(xlabel="Glue at birth", ylabel="Mean stickiness within a clause", ylim=(0, None))
    curves.remark(f"Watched: {frame['coverage'].min()}.")
    curves.finish()


def side_by_side(curves: Curves, ax: Axes, frame: pd.DataFrame, names: Mapping[str, str], scale: Scale) -> None:
    """For some columns of a frame with a row per run: each solver's mean and interval, beside its instances."""
    means, instances = over_runs(curves.source.reader, frame, list(names), scale)
    require(means, "No figure is defined")
    shown = [column for column in names if column in set(means["column"])]
    step = 0.7 / means["solver"].nunique()
    for number, (solver, rows) in enumerate(means.groupby("solver", sort=False)):
        style = curves.style(str(solver))
        places = {column: place - 0.35 + (number + 0.5) * step for place, column in enumerate(shown)}
        x, own = rows["column"].map(places), instances[instances["solver"] == solver]
        if rows["instances"].max() > 1:
            ax.plot(own["column"].map(places) + step / 4, own["value"], "_", color=style["color"], ms=3, alpha=0.5)
            curves.remark("A tick is an instance.")
        ax.vlines(x, rows["low"].astype(float), rows["high"].astype(float), color=style["color"], linewidth=1.4)
        ax.plot(x, rows["value"], linestyle="", markersize=4.5, **style)
    ax.set_xticks(range(len(shown)), [names[column] for column in shown])
    ax.set_xlim(-0.5, len(shown) - 0.5)
    ax.grid(False, axis="x")
    curves.drawn.append(means)


def quality(source: Source) -> None:
    curves = Curves(source)
    savings = source.rows("saving-distribution", solvers="apart")
    taught = ask_named(source.reader, "quality", savings.attrs["runs"])
    lessons = require(taught.table, "No probe taught a clause")
    source.verdicts.insert(0, taught.verdict)
    (left, right) = source.panels(2)
    side_by_side(curves, left, lessons, LESSONS, "share")
    left.set(xlabel="Glue of the clause learnt, against\nwhat the substitute would teach", ylabel="Share of probes")
    doublings = savings.assign(doubling=np.log2(savings["at_least"].astype(float).clip(lower=0.5)))
    shown = curves.draw(right, doublings, "doubling", "share_of_probes", log="", count=None)
    ticks = [-1, *range(1, int(shown["doubling"].max()) + 1, 2 if shown["doubling"].max() < 10 else 3)]
    right.set_xticks(ticks, [f"{int(2.0**tick):,}" for tick in ticks])
    work = WORK[savings.attrs["params"]["counter"]]
    right.set(xlabel=f"{work} saved by a conflict,\nfrom this value up to twice it", ylabel="Share of probes")
    for ax in (left, right):
        percent(ax)
    curves.finish()


def agreement(source: Source) -> None:
    curves = Curves(source)
    frame = source.rows("agreement")
    (ax,) = source.panels(width=COLUMN)
    side_by_side(curves, ax, frame, AGREEMENTS, "linear")
    ax.axhline(0, color=GREY, linewidth=1)
    ax.set(xlabel="Two views of a clause's worth", ylabel="Rank correlation over a run's clauses")
    ax.set_ylim(min(ax.get_ylim()[0], 0), 1)
    discounts = {"both": "Among clauses of like lifetime; use is as a reason.", "conflicts": "Use is as a reason."}
    curves.remark(discounts.get(frame.attrs["params"]["discount"], "Conflicts and long life count on both sides."))
    curves.finish()
