"""The map of one run's stickiness: a cell for each two variables, in an order that puts the sticky ones together."""

from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from analysis.plots.context import CellMap, PlotContext
from analysis.plots.declaration import plot_of
from analysis.plots.drawing import BLUE, COLOURS
from analysis.plots.labels import longest_line, shorten
from queries.figures.blocks import StickyMap, sticky_map
from queries.figures.names import UNNAMED, in_brief, labelled, names_and_groups, spelled, watched_in
from queries.figures.wording import number

MOST_LABELLED = 30  # variables of a map; of more, its blocks are labelled
LABELS_THAT_FIT = 13  # beside a map, of two lines each
GROUP_COLOURS = [COLOURS[place] for place in (0, 1, 2, 4, 9, 3, 8)]
OTHER_COLOUR = (0.85, 0.85, 0.85)


@plot_of("stickiness")
def stickiness(context: PlotContext) -> None:
    """Which variables share their decision levels?

    Each row and each column is a variable. A dark square is a block of variables that move together.
    """
    run_id = context.narrow_to_latest_run("sticky_vars")
    answer = context.answer()
    matrix = sticky_map(context.reader, answer.request, run_id)
    assert matrix
    names, groups = names_and_groups(context.reader, run_id, watched_in(run_id))
    unit = context.reader.run_row(run_id)["sticky_by"]

    (ax,) = context.panels(height=3.4)
    image = ax.imshow(matrix.grid, cmap="rocket_r", vmin=0, vmax=1, aspect="auto", interpolation_stage="rgba")
    context.canvas.colorbar(image, label="Stickiness", ticks=[0, 0.5, 1], aspect=30, pad=0.02)
    ax.set_xlabel(f"{len(matrix.items):,} {unit}s, clustered, as in the rows")
    ax.grid(False)
    if len(matrix.items) <= MOST_LABELLED:
        _label_each_variable(ax, matrix, names)
    else:
        _label_blocks(context, ax, matrix, names)
        if names:
            _draw_groups(context, ax, pd.Series([groups.get(abs(item), UNNAMED) for item in matrix.items]))

    # The labels get room of their own, so that the map is about square.
    longest = longest_line(text.get_text() for text in ax.get_yticklabels())
    _, height = context.size
    context.size = (3.8 + 0.05 * longest, height)
    context.note(f"Watched: {answer.table['coverage'].iloc[0]}.")
    context.cell_map = CellMap(ax, [_number_and_name(item, names) for item in matrix.items], matrix.grid)


def _number_and_name(item: int, names: Mapping[int, str]) -> str:
    """Return the text by which the report names a variable or a literal under the pointer."""
    name = spelled(item, names) if abs(item) in names else None
    return labelled(item, name)


def _label_each_variable(ax: Axes, matrix: StickyMap, names: Mapping[int, str]) -> None:
    labels = [shorten(spelled(item, names), 18) for item in matrix.items]
    ax.set_xticks(range(len(labels)), labels, rotation=90, size=6)
    ax.set_yticks(range(len(labels)), labels, size=6)


def _label_blocks(context: PlotContext, ax: Axes, matrix: StickyMap, names: Mapping[int, str]) -> None:
    """Frame and label the largest blocks, as far as their labels have room. Without blocks, label some single rows."""
    least_gap = len(matrix.items) / LABELS_THAT_FIT
    labels: dict[float, str] = {}  # by their row
    for block in matrix.blocks.stretches:
        middle = (block.start + block.stop - 1) / 2
        if all(abs(middle - taken) >= least_gap for taken in labels):
            labels[middle] = _block_label(matrix, block, names)
            corner = (block.start - 0.5, block.start - 0.5)
            ax.add_patch(Rectangle(corner, len(block), len(block), fill=False, edgecolor=BLUE, linewidth=0.9))
    if labels:
        context.note("A label gives a framed block's size, its mean stickiness and its members.")
    else:
        for row in range(0, len(matrix.items), int(least_gap)):
            labels[row] = shorten(spelled(matrix.items[row], names), 24)
    ax.set_xticks([])
    ax.set_yticks(list(labels), list(labels.values()), size=6.5, linespacing=1)


def _block_label(matrix: StickyMap, block: range, names: Mapping[int, str]) -> str:
    """Return two lines on a block: its size and its mean stickiness, and then its first members."""
    size = len(block)
    off_diagonal = matrix.grid[block][:, block].sum() - size  # each cell of the diagonal is 1
    mean = off_diagonal / (size * (size - 1))
    members = sorted(matrix.items[block.start : block.stop], key=abs)
    return f"{size:,} at {number(mean)}:\n{shorten(in_brief(members, names, 20), 40)}"


def _draw_groups(context: PlotContext, ax: Axes, groups: "pd.Series[str]") -> None:
    """Draw a strip above the map that gives each column's group, with a colour for each of the largest groups."""
    largest = groups.value_counts().index[: len(GROUP_COLOURS)]
    colours = dict(zip(largest, GROUP_COLOURS, strict=False))
    strip = ax.inset_axes((0, 1.01, 1, 0.04))
    strip.imshow([[colours.get(group, OTHER_COLOUR) for group in groups]], aspect="auto", interpolation="nearest")
    strip.set_axis_off()
    entries = [Patch(color=colour, label=shorten(group, 24)) for group, colour in colours.items()]
    if not groups.isin(largest).all():
        entries.append(Patch(color=OTHER_COLOUR, label="Other groups"))
    context.handles = entries
    context.note("The strip on top gives each one's group.")
