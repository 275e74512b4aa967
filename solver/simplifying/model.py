"""Model reconstruction: extends a model of the simplified formula to the variables that left it.

The removed clauses are read from the last to the first, as in MiniSat. Where one is false, its eliminated or
substituted variable is flipped.
"""

from solver.compiling.jit import optional
from solver.compiling.structs import Bytes
from solver.state import State


@optional(lambda s: s.options.premises or s.options.preprocess)
def extend_model(s: State, negative: Bytes) -> None:
    """Go through the removed clauses, last first, and make the first literal of each falsified one true."""
    end = len(s.extension)
    while end:
        size = s.extension[end - 1]
        end -= size + 1
        for literal in s.extension.span(end, size):
            if negative[literal >> 1] == literal & 1:
                break
        else:
            negative[s.extension[end] >> 1] = s.extension[end] & 1
