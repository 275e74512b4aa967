"""What the report shows, and in which order."""

from collections.abc import Mapping
from typing import NamedTuple

from queries.figures.similarity import USUAL_SET_SIZE


class Item(NamedTuple):
    name: str  # of a plot, or of a query that has none
    params: Mapping[str, str] = {}
    one_run: bool = False  # shown for the latest run alone
    question: str = ""  # in place of the plot's or the query's own
    needs: str = ""  # "rivals": two solvers that met; "clocks": and their seconds can be compared


MAP_VARIABLES = 200  # so that a cell of the stickiness map is large enough to point at

# These stand open at the top, and each has a view for every family.
MAIN = (
    Item("glue-or-size"),
    Item("glue-vs-size"),
    Item("rank", {"keep": "25"}),
    Item("race", needs="rivals"),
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
        Item("sim-by-solvers", needs="rivals"),
        Item("sim-by-name"),
        Item("settling"),
        Item("clause-stickiness"),
    ),
    "Solvers side by side": (
        Item("cactus", needs="rivals"),
        Item("solver-scatter", needs="rivals"),
        Item("solved-difference", needs="rivals"),
        Item("by-family", needs="rivals"),
        Item("par2", question="Which solver has the lowest PAR-2?", needs="clocks"),
        Item("exclusive", question="What marks the instances that only one solver solves?", needs="clocks"),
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


def _tasks(*together: tuple[str, ...]) -> list[list[Item]]:
    items = {item.name: item for items in (MAIN, *CHAPTERS.values()) for item in items}
    first = [[items.pop(name) for name in names] for names in together]
    return [*first, *([item] for item in items.values())]


# The order of the work. The longest tasks come first, so that all processes end together. Items of one share figures.
TASKS = _tasks(("glue-vs-size", "trend"), ("rank",), ("sim", "sim-by-solvers"), ("glue-by-instance", "albd"))
