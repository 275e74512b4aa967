"""The learnt rule: a clause's predicted use over its predicted cost. `make learnt` refits the formula in worth.sql."""

import re
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from solver.errors import OptionError
from solver.heuristics.standing import standing, work
from solver.state import State

FILE = Path(__file__).with_suffix(".sql")
TERM = re.compile(r"([+-]) ([\d.]+) \* ln\((implied_rate|use_rate|cost_rate|glue|size|age|idle) \+ ([\d.]+)\)")


@cache
def formula() -> str:
    return "\n".join(line for line in FILE.read_text().splitlines() if not line.startswith("--"))


def worth(s: State, rows: NDArray[np.intp]) -> NDArray[np.float64]:
    """What `--keep-by worth.sql` gives, without the wait for a database to load."""
    columns = standing(s) | work(s) | {"age": s.stats.conflicts - s.learnts.born.array}
    total = np.zeros(len(rows))
    for line in formula().splitlines():
        if not (term := TERM.fullmatch(line)):
            raise OptionError(f"{FILE} has a term that only --keep-by can compute: {line}")
        sign, weight, name, knee = term.groups()
        total += float(sign + weight) * np.log(columns[name][rows].astype(np.float64) + float(knee))
    return total
