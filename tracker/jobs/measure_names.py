"""The list of measures, from which the loop that calls them is compiled.

Jobs and the help read this list without importing any measure.
"""

from collections.abc import Sequence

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
    "profile",
)
# These have flags of their own. A user's features can fail, so they come last, when all other rows are safe.
CHOSEN_BY_FLAG = ("level_writer", "stickiness.partners", "features")

MEASURES = tuple(module.split(".")[0] for module in CHOSEN_BY_NAME)


def measures_named(measure: str | Sequence[str]) -> set[str]:
    """Return the names in a job's `measure`, which is a list or has commas. They are not checked."""
    if isinstance(measure, str):
        measure = measure.split(",")
    return {name.strip() for name in measure}
