"""How Kissat's intervals grow."""

import math

from solver.compiling.jit import inline


@inline
def slow_log(count: int) -> float:
    """L(n) in the manual. It is 1 at 1."""
    return math.log10(count + 9.0)
