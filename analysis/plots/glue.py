"""Plots of glue and nonglue decisions."""

import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.plots.drawing import COLOURS, GREY, Source, log_scale, panels, require, shorten

KINDS = {"glue": "Glue decisions", "nonglue": "Nonglue decisions"}


def by_instance(source: Source, measure: str, label: str, higher: bool) -> Figure:
    frame = source.rows("glue-by-instance")
    title = source.describe(frame.attrs["runs"])
    frame = require(
        frame.dropna(subset=[f"{kind}_{measure}" for kind in KINDS]), "There are not both kinds of decision"
    )
    figure, axes = panels(title, frame["solver"].nunique(), width=3.4, height=2.7, sharey=True)
    for ax, (solver, rows) in zip(axes, frame.groupby("solver"), strict=True):
        rows = rows.sort_values(f"glue_{measure}")
        for (kind, name), marker in zip(KINDS.items(), "o^", strict=True):
            ax.plot(range(1, len(rows) + 1), rows[f"{kind}_{measure}"], marker, markersize=3.5, label=name)
        difference = rows[f"glue_{measure}"] - rows[f"nonglue_{measure}"]
        share = (difference > 0 if higher else difference < 0).mean()
        ax.set_title(f"{shorten(solver, 36)}\nglue {'higher' if higher else 'lower'} on {share:.0%}", size=9)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.set_xlabel("Instances, sorted")
    figure.supylabel(label, size=10)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def learning_rate(source: Source) -> Figure:
    return by_instance(source, "lr", "Conflicts per decision", higher=True)


def albd(source: Source) -> Figure:
    figure = by_instance(source, "albd", "Mean LBD", higher=False)
    log_scale(figure.axes[0], "y")
    return figure


def bias(source: Source) -> Figure:
    frame = source.rows("glue-by-instance")
    figure, (ax,) = panels(source.describe(frame.attrs["runs"]), height=4)
    frame = require(frame.dropna(subset="glue_share"), "There is no decision")
    solvers = frame["solver"].map(shorten)
    sns.scatterplot(frame, x="gf", y="glue_share", hue=solvers, style=solvers, clip_on=False, ax=ax)
    ax.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    ax.set(
        xlabel="Glue variables' share of the variables", ylabel="Their share of the decisions", xlim=(0, 1), ylim=(0, 1)
    )
    sns.move_legend(ax, "center left", bbox_to_anchor=(1, 0.5), title=None)
    return figure


def over_time(source: Source) -> Figure:
    frame = source.rows("glue-over-time")
    figure, axes = panels(source.describe(frame.attrs["runs"]), 3, width=3.2, height=3.2)
    charts = {
        "Conflicts per decision": {f"{kind}_lr": name for kind, name in KINDS.items()},
        "Mean LBD": {f"{kind}_albd": name for kind, name in KINDS.items()},
        "Share that is glue": {"glue_share": "Decisions", "gf": "Variables", "g2l": "Learnt clauses"},
    }
    for ax, (label, columns) in zip(axes, charts.items(), strict=True):
        for number, (_, rows) in enumerate(frame.groupby("run_id")):
            for (column, name), colour in zip(columns.items(), COLOURS, strict=False):
                ax.plot(rows["conflicts"], rows[column], ".-", color=colour, label=None if number else name)
        ax.set(xlabel="Conflicts", ylabel=label, ylim=(0, None), xlim=(0, None))
        ax.xaxis.set_major_locator(MaxNLocator(4))
        ax.legend()
    return figure
