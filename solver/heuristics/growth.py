"""How Kissat's intervals and delays grow."""

import math

from solver.compiling.jit import inline
from solver.heuristic_state import Delay


@inline
def slow_log(count: int) -> float:
    """L(n) in the manual. It is 1 at 1."""
    return math.log10(count + 9.0)


@inline
def skip_turn(delay: Delay) -> bool:
    skipped = delay.skips > 0
    delay.skips -= skipped
    return skipped


@inline
def end_turn(delay: Delay, failed: bool) -> None:
    delay.skips = delay.length = delay.length + 1 if failed else delay.length // 2
