"""Turns a drawn figure into a file."""

import io
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from analysis.plots.drawing import house_style
from queries.errors import UsageError
from queries.outputs import is_standard_output, replacing

FORMATS = ("png", "svg", "pdf")


def format_of(out: str | Path) -> str:
    """Return the format that a file's name asks for, or raise UsageError. Standard output gets a PNG."""
    format = "png" if is_standard_output(out) else Path(out).suffix[1:].lower()
    if format not in FORMATS:
        raise UsageError(f"Cannot save a plot as {out}. End the name with .png, .svg or .pdf.")
    return format


def save(figure: Figure, out: str | Path, db: str | Path) -> None:
    """Write the figure to `out`, which must not be the database `db`."""
    with replacing(out, db) as partial, house_style():
        figure.savefig(partial, format=format_of(out))


def small_png(figure: Figure, dpi: int) -> bytes:
    """Return the figure as a small PNG file for a screen. `savefig` would lay out and draw twice."""
    usual_dpi = figure.dpi
    with house_style():
        figure.set_dpi(dpi)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = Image.fromarray(np.asarray(canvas.buffer_rgba()))
        figure.set_dpi(usual_dpi)
    return with_palette(pixels)


def with_palette(pixels: Image.Image) -> bytes:
    """Return a picture as a PNG file of 256 colours, which has a third of the size."""
    image = pixels.convert("RGB").quantize(method=Image.Quantize.FASTOCTREE)
    palette = np.array(image.getpalette(), np.uint8).reshape(-1, 3)
    background = np.asarray(image.crop((0, 0, 1, 1))).item()
    palette[background] = 255  # or it would be a mean of white and its neighbours
    image.putpalette(palette.tobytes())
    file = io.BytesIO()
    image.save(file, "png")
    return file.getvalue()
