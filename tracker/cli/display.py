"""Progress on standard error, and the summary of a run."""

import io
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO, cast

from queries.texts import printable, printable_lines
from tracker.cli.flags import DATABASE
from tracker.sweeps.result import SweepResult, sweep_progress


@contextmanager
def status_line(text: str) -> Iterator[Callable[[str], None]]:
    """A spinner with changing text, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("dots", Text(printable(text)), style="green")
    # Left to itself, rich would draw standard output on the terminal too, even where that goes to a file.
    with Live(spinner, console=Console(stderr=True), refresh_per_second=5, transient=True, redirect_stdout=False):
        yield lambda text: spinner.update(text=Text(printable(text)))


def discard(stream: TextIO) -> None:
    """From now on, what is written to the stream goes nowhere."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Forgiving(io.TextIOBase):
    def __init__(self, out: TextIO) -> None:
        self._out = out

    def write(self, text: str) -> int:
        self._try(self._out.write, text)
        return len(text)

    def flush(self) -> None:
        self._try(self._out.flush)

    def close(self) -> None:
        """The stream is not ours."""

    def _try(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except BrokenPipeError:
            discard(self._out)


@contextmanager
def surviving_a_closed_pipe() -> Iterator[None]:
    """For work that has more to deliver than what it prints: if the reader leaves, it goes on in silence."""
    with redirect_stdout(cast(TextIO, _Forgiving(sys.stdout))) as out:
        yield
        out.flush()


def wrote(target: Path) -> None:
    from queries.outputs import is_standard_output

    if not is_standard_output(target):
        print(f"Wrote {printable(target)}")


def wrote_plot(target: Path, caption: object) -> None:
    """The caption holds what a plot without a title leaves out."""
    from queries.outputs import is_standard_output

    wrote(target)
    if caption:
        print(f"Caption: {printable_lines(caption)}", file=sys.stderr if is_standard_output(target) else sys.stdout)


def db_flag(db: Path) -> str:
    return "" if db == DATABASE else f" --db {printable(shlex.quote(str(db)))}"


def run_summary(row: dict[str, Any], db: Path) -> str:
    reason = f" ({row['reason']})" if row["reason"] else ""
    counts = ", ".join(f"{row[name]:,} {name}" for name in ("conflicts", "decisions", "propagations"))
    lines = [
        f"Run {row['run_id']}: {row['status']}{reason} in {row['solve_seconds']:.2f} s",
        f"  {row['instance']}, {row['solver']}, seed {row['seed']}",
        f"  {counts}",
        f"  Measured: {row['measures'].replace(',', ', ')}",
    ]
    if row["sticky_coverage"]:
        part = {
            "all": "all",
            "sample": f"a sample of {row['sticky_vars']:,} of the",
            "list": f"{row['sticky_vars']:,} listed of the",
            "named": f"the {row['sticky_vars']:,} named of the",
            "named sample": f"a sample of {row['sticky_vars']:,} named of the",
        }
        lines.append(f"  Stickiness covers {part[row['sticky_coverage']]} {row['variables']:,} variables")
    lines.append(f"Next: track query {first_queries(row)[0]} --run {row['run_id']}{db_flag(db)}")
    return "\n".join(map(printable, lines))


def first_queries(row: dict[str, Any]) -> list[str]:
    """The named queries that answer what a run measured."""
    if "profile" in row["measures"]:
        return ["profile"]
    if "usefulness" in row["measures"]:
        return ["by-glue", "by-size"]
    return ["stickiest"] if row["sticky_by"] else ["glue-rates"]


def sweep_line(result: SweepResult, row: dict[str, Any]) -> str:
    ending = f": {row['reason']}" if row["status"] == "FAILED" else f" in {row['solve_seconds']:.2f} s"
    run = f"{row['family']}/{row['instance']}, {row['solver']}, seed {row['seed']}"
    return f"[{sweep_progress(replace(result, spooled=0))}] {printable(run)}: {row['status']}{printable_lines(ending)}"
