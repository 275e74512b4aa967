"""Plots of glue and nonglue decisions."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter

from analysis.plots.curves import label
from analysis.plots.drawing import (
    COLUMN,
    DASHES,
    GREY,
    PAGE,
    instance_name,
    intervals_note,
    log_scale,
    require,
    shorten,
    style_of,
)
from analysis.plots.source import Source
from queries.figures.cells import FEW, distinct_runs, well_supported
from queries.statistics.estimating import estimate

KINDS = {"glue": "Glue decisions", "nonglue": "Nonglue decisions"}
MOST_NAMED = 60
CHARTS = {
    "Conflicts per decision": {f"{kind}_lr": name for kind, name in KINDS.items()},
    "Mean LBD": {f"{kind}_albd": name for kind, name in KINDS.items()},
    "Share that is glue": {"glue_share": "Decisions", "gf": "Variables", "g2l": "Learnt clauses"},
}


def by_instance(source: Source, measure: str, name: str, higher: bool) -> None:
    """A line per instance, or per family where the instances are too many to name."""
    answer = source.answer("glue-by-instance")
    everything = answer.table
    if measure == "lr":  # the query's verdict speaks of that alone
        source.verdicts.append(answer.verdict)
    columns = [f"{kind}_{measure}" for kind in KINDS]
    frame = require(everything.dropna(subset=columns), "There are not both kinds of decision")
    unit, named = ("formula", "instance") if frame["formula"].nunique() <= MOST_NAMED else ("family", "family")
    order = frame.groupby(unit)[columns[0]].mean().sort_values().index
    names = frame.groupby(unit)[named].min()[order].map(instance_name)
    solvers, step = frame["solver"].nunique(), -(-len(order) // MOST_NAMED)
    size = {"width": PAGE / min(max(solvers, 1.5), 3), "height": 1.1 + 0.115 * min(len(order), MOST_NAMED)}
    axes = source.panels(solvers, columns=3, **size, sharey=True)
    for number, (ax, (solver, rows)) in enumerate(zip(axes, frame.groupby("solver", sort=False), strict=True)):
        means = rows.groupby(unit)[columns].mean().reindex(order).to_numpy(float, na_value=np.nan).T
        ax.hlines(range(len(order)), *means, color="0.7", linewidth=0.8)
        for kind, (values, text) in enumerate(zip(means, KINDS.values(), strict=True)):
            ax.plot(values, range(len(order)), linestyle="", markersize=3, label=text, **style_of(kind))
        wins = ((rows[columns[0]] - rows[columns[1]]) * (1 if higher else -1) > 0).sum()
        ax.set_title(f"{shorten(solver, 24)}\nglue {'higher' if higher else 'lower'} on {wins} of {len(rows)}", size=8)
        ax.set(xlabel=name, ylabel="" if number % 3 else named.capitalize(), ylim=(-0.7, len(order) - 0.3))
        ax.set_yticks(range(0, len(order), step), names[::step], size=7)
        ax.sharex(axes[0])
    for ax in axes:
        log_scale(ax, "x", sparse=solvers > 1)
    note = "Means over seeds" + (" and a family's instances." if unit == "family" else ".")
    note += " Left out: instances without both kinds." * (len(frame) < len(everything))
    source.footer(note, axes[0].get_legend_handles_labels()[0])


def learning_rate(source: Source) -> None:
    by_instance(source, "lr", "Conflicts per decision", higher=True)


def albd(source: Source) -> None:
    by_instance(source, "albd", "Mean LBD", higher=False)


def bias(source: Source) -> None:
    frame = source.answer("glue-by-instance").table
    source.verdicts.append(source.answer("glue-bias").verdict)
    (ax,) = source.panels(height=3.2)
    for number, (solver, rows) in enumerate(
        require(frame.dropna(subset="glue_share"), "There is no decision").groupby("solver", sort=False)
    ):
        style: dict[str, Any] = {"ls": "", "ms": 3.5, "alpha": 0.75, "clip_on": False, "mew": 0} | style_of(number)
        ax.plot(rows["glue_share"] - rows["excess"], rows["glue_share"], label=label(solver), **style)
    ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1, label="No bias")
    ax.set(xlabel="Glue variables' share of the variables", ylabel="Their share of the decisions")
    ax.set(xlim=(0, 1), ylim=(0, 1))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(PercentFormatter(1))
    source.footer("A point is an instance. Eliminated variables do not count.", ax.get_legend_handles_labels()[0])


def over_time(source: Source) -> None:
    frame = source.rows("glue-over-time")
    frame = require(distinct_runs(source.reader, frame).query("length > 0"), "There is no conflict")
    single, columns = frame["run_id"].nunique() == 1, [column for chart in CHARTS.values() for column in chart]
    if not single:  # rounds end at other points in each run
        frame["conflicts"] = 2 ** np.ceil(np.log2(frame["conflicts"].astype(float)))
    rounds = frame.melt(["solver", "family", "formula", "run_id", "conflicts", "length"], columns, "column")
    means = estimate(rounds, "value", ["solver", "column", "conflicts"], scale="positive", weight="length")
    means = well_supported(means.dropna(subset="value")).query(f"~{FEW}")
    solvers = list(means["solver"].unique())
    axes = source.panels(3, COLUMN, 1.75, columns=1, sharex=True)
    for ax, (name, chart) in zip(axes, CHARTS.items(), strict=True):
        for (solver, column), rows in means[means["column"].isin(chart)].groupby(["solver", "column"]):
            style = style_of(solvers.index(solver)) | {"linestyle": DASHES[list(chart).index(str(column))]}
            x, y, low, high = rows[["conflicts", "value", "low", "high"]].to_numpy(float, na_value=np.nan).T
            ax.plot(x, y, markersize=2.5, linewidth=1.1, **style)
            ax.fill_between(x, low, high, color=style["color"], alpha=0.12, linewidth=0)
        kinds = [
            Line2D([], [], color="0.2", linestyle=d, label=t) for d, t in zip(DASHES, chart.values(), strict=False)
        ]
        ax.legend(handles=kinds, loc="lower center", bbox_to_anchor=(0.5, 0.96), ncols=3, fontsize=7.5, columnspacing=1)
        ax.set(ylabel=name, ylim=(0, None))
    axes[-1].set_ylim(0, min(axes[-1].get_ylim()[1], 1.03))
    axes[-1].yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes[-1].set_xlabel("Conflicts at the round's end" + ", up to" * (not single))
    if single:
        axes[-1].xaxis.set(major_locator=MaxNLocator(5), major_formatter=EngFormatter(sep=""))
    else:
        log_scale(axes[-1], "x", sparse=True)
    note = f"{intervals_note(means)} Runs that have ended drop out; a curve stops when half of the instances have."
    handles = [Line2D([], [], markersize=3, label=label(name), **style_of(n)) for n, name in enumerate(solvers)]
    source.footer("" if single else note, handles)
