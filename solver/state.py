"""Everything that the search reads and writes. A field added here is part of every snapshot.

Variables count from 0, and a literal is 2 * variable + 1 if negative, 2 * variable if not: `literal >> 1` is its
variable and `literal ^ 1` its negation. A clause is its position in the arena.
"""

from enum import IntEnum

from solver.chance import Generator
from solver.compiling.structs import Bytes, Floats, Ints, Longs, Struct
from solver.heuristic_state import (
    CleaningState,
    Delay,
    DynamicTiers,
    GlueVariables,
    LearningRates,
    Mode,
    Phases,
    PluginState,
    Queue,
    RestartState,
    Scores,
    TierVivification,
    Vivification,
)
from solver.options import Options

TRUE, UNASSIGNED, FALSE = 1, 0, -1
NO_CLAUSE = NO_LITERAL = NO_SIGN = NOWHERE = -1
NEVER = 2**62


class Event(IntEnum):
    """What a step of the search has reached. The next step acts on it, so a measure sees the state before that."""

    NONE = 0
    IMPLYING = 1  # the learnt clause `s.clause` is about to propagate `s.implied`; see `s.countdown`
    CONFLICT = 2  # `s.clause` is falsified above level 0
    LEARNT = 3  # `s.analysis` holds the new clause, and the levels above `s.target_level` are about to be undone
    UNDOING = 4  # the levels above `s.target_level` are about to be undone, with nothing learnt
    SHORTENED = 5  # `s.analysis.learnt` is about to replace the vivified clause; `s.clause` ended its derivation
    # From here on, Python takes over.
    CLEANING_DUE = 6
    SIMPLIFYING_DUE = 7
    MODE_OVER = 8
    REPHASING_DUE = 9
    TIER_DUE = 10  # vivification needs the clauses of its next tier
    SATISFIABLE = 11
    UNSATISFIABLE = 12  # `s.clause` is falsified at level 0, unless it is NO_CLAUSE


class Stage(IntEnum):
    """How far preprocessing has come."""

    START = 0
    BEFORE_PROBING = 1
    PROBING = 2
    AFTER_PROBING = 3
    ELIMINATING = 4
    DONE = 5


KEPT, ELIMINATED, SUBSTITUTED = 0, 1, 2

# Bits of `learnts.flags`.
PROTECTED, KEPT_FOR_GOOD, SPARED, VIVIFIED = 1, 2, 4, 8
REPRIEVED = 16  # a spared clause that a cleaning chose: it stays, but the policy takes it for gone
RECOUNTED = 32  # see `tiers.judged_glue`
WAITING = 64  # for its turn in vivification by tiers


class Statistics(Struct):
    conflicts: int
    decisions: int
    propagations: int
    bogoprops: int
    search_hash: int
    learnt_clauses: int
    glue_sum: int
    glue_clauses: int
    glue_clause_literals: int
    glue_variables: int
    glue_decisions: int
    glue_conflicts: int
    glue_learnt: int
    glue_lbd_sum: int
    nonglue_decisions: int
    nonglue_conflicts: int
    nonglue_learnt: int
    nonglue_lbd_sum: int


class Counts(Struct):
    """The events that effort weighs; `effort.py` says what each is."""

    literals_propagated: int
    cache_strain: int
    watches_visited: int
    watches_moved: int
    literals_analysed: int
    reasons_read: int
    variables_followed: int
    collections: int
    watches_collected: int
    clauses_ranked: int
    literals_sorted: int
    probing_work: int
    elimination_work: int


class Techniques(Struct):
    """What each technique found."""

    restarts_glue: int
    restarts_luby: int
    restarts_speed: int
    restarts_averages: int
    restarts_heuristic: int
    levels_reused: int
    restarts_blocked_by_trail: int
    restarts_blocked_by_propagations: int
    mode_switches: int
    rephasings: int
    reason_side_bumps: int
    levels_shrunk: int
    clauses_eagerly_subsumed: int
    chronological_backtracks: int
    glue_recounts_lowered: int
    clauses_kept_for_good: int
    vivified_clauses: int
    vivified_literals_removed: int
    vivified_clauses_deleted: int
    premises_found: int
    units_false_literal: int
    units_necessary_assignment: int
    units_binary_clause: int
    equivalences: int
    variables_substituted: int
    literals_removed_in_propagation: int
    literals_removed_in_analysis: int
    literals_removed_after_minimisation: int
    literals_removed_at_level_0: int
    preprocessing_clauses_subsumed: int
    preprocessing_literals_removed: int
    variables_eliminated: int
    propagations_outside_search: int


class Lists(Struct):
    """A list per literal, all in one pool; see `watches.py`."""

    bounds: Ints
    pool: Longs


class Learnts(Struct):
    """A row per learnt clause, oldest first. A dead clause keeps its row until the round ends."""

    clause: Ints  # NO_CLAUSE once dead
    idx: Longs
    born: Longs
    died: Longs
    birth_size: Ints
    birth_glue: Ints
    size: Ints
    glue: Ints
    activity: Floats
    used: Ints  # times in conflict analysis in this round
    used_at: Longs  # conflicts at the last such time, or at birth
    last_used: Longs
    tier: Bytes
    flags: Bytes


class Ledger(Struct):
    """What the clauses did in this round's propagation; see `ledger.py`."""

    on: bool
    weight: int  # 1, or 0 while the work is not the search's
    scans: Longs  # by literal
    implied: Longs
    cost: Longs
    past_implied: Floats  # this and the next: as in `Past`
    past_cost: Floats
    priced: bool  # the rest is kept too, which gives a clause's cost in effort
    opened: Longs
    moved: Longs
    past_effort: Floats


class Past(Struct):
    """A row per learnt clause that came into this round from the last. Sums are halved at each round."""

    size_then: Ints
    glue_then: Ints
    lived: Floats
    used: Floats


class Sorter(Struct):
    keys: Longs
    spare: Longs
    counts: Ints


class Analysis(Struct):
    """The result of a conflict analysis, and its scratch space. `mark` is all zeros between analyses."""

    learnt: Ints
    glue: int
    jump_level: int
    involved: Ints  # the variables to bump: those met on the way to the first UIP, and a few more
    resolved: Ints  # the learnt clauses met on that way
    binaries: Ints  # the binary clauses that shortened the result
    shrunk: int  # literals that premises removed
    mark: Bytes
    marked: Ints
    stack: Ints
    stamp: int
    level_stamp: Longs
    ticks: int
    literals_read: int  # on the way to the first UIP
    levels_shrunk: int
    opened: Ints  # the variables that shrinking has added to a level
    position: Ints  # where a variable was on the trail when last sought
    sorter: Sorter


class Heap(Struct):
    keys: Longs
    position: Ints


class Premises(Struct):
    premise: Ints  # the formula implies premise[x] -> x
    representative: Ints  # a union-find forest over equivalent literals
    pending_equivalences: int
    units: Ints
    unit_found: Bytes
    removals: Ints  # (clause, literal to remove, literal that it implies, found in analysis?)


class Occurrences(Struct):
    """See `occurrences.py`."""

    lists: Lists  # deleted clauses leave them lazily
    count: Ints  # live clauses per literal
    touched: Bytes  # variables whose clauses changed since they were last tried
    queue: Ints  # clauses that may subsume others
    candidates: Ints
    order: Ints  # the variables still to try in this pass, the first last
    budget: int


class Preprocessing(Struct):
    stage: Stage
    next_probe: int
    probing_budget: int
    occurrences: Occurrences


class Journal(Struct):
    """What a detour has overwritten; see `journal.py`."""

    moves: Longs  # two words for each watch that moved
    bounds: Longs  # this and `heap`: pairs of an index and the item that stood there
    heap: Longs
    trail: int
    levels: int
    head: int
    resume: int
    pool: int
    heap_size: int
    cursor: int
    ticks: int
    generator: int
    propagations: int
    bogoprops: int
    decisions: int
    spent: int  # bogoprops of all detours so far


class State(Struct):
    options: Options
    stats: Statistics
    counts: Counts
    found: Techniques
    generator: Generator
    variables: int

    event: Event
    clause: int
    implied: int
    conflict_level: int
    target_level: int

    values: Bytes  # by literal
    level: Ints  # this and `reason` mean nothing for an unassigned variable
    reason: Ints
    phase: Bytes
    trail: Ints
    level_starts: Ints  # where on the trail the decision of level 1, 2... lies
    head: int  # the next literal of the trail to propagate
    resume: int  # where in the pool propagation stopped, or NOWHERE if between lists
    noted: int  # the heuristics have seen the trail up to here
    asserted: int  # where on the trail the newest clause asserted its literal
    out_of_order: bool  # the queue may hold literals of levels below the current one
    lead_start: int  # propagations at the last decision or learnt clause
    ticks: int  # Kissat's estimate of the cache lines that the search has read
    strain: int  # how far the clauses have outgrown the cache; see `effort.note_size`

    arena: Ints
    first_learnt: int  # original clauses lie below this position, learnt ones from it on
    originals: Ints
    originals_changed: bool
    learnts: Learnts
    past: Past
    ledger: Ledger
    watches: Lists
    spare_pool: Longs  # holds the watches during a collection

    heap: Heap
    scores: Scores
    lrb: LearningRates
    queue: Queue
    reason_side: Delay  # in conflicts
    phases: Phases
    mode: Mode
    glue: GlueVariables
    restart: RestartState
    cleaning: CleaningState
    tiers: DynamicTiers
    vivification: Vivification
    tier_vivification: TierVivification
    premises: Premises
    preprocessing: Preprocessing
    removed: Bytes  # KEPT, ELIMINATED or SUBSTITUTED
    removed_at: Longs
    extension: Ints  # removed clauses, each as its literals, the one to flip first, and then their number

    analysis: Analysis
    journal: Journal
    buffer: Ints

    logging: bool
    proof: Ints

    # The search pauses before the `countdown`-th propagation by a clause at or above `pause_from`.
    pause_from: int
    countdown: int

    own: PluginState
