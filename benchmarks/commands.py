"""Whole commands, timed from outside."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

PROJECT = Path(__file__).parents[1]
TRACK = [sys.executable, "-m", "tracker"]
FINE = (0, 10, 20)  # exit codes. `track solve` gives its answer in them.
OURS = "this checkout"


class Cost(NamedTuple):
    seconds: float
    peak_mb: float
    output: str
    cpu_seconds: float


def cost_of(command: list[Any], folder: str | Path, **environment: str) -> Cost:
    start = time.perf_counter()
    words = list(map(str, command))
    # Python keeps our bytecode, as it does the libraries' and as pip does for an installed copy.
    variables = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    with subprocess.Popen(words, cwd=folder, env=variables, stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read() if process.stdout else ""
        _, status, usage = os.wait4(process.pid, 0)
    if os.waitstatus_to_exitcode(status) not in FINE:
        raise SystemExit(f"{' '.join(words)} failed")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Cost(time.perf_counter() - start, peak_mb, output, usage.ru_utime + usage.ru_stime)


def seconds_in_a_new_folder(command: list[Any], checkout: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        return cost_of(command, folder, PYTHONPATH=checkout).seconds


def checkouts(against: str) -> dict[str, str]:
    """By name, the PYTHONPATH under which `TRACK` runs this checkout, and each of a list with commas."""
    return {OURS: str(PROJECT)} | {name: str(Path(name).resolve()) for name in against.split(",") if name}


def against_ours(figures: Mapping[str, float], column: str) -> pd.DataFrame:
    """A row for each checkout's figure."""
    table = pd.DataFrame({"checkout": list(figures), column: list(figures.values())})
    return table.assign(ours_against_it=figures[OURS] / table[column])
