"""What the report shows, and in which order."""

from collections.abc import Mapping
from enum import Enum, auto
from itertools import chain
from typing import NamedTuple

from queries.figures.similarity import USUAL_SET_SIZE


class Requirement(Enum):
    """What the runs of a report must offer, for an item that compares solvers."""

    RIVALS = auto()  # two solvers were run on the same instance
    CLOCKS = auto()  # and their seconds can be compared


class Item(NamedTuple):
    """A plot or a query that gets a section of the report, if the runs have the rows for it."""

    name: str  # of a plot, or of a query that has none
    params: Mapping[str, str] = {}
    one_run: bool = False  # shown for the latest run alone
    question: str = ""  # in place of the plot's or the query's own
    needs: Requirement | None = None


MAP_VARIABLES = 200  # so that a cell of the stickiness map is large enough to point at

# These stand open at the top, and each has a view for every family.
MAIN = (
    Item("glue-or-size"),
    Item("glue-vs-size"),
    Item("rank", {"keep": "25"}),
    Item("race", needs=Requirement.RIVALS),
    Item("sim", {"set_size": USUAL_SET_SIZE}),
    Item("stickiness", {"limit": str(MAP_VARIABLES)}),
    Item("profile"),
)
# These are folded.
CHAPTERS = {
    "What clauses saved": (
        Item("trend", {"x": "size"}, question="In which families do long clauses save more?"),
        Item("heat-map"),
        Item("by-age"),
        Item("concentration"),
        Item("top-clauses", question="Which clauses saved the most?"),
        Item("by-feature"),
        Item("rent", {"by": "glue"}),
        Item("use-by-size"),
    ),
    "Other views of a clause": (
        Item("life-by-size"),
        Item("proof-by-glue"),
        Item("agreement"),
        Item("propagation-by-glue"),
        Item("quality"),
        Item("saving-distribution"),
        Item("activation"),
    ),
    "Stickiness": (
        Item("stickiest", one_run=True, question="Which pairs of variables stick most?"),
        Item("sticky-groups"),
        Item("group-stickiness", one_run=True),
        Item("stickiness-distribution", one_run=True),
        Item("stickiness-scatter"),
        Item("sim-by-solvers", needs=Requirement.RIVALS),
        Item("sim-by-name"),
        Item("settling"),
        Item("clause-stickiness"),
    ),
    "Solvers side by side": (
        Item("cactus", needs=Requirement.RIVALS),
        Item("solver-scatter", needs=Requirement.RIVALS),
        Item("solved-difference", needs=Requirement.RIVALS),
        Item("by-family", needs=Requirement.RIVALS),
        Item("par2", question="Which solver has the lowest PAR-2?", needs=Requirement.CLOCKS),
        Item("exclusive", question="What marks the instances that only one solver solves?", needs=Requirement.CLOCKS),
    ),
    "Glue variables, and the search": (
        Item("glue-by-instance"),
        Item("albd"),
        Item("glue-bias"),
        Item("glue-over-time"),
        Item("glue-lead", question="By how much do glue decisions lead the others?"),
        Item("glue-efficiency", question="What do glue decisions bring on SAT instances, and on UNSAT ones?"),
        Item("glue-rates", question="How many of the learnt clauses are glue clauses?"),
        Item("techniques", one_run=True, question="How often did each technique act?"),
    ),
}
# The items that take longest. Those of one group share figures, so one process should make them all.
SLOWEST = (("glue-vs-size", "trend"), ("rank",), ("sim", "sim-by-solvers"), ("glue-by-instance", "albd"))


def order_of_work() -> list[list[Item]]:
    """Return all items, in groups that each make one task. The longest come first, so all processes end together."""
    items = {item.name: item for item in chain(MAIN, *CHAPTERS.values())}
    slowest = set(chain(*SLOWEST))
    groups = [[items[name] for name in names] for names in SLOWEST]
    groups += [[item] for name, item in items.items() if name not in slowest]
    return groups
