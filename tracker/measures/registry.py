"""The list of measures. A line here is all that a new file in this folder needs.

The loop is compiled from this list, so it is part of the key that comes from solver.compiling.jit.kernel_sources.
"""

import importlib
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tracker.measures.measure import Measure

# The modules of what --measure takes. Each is named after its measure, so that the help need not load them.
CHOSEN_BY_NAME = (
    "usefulness",
    "stickiness.levels",
    "propagation",
    "quality",
    "activation",
    "proof",
    "literals",
    "work",
)
# These have flags of their own. A user's features can fail, so they come last, when all other rows are safe.
CHOSEN_BY_FLAG = ("level_writer", "stickiness.partners", "features")

MEASURES = tuple(module.split(".")[0] for module in CHOSEN_BY_NAME)


@cache
def kinds() -> dict[str, type["Measure"]]:
    """The class of every measure, by its name."""
    from tracker.measures.measure import Measure

    modules = [importlib.import_module(f"tracker.measures.{name}") for name in CHOSEN_BY_NAME + CHOSEN_BY_FLAG]
    classes = [item for module in modules for item in vars(module).values() if isinstance(item, type)]
    return {kind.name: kind for kind in classes if issubclass(kind, Measure) and kind is not Measure}
