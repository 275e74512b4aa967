"""What commands show beside their results: a spinner, and which files they wrote. It also copes with a closed pipe."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TextIO, cast

from queries.texts import printable, printable_lines


@contextmanager
def status_line(text: str) -> Iterator[Callable[[str], None]]:
    """Show a spinner with this text, if standard error is a terminal. It yields the function that changes the text."""
    if not sys.stderr.isatty():
        yield lambda new_text: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("dots", Text(printable(text)), style="green")
    # Left to itself, rich would draw standard output on the terminal too, even where that goes to a file.
    with Live(spinner, console=Console(stderr=True), refresh_per_second=5, transient=True, redirect_stdout=False):
        yield lambda new_text: spinner.update(text=Text(printable(new_text)))


def discard(stream: TextIO) -> None:
    """Send all that is written to the stream from here on to the null device."""
    null_device = os.open(os.devnull, os.O_WRONLY)
    os.dup2(null_device, stream.fileno())


class _UnbreakablePipe(io.TextIOBase):
    """Passes text on to a stream. Once the program that reads it has gone, it drops the text and raises nothing."""

    def __init__(self, out: TextIO) -> None:
        self._out = out

    def write(self, text: str) -> int:
        try:
            self._out.write(text)
        except BrokenPipeError:
            discard(self._out)
        return len(text)

    def flush(self) -> None:
        try:
            self._out.flush()
        except BrokenPipeError:
            discard(self._out)

    def close(self) -> None:
        """Leave the stream open, since it is not ours."""


@contextmanager
def surviving_a_closed_pipe() -> Iterator[None]:
    """Go on in silence if the reader of standard output leaves. This is for work that also writes files or rows."""
    with redirect_stdout(cast(TextIO, _UnbreakablePipe(sys.stdout))) as out:
        yield
        out.flush()


def announce_file(target: Path) -> None:
    """Print that a file was written, unless that file is standard output."""
    from queries.outputs import is_standard_output

    if not is_standard_output(target):
        print(f"Wrote {printable(target)}")


def announce_plot(target: Path, caption: object) -> None:
    """Print that a plot was written, and its caption if it has one: that is what a plot without a title leaves out."""
    from queries.outputs import is_standard_output

    announce_file(target)
    if caption:
        out = sys.stderr if is_standard_output(target) else sys.stdout
        print(f"Caption: {printable_lines(caption)}", file=out)
