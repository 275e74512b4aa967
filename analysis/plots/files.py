"""A drawn figure as a file."""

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
    format = "png" if is_standard_output(out) else Path(out).suffix[1:].lower()
    if format not in FORMATS:
        raise UsageError(f"Cannot save a plot as {out}. End the name with .png, .svg or .pdf.")
    return format


def save(figure: Figure, out: str | Path, db: str | Path) -> None:
    with replacing(out, db) as partial, house_style():
        figure.savefig(partial, format=format_of(out))


def small_png(figure: Figure, dpi: int) -> bytes:
    """For a screen. With a palette it has a third of the size; and `savefig` would lay out and draw twice."""
    usual_dpi = figure.dpi
    with house_style():
        figure.set_dpi(dpi)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        pixels = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        figure.set_dpi(usual_dpi)
    image = pixels.quantize(method=Image.Quantize.FASTOCTREE)
    palette = np.array(image.getpalette(), np.uint8).reshape(-1, 3)
    palette[image.getpixel((0, 0))] = 255  # the background, which would be a mean of white and its neighbours
    image.putpalette(palette.tobytes())
    file = io.BytesIO()
    image.save(file, "png")
    return file.getvalue()
