"""What each heuristic remembers. These structs are parts of the `State`."""

from enum import IntEnum
from typing import Any

from solver.chance import Generator
from solver.compiling.pointers import Raised
from solver.compiling.structs import Bytes, Floats, Ints, Longs, Struct
from solver.options import Branching


class Ordering(IntEnum):
    VSIDS = 0
    LRB = 1
    DIST = 2
    VMTF = 3  # it has a queue in place of scores


SCORED = 3  # heuristics


class Scores(Struct):
    live: Ordering  # the one that picks decisions
    learning_rates: bool  # LRB, not VSIDS, is being scored
    swapped: bool  # the other mode's scores have come in, and the heap is still to be ordered by them
    values: Floats  # of every variable under each heuristic in turn
    vsids_increment: float
    vsids_decay: float
    dist_increment: float
    distance: Ints
    open_paths: Ints
    dist_increments: Floats


class LearningRates(Struct):
    step: float
    inflation: float
    score_when_assigned: Floats
    assigned_at: Longs
    participated: Ints


class Queue(Struct):
    """VMTF's variables, linked in the order of their stamps."""

    older: Ints
    newer: Ints
    stamp: Longs
    front: int
    cursor: int  # every newer variable has a value


class Delay(Struct):
    """A technique that fails is skipped for ever more turns; a success halves their number."""

    length: int
    skips: int  # still to come


class Phases(Struct):
    """Signs as in `State.phase`, or NO_SIGN."""

    forced: int  # on every decision
    targeting: bool
    target: Bytes
    best: Bytes
    target_record: int  # this and the next: the length of the trail that they came from
    best_record: int
    rephasing_due: int


class Average(Struct):
    """An exponential moving average that starts from 0. Divided by `weight`, it loses that bias."""

    biased: float
    weight: float


class Averages(Struct):
    fast_glue: Average
    slow_glue: Average
    decisions: Average  # per conflict


class Mode(Struct):
    stable: bool
    branching: Branching
    due: int  # the count at which this phase is used up
    start_ticks: int
    length: int  # of the last stable phase
    # The scores of the other mode, with their scales, and its averages.
    values: Floats
    vsids_increment: float
    dist_increment: float
    inflation: float
    averages: Averages


class GlueVariables(Struct):
    level: Longs
    owed_bump: Bytes
    last_decision_was_glue: bool


class Window(Struct):
    """The last few values of a series."""

    values: Longs
    count: int
    next: int
    total: int


class RestartState(Struct):
    glues: Window
    trails: Window
    glue_sum: int  # this and the next: over the conflicts of focused mode
    glue_count: int
    averages: Averages
    decisions_seen: int  # by the averages
    luby_index: int
    luby_value: int
    conflicts: int  # this and the next two: the count at the last restart
    decisions: int
    propagations: int


class CleaningState(Struct):
    cleanno: int
    round_start: int
    live: int
    reprieved: int  # of the live
    due: int
    interval: int
    step: int
    limit: float
    limit_interval: float
    limit_due: int
    demotion_due: int
    activity_increment: float
    spare_generator: Generator
    simplified_trail: int
    simplifying_due: int
    recent: Ints  # the rows of the last few long clauses, for eager subsumption


class DynamicTiers(Struct):
    uses: Longs  # by mode and glue
    tier1: Ints  # this and the next: the highest glue of the tier, by mode
    tier2: Ints
    cleaned_at: Longs  # the conflicts at each cleaning


class Vivification(Struct):
    due: int
    interval: int
    row: int  # the next to try, or NOWHERE between passes
    clause: int  # the one on trial, by either kind of vivification


class TierVivification(Struct):
    due: int
    passes: int
    search_ticks: int  # at the start of the last pass
    budget: int  # of this pass, in ticks
    left: int  # of the shares of the tiers begun
    tier: int  # the one under way, or NOWHERE between passes
    candidates: Ints  # its clauses, in order
    tried: int  # of those
    successes: int  # of the tried
    shares: Floats  # of the budget, by tier
    originals: Delay  # in passes
    rank: Ints  # by literal: 0 for the most frequent
    waiting: Bytes  # by number of an original clause; learnt ones have the flag WAITING


class Callbacks(Struct):
    """The addresses of the code that calls each method of a user's heuristic. 0 stands for one that it lacks."""

    learnt: int
    unassigned: int
    restart: int
    polarity: int
    memory: int  # the address of its fields
    raised: Raised

    def dump(self) -> Any:
        """Addresses belong to one solver in one process, so no snapshot holds them."""
        return {}


class PluginState(Struct):
    """What the solver keeps for a user's heuristic, beside that heuristic's own fields."""

    callbacks: Callbacks
    names: Ints  # the DIMACS number of each variable
    variables: Ints  # and the variable of each DIMACS number
    literals: Longs  # of the new clause, as DIMACS numbers
    asked_at: int  # the conflicts when `restart` was last called
    overflowed: bool  # a bump has raised a score above the ceiling
    charged: int  # effort
