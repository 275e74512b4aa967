"""The plot of the groups of variables that stick together."""

import numpy as np
from matplotlib.ticker import EngFormatter, MaxNLocator

from analysis.plots.drawing import COLOURS, COLUMN, label_on_the_right, require, shorten
from analysis.plots.source import Source
from analysis.plots.stickiness import one_run
from queries.figures.asking import ask_named
from queries.figures.names import names_and_groups, spelled

MOST_SHOWN = 24


def blocks(source: Source) -> None:
    """A line per group, with a stroke at each member's number."""
    run = one_run(source, "runs.sticky_by")
    about = source.reader.run_row(run)
    answer = ask_named(source.reader, "sticky-groups", run, source.params)
    groups = require(answer.table, "No pair reaches the threshold")
    source.shows([run])
    source.verdicts.append(answer.verdict)
    shown, unit = groups.head(MOST_SHOWN), about["sticky_by"]
    members = [np.array(listed.split(","), int) for listed in shown["members"]]
    names, _ = names_and_groups(source.reader, run)
    (ax,) = source.panels(width=5.2 if names else COLUMN, height=0.7 + 0.115 * max(len(shown), 8))
    for place, items in enumerate(members):
        style = {"color": COLOURS[3 * (place % 2)], "linewidth": 0.7, "rasterized": len(items) > 1000}
        ax.vlines(items, place - 0.4, place + 0.4, **style)
    ax.set_yticks(range(len(shown)), [f"{size:,}" for size in shown["size"]], size=7)
    if names:
        label_on_the_right(ax, [_first_two(items.tolist(), names) for items in members])
    low, margin = -about["variables"] if unit == "literal" else 0, 0.015 * about["variables"]
    ax.set(xlim=(low - margin, about["variables"] + margin), ylim=(len(shown) - 0.4, -0.6))
    ax.xaxis.set(major_locator=MaxNLocator(5, integer=True), major_formatter=EngFormatter(sep=""))
    ax.set_xlabel(f"Number of the {unit} in the formula")
    ax.set_ylabel(f"Size of the {len(shown)} largest groups" if len(groups) > len(shown) else "Size of the group")
    found = f"{len(groups):,} group{'s' * (len(groups) > 1)} of {groups['size'].sum():,} {unit}s in all"
    threshold, coverage = groups.attrs["params"]["threshold"], groups["coverage"].iloc[0]
    source.footer(f"{found}, linked at {threshold}.\nCoverage: {coverage}.")
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="x")


def _first_two(members: list[int], names: dict[int, str]) -> str:
    text = ", ".join(shorten(spelled(member, names), 18) for member in members[:2])
    return f"{text}, ..." if len(members) > 2 else text
