"""Puts the title, the legend and the footer around a plot's panels."""

import math
import textwrap

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import ScaledTranslation

from analysis.plots.context import PlotContext
from analysis.plots.drawing import NOTE_SIZE, PAGE_WIDTH, TITLE_SIZE
from analysis.plots.labels import shorten

# In inches.
TITLE_LINE_HEIGHT = 0.145
NOTE_LINE_HEIGHT = 0.12
EDGE = 0.05  # between a text and the figure's border
LEAST_TITLED_WIDTH = 4.6

TITLE_LETTERS_PER_INCH = 15  # about
TITLE_LINES = 2  # a plot grows wider, up to a page's text, to keep its title within these
POINTS_PER_INCH = 72
NARROW_LETTER = 0.51  # of the font's size: the mean width of a letter, in a line of narrow ones
HINTING = 1.03  # text on pixels can be this much wider than its outline


def lay_out(context: PlotContext, titled: bool, heading: str = "") -> tuple[float, float]:
    """Write a plot's title, legend and footer, and return the width and height in inches that all of it needs.

    A `heading` stands above the title, and is written even if the plot is not `titled`.
    """
    width, height = context.size
    title = []
    footer = []
    if titled:
        width_for_title = len(context.title) / (TITLE_LETTERS_PER_INCH * TITLE_LINES)
        width = max(width, min(width_for_title, PAGE_WIDTH), LEAST_TITLED_WIDTH)
        title = _wrap(context.title, width - 2 * EDGE, TITLE_SIZE)
        footer = _wrap(context.footer, width - 2 * EDGE, NOTE_SIZE)
    if heading:
        title.insert(0, heading)
    if title:
        context.canvas.suptitle(_as_one_text(title), x=EDGE / width, ha="left")

    # Matplotlib's layout makes room only for the footer's text, so the legend stands on empty lines of that.
    legend_height = _draw_legend(context, width, above=EDGE + NOTE_LINE_HEIGHT * len(footer))
    footer = [" "] * math.ceil(legend_height / NOTE_LINE_HEIGHT) + footer
    if footer:
        context.canvas.supxlabel(_as_one_text(footer), x=EDGE / width, ha="left", size=NOTE_SIZE, color="0.35")
    return width, height + TITLE_LINE_HEIGHT * len(title) + NOTE_LINE_HEIGHT * len(footer)


def _draw_legend(context: PlotContext, width: float, above: float) -> float:
    """Draw the legend this many inches above the bottom, with as many columns as fit. Return its height in inches."""
    canvas = context.canvas
    raised = canvas.transSubfigure + ScaledTranslation(0, above, canvas.dpi_scale_trans)
    for columns in range(len(context.handles), 0, -1):
        legend = canvas.legend(
            handles=context.handles,
            ncols=columns,
            loc="lower center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=raised,
            borderaxespad=0,
        )
        box = legend.get_window_extent()
        if columns == 1 or box.width / canvas.dpi <= width:
            return box.height / canvas.dpi
        legend.remove()
    return 0


def _wrap(text: str, inches: float, font_size: float) -> list[str]:
    """Break a text into lines that fit this width."""
    font = FontProperties(size=font_size)
    points = POINTS_PER_INCH * inches

    def fits(line: str) -> bool:
        width, _, _ = text_to_path.get_text_width_height_descent(line, font, ismath=False)
        return width <= points / HINTING

    wrapped = []
    for paragraph in text.splitlines():
        letters = int(points / (NARROW_LETTER * font_size))
        lines = textwrap.wrap(paragraph, letters, break_on_hyphens=False)
        while not all(fits(line) for line in lines):
            longest = max(len(line) for line in lines)
            letters = min(letters, longest) * 24 // 25
            lines = textwrap.wrap(paragraph, letters, break_on_hyphens=False)
        wrapped += lines
    return wrapped


def _as_one_text(lines: list[str]) -> str:
    return "\n".join(shorten(line, None) or " " for line in lines)
