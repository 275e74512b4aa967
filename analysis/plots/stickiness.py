"""Plots of which variables stick together."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from analysis.plots.context import Map, Source
from analysis.plots.curves import Curves
from analysis.plots.declaration import plot_of
from analysis.plots.drawing import (
    COLOURS,
    PERCENT,
    height_of_rows,
    label_on_the_right,
    log_scale,
    name_rows,
    require,
    shorten,
    style_of,
)
from queries.figures.blocks import StickyMap, sticky_map
from queries.figures.cells import over_runs
from queries.figures.choosing import described_runs
from queries.figures.names import UNNAMED, in_brief, labelled, names_and_groups, spelled, watched_in
from queries.figures.wording import counted, number

MOST_LABELLED = 30  # variables of a map; of more, its blocks are labelled
LABELS_THAT_FIT = 13  # beside a map, of two lines each
MOST_GROUPS = 20
GROUP_COLOURS, OTHER_COLOUR = [COLOURS[number] for number in (0, 1, 2, 4, 9, 3, 8)], (0.85, 0.85, 0.85)
SETTLING = {"sim_final": "Counts so far against the final counts", "sim_window": "Each window against the one before"}


@plot_of("stickiness")
def stickiness(source: Source) -> None:
    """Which variables share their decision levels?

    Each row and each column is a variable. A dark square is a block of variables that move together.
    """
    run = source.keep_latest_run("sticky_vars")
    answer = source.answer()
    found = sticky_map(source.reader, answer.request, run)
    assert found
    names, groups = names_and_groups(source.reader, run, watched_in(run))
    (ax,) = source.panels(height=3.4)
    image = ax.imshow(found.grid, cmap="rocket_r", vmin=0, vmax=1, aspect="auto", interpolation_stage="rgba")
    source.canvas.colorbar(image, label="Stickiness", ticks=[0, 0.5, 1], aspect=30, pad=0.02)
    ax.set_xlabel(f"{len(found.items):,} {source.reader.run_row(run)['sticky_by']}s, clustered, as in the rows")
    ax.grid(False)
    if len(found.items) <= MOST_LABELLED:
        labels = [shorten(spelled(item, names), 18) for item in found.items]
        ax.set_xticks(range(len(labels)), labels, rotation=90, size=6)
        ax.set_yticks(range(len(labels)), labels, size=6)
    else:
        ax.set_xticks([])
        _label_blocks(source, ax, found, names)
        if names:
            _draw_groups(source, ax, pd.Series([groups.get(abs(item), UNNAMED) for item in found.items]))
    longest = max(len(line) for text in ax.get_yticklabels() for line in text.get_text().splitlines())
    source.size = 3.8 + 0.05 * longest, source.size[1]  # so that the map is about square
    source.note(f"Watched: {answer.table['coverage'].iloc[0]}.")
    literals = [labelled(item, spelled(item, names) if abs(item) in names else None) for item in found.items]
    source.map = Map(ax, literals, found.grid)


def _label_blocks(source: Source, ax: Axes, found: StickyMap, names: Mapping[int, str]) -> None:
    """The largest first, as far as their labels have room. Without blocks, some single rows are labelled."""
    gap = len(found.items) / LABELS_THAT_FIT
    labels: dict[float, str] = {}
    for stretch in found.blocks.stretches:
        middle = (stretch.start + stretch.stop - 1) / 2
        if all(abs(middle - taken) >= gap for taken in labels):
            members = sorted(found.items[stretch.start : stretch.stop], key=abs)
            within = (found.grid[stretch][:, stretch].sum() - len(members)) / (len(members) * (len(members) - 1))
            labels[middle] = f"{len(members):,} at {number(within)}:\n{shorten(in_brief(members, names, 20), 40)}"
            corner = (stretch.start - 0.5,) * 2
            ax.add_patch(Rectangle(corner, len(members), len(members), fill=False, ec=COLOURS[0], linewidth=0.9))
    if labels:
        source.note("A label gives a framed block's size, its mean stickiness and its members.")
    else:
        labels = {
            place: shorten(spelled(found.items[place], names), 24) for place in range(0, len(found.items), int(gap))
        }
    ax.set_yticks(list(labels), list(labels.values()), size=6.5, linespacing=1)


def _draw_groups(source: Source, ax: Axes, groups: "pd.Series[str]") -> None:
    """A strip above the map, with a colour for each of the largest groups."""
    largest = groups.value_counts().index[: len(GROUP_COLOURS)]
    colours = dict(zip(largest, GROUP_COLOURS, strict=False))
    strip = ax.inset_axes((0, 1.01, 1, 0.04))
    strip.imshow([[colours.get(group, OTHER_COLOUR) for group in groups]], aspect="auto", interpolation="nearest")
    strip.set_axis_off()
    handles = [Patch(color=colour, label=shorten(group, 24)) for group, colour in colours.items()]
    if not groups.isin(largest).all():
        handles.append(Patch(color=OTHER_COLOUR, label="Other groups"))
    source.handles = handles
    source.note("The strip on top gives each one's group.")


def _bars(ax: Axes, names: Sequence[str], lengths: pd.Series, figures: list[str]) -> None:
    ax.barh(range(len(names)), lengths, color=COLOURS[0], linewidth=0)
    name_rows(ax, names)
    label_on_the_right(ax, figures)
    ax.grid(False, axis="y")


@plot_of("sticky-groups")
def sticky_groups(source: Source) -> None:
    """Which are the largest groups of variables that are nearly always assigned together?

    A row names a group's first members. The query lists them all.
    """
    run = source.keep_latest_run("runs.sticky_by")
    groups = source.answer().table
    shown, unit = groups.head(MOST_GROUPS), source.reader.run_row(run)["sticky_by"]
    names, _ = names_and_groups(source.reader, run)
    members = [list(map(int, listed.split(","))) for listed in shown["members"]]
    (ax,) = source.panels(width=5, height=height_of_rows(len(shown)))
    labels = [shorten(in_brief(own, names, 26), 48) for own in members]
    _bars(ax, labels, shown["size"], [f"{size:,}" for size in shown["size"]])
    ax.xaxis.get_major_locator().set_params(integer=True, nbins=5)  # type: ignore[call-arg]
    ax.set_xlabel(f"{unit.capitalize()}s in the group")
    source.note(f"The {len(shown)} largest groups.", len(groups) > len(shown))
    source.note(f"In all groups: {counted(groups['size'].sum(), unit)}. Coverage: {groups['coverage'].iloc[0]}.")


@plot_of("stickiness-distribution")
def distribution(source: Source) -> None:
    """How many pairs of variables are sticky?

    Each bar includes those below it. The scale is logarithmic, since most pairs hardly ever meet.
    """
    table = source.answer().table
    source.drew(table)
    bands = table.pivot(index="up_to", columns="run_id", values="share").astype(float)
    bands = bands.reindex(np.arange(11) / 10).fillna(0)
    shares = pd.Series({least: bands[bands.index > least].sum().median() for least in bands.index[:-1]})
    require(shares[shares > 0].to_frame(), "No two watched variables shared a level")
    (ax,) = source.panels(height=height_of_rows(len(shares)))
    names = [f"above {least:g}" for least in shares.index]
    _bars(ax, names, shares, [number(share, percent=True) for share in shares])
    ax.set(xlabel="Share of the watched pairs", ylabel="Stickiness", xlim=(shares[shares > 0].min() / 3, 1))
    log_scale(ax, "x", sparse=True)
    ax.xaxis.set_major_formatter(PERCENT)
    source.note("Each bar is the median of the runs.", table["run_id"].nunique() > 1)


@plot_of("settling")
def settling(source: Source) -> None:
    """How soon does stickiness settle?

    The final counts include the earlier ones, which flatters that curve. Two windows share no level.
    """
    table = source.answer().table
    rows = require(table[(table["conflicts"] > 0) & table["sim_final"].notna()], "There is too little data for a Sim")
    if rows["run_id"].nunique() > 1:
        return _settling_by_solver(source, rows)
    source.drew(rows)
    (ax,) = source.panels(height=2.3)
    for place, (column, name) in enumerate(SETTLING.items()):
        ax.plot(rows["conflicts"], rows[column], label=name, markersize=3.5, **style_of(place))
    log_scale(ax, "x")
    ax.set(xlabel="Conflicts", ylabel="Sim", ylim=(0, 1.03))
    source.handles = ax.lines
    source.note(f"Watched: {rows['coverage'].iloc[0]}.")


def _settling_by_solver(source: Source, rows: pd.DataFrame) -> None:
    curves, ends = Curves(source), rows.groupby("run_id")["conflicts"].transform("max")
    doublings = rows[rows["conflicts"].isin(rows["conflicts"][rows["conflicts"] < ends])]
    points = require(doublings, "No run is long enough to settle")
    source.drew(points)
    points = points.merge(described_runs(source.reader, rows.attrs["runs"])[["run_id", "solver"]])
    shown = [column for column in SETTLING if points[column].notna().any()]
    axes = source.panels(len(shown), 3, 2.3, sharey=True)
    for ax, column in zip(axes, shown, strict=True):
        wide = points.pivot(index=["run_id", "solver"], columns="conflicts", values=column).rename(columns=str)
        wide.attrs.update(rows.attrs)
        means, _ = over_runs(source.reader, wide.reset_index(), list(wide.columns), "share")
        means = means.assign(conflicts=means["column"].astype(int)).sort_values("conflicts")
        curves.draw(ax, means, "conflicts", "value", log="", count=None)
        ax.set(title=SETTLING[column], xlabel="Conflicts", ylim=(0, 1.03))
        log_scale(ax, "x")
    axes[0].set_ylabel("Mean Sim")
    source.note("A run leaves the mean where it ends.", ends.nunique() > 1)
    curves.finish()
