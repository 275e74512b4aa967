"""The rules that `track learn` fitted for the presets: the logarithm of a clause's predicted use over its cost.

Other numbers make another solver, so a new fit is a new rule and a new preset.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.heuristics.keeping.standing import standing, work
from solver.state import State


class Term(NamedTuple):
    """weight * ln(column + knee)"""

    weight: float
    column: str
    knee: float


# `cleaning=worth`: fitted against bogoprops. It reads what the ledger counts.
WORTH = (
    Term(+0.30, "implied_rate", 0.00007),
    Term(+0.25, "use_rate", 0.00003),
    Term(-0.56, "cost_rate", 0.03),
    Term(-0.58, "glue", 0.8),
    Term(-0.26, "size", 2),
    Term(+0.06, "age", 600),
    Term(-0.24, "idle", 400),
)
# `cleaning=lean`: fitted against effort, by `benchmarks/rules.py`. It infers a clause's cost, so nothing is counted.
LEAN = (
    Term(+0.34, "use_rate", 0.00002),
    Term(-0.87, "glue", 0.9),
    Term(-0.62, "size", 2),
)


def formula(terms: Sequence[Term] = WORTH) -> str:
    """The rule in SQL, as `track learn` writes it and `--keep-by` takes it."""
    lines = []
    for weight, column, knee in terms:
        sign, digits = "-" if weight < 0 else "+", np.format_float_positional(knee, trim="-")
        lines.append(f"{sign} {abs(weight):.2f} * ln({column} + {digits})")
    return "\n".join(lines)


def worth(s: State, rows: NDArray[np.intp], terms: Sequence[Term]) -> NDArray[np.float64]:
    """What the formula gives under `--keep-by`, without the wait for a database to load."""
    columns = standing(s) | {"age": s.stats.conflicts - s.learnts.born.array}
    if s.ledger.on:
        columns |= work(s)
    total = np.zeros(len(rows))
    for weight, column, knee in terms:
        total += weight * np.log(columns[column][rows].astype(np.float64) + knee)
    return total
