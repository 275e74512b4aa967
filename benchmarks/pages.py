"""What the generated pages of the manual share: they run the very commands that they show."""

import io
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path

from PIL import Image

from analysis.plots.files import with_palette
from tracker.cli import execute

DOCS = Path(__file__).resolve().parents[1] / "docs"
SCALE = 0.7  # of a plot's pixels, which are for print


def track(words: Sequence[str]) -> str:
    """What the command prints. If it fails, so does this program."""
    print("track", *words, file=sys.stderr)
    with redirect_stdout(io.StringIO()) as out:
        code = execute(list(words))
    if code:
        sys.exit(code)
    return out.getvalue().rstrip()


def draw(words: Sequence[str], file: Path) -> int:
    """Runs a command that draws, and makes its picture small enough for a page. Gives its width in pixels."""
    track([*words, "-o", str(file)])
    with Image.open(file) as image:
        size = round(SCALE * image.width), round(SCALE * image.height)
        smaller = image.resize(size, Image.Resampling.LANCZOS)
    file.write_bytes(with_palette(smaller))
    return smaller.width
