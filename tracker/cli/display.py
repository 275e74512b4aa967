"""Progress on standard error, and the summary of a run."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tracker.cli.flags import DATABASE

if TYPE_CHECKING:
    from tracker.sweeps.coordinator import SweepResult


@contextmanager
def status_line(text: str) -> Iterator[Callable[[str], None]]:
    """A spinner with changing text, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status(Text(text), refresh_per_second=5) as status:
        yield lambda text: status.update(Text(text))


def run_progress(row: dict[str, Any]) -> str:
    rate = row["propagations"] / max(row["solve_seconds"], 1e-3) / 1e6
    return f"{row['solve_seconds']:.0f} s, {row['conflicts']:,} conflicts, {rate:.1f} million propagations per second"


def db_flag(db: Path) -> str:
    return "" if db == DATABASE else f" --db {shlex.quote(str(db))}"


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
        }
        lines.append(f"  Stickiness covers {part[row['sticky_coverage']]} {row['variables']:,} variables")
    query = "glue-vs-size" if "usefulness" in row["measures"] else "stickiest" if row["sticky_vars"] else "glue-rates"
    return "\n".join([*lines, f"Next: track query {query} --run {row['run_id']}{db_flag(db)}"])


def sweep_progress(result: "SweepResult") -> str:
    done = result.skipped + len(result.run_ids)
    known = result.seconds_left is not None and done < result.total
    return f"{done}/{result.total}" + (
        f", about {timedelta(seconds=round(result.seconds_left or 0))} left" if known else ""
    )


def sweep_line(result: "SweepResult", row: dict[str, Any]) -> str:
    ending = f": {row['reason']}" if row["status"] == "FAILED" else f" in {row['solve_seconds']:.2f} s"
    return f"[{sweep_progress(result)}] {row['instance']}, {row['solver']}, seed {row['seed']}: {row['status']}{ending}"
