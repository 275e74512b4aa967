"""The one table of options. `--set`, validation, help, presets and the manual's table all come from it."""

import math
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

from solver.compiling.structs import Struct
from solver.errors import OptionError, unknown

Value = bool | int | float | str
LARGEST = 10**12
YES_OR_NO = dict.fromkeys(("true", "on", "yes", "1"), True) | dict.fromkeys(("false", "off", "no", "0"), False)


class Branching(IntEnum):
    VSIDS = 0
    LRB = 1
    MIXED = 2
    VMTF = 3


class StableBranching(IntEnum):
    SAME = 0
    VSIDS = 1


class Polarity(IntEnum):
    SAVED = 0
    TRUE = 1
    FALSE = 2
    RANDOM = 3


class GlueBump(IntEnum):
    OFF = 0
    ONCE = 1
    ALWAYS = 2
    IMMEDIATE = 3


class Divisor(IntEnum):
    CLAUSES = 0
    LITERALS = 1


class Restarts(IntEnum):
    GLUE = 0
    LUBY = 1
    MIXED = 2
    NONE = 3
    AVERAGES = 4


class Modes(IntEnum):
    NONE = 0
    CONFLICTS = 1
    TICKS = 2


class Cleaning(IntEnum):
    GLUE = 0
    SIZE = 1
    ACTIVITY = 2
    RANDOM = 3
    NONE = 4
    WORTH = 5
    LEAN = 6


class Ties(IntEnum):
    IDLE = 0
    SHORTER = 1
    LONGER = 2


class Schedule(IntEnum):
    GLUCOSE = 0
    INTERVAL = 1
    LIMIT = 2
    SQRT = 3


class Recount(IntEnum):
    NEVER = 0
    PROPAGATION = 1
    ANALYSIS = 2


@dataclass(frozen=True)
class Option:
    """An option takes any number from `low` to `high`, or one of its `choices`. A tuner should keep to `sensible`."""

    default: Value
    help: str
    low: float = 0
    high: float = LARGEST
    sensible: tuple[float, float] | None = None  # of a number: a range that holds the value of every preset
    kind: type = str  # bool, int, float, or str for a name
    choices: tuple[Value, ...] = ()  # of a bool or a name

    @property
    def log(self) -> bool:
        """Whether the sensible range is so wide that it is best searched on a logarithmic scale."""
        return self.sensible is not None and 0 < 10 * self.sensible[0] <= self.sensible[1]


def option(
    default: Value, help: str, low: float = 0, high: float = LARGEST, sensible: tuple[float, float] | None = None
) -> Any:
    return Option(default, help, low, high, sensible)


class Options(Struct):
    """The defaults are those of the preset `glucose4`."""

    branching: Branching = option("vsids", "Decision heuristic; mixed is VSIDS, then LRB, then VSIDS for good")
    var_decay: float = option(0.8, "VSIDS decay at the start", 0.01, 1, sensible=(0.7, 0.99))
    var_decay_max: float = option(
        0.95, "The decay rises by 0.01 per interval, up to this", 0.01, 1, sensible=(0.8, 0.995)
    )
    var_decay_interval: int = option(5000, "Conflicts between rises of the decay", 1, sensible=(500, 50_000))
    extra_bump: bool = option(True, "Bump again where a learnt reason has lower glue than the new clause")
    bump_reasons: bool = option(False, "VSIDS and VMTF also bump the reasons of the new clause's literals")
    random_frequency: float = option(0.0, "Share of decisions that try a random variable", 0, 1, sensible=(0, 0.05))
    polarity: Polarity = option("saved", "The value that a decision gives its variable")
    initial_phase: bool = option(False, "The saved value of a variable that has had none")
    target_phases: bool = option(
        False, "Prefer the values of the longest trail without conflict, except in focused mode"
    )
    rephase: bool = option(False, "Now and then overwrite the saved values, except in focused mode")
    rephase_interval: int = option(
        1000, "After the n-th rephasing, wait n L(n)^3 times this many conflicts", 1, sensible=(100, 10_000)
    )
    lrb_step: float = option(0.4, "LRB step size at the start", 0, 1, sensible=(0.1, 0.8))
    lrb_step_min: float = option(0.06, "The step size falls to this", 0, 1, sensible=(0.01, 0.1))
    lrb_step_fall: float = option(1e-6, "Fall of the step size per conflict", 0, 1, sensible=(1e-7, 1e-5))
    lrb_decay: float = option(0.95, "Decay of unassigned variables per conflict", 0.01, 1, sensible=(0.8, 1))
    vsids_conflicts: int = option(
        10_000, "Mixed branching turns to LRB after this many conflicts", sensible=(1000, 100_000)
    )
    lrb_propagations: int = option(
        5 * 10**9, "Mixed branching turns back to VSIDS after this many propagations", sensible=(10**8, 10**11)
    )
    dist: bool = option(False, "Let the Dist heuristic pick the first decisions")
    dist_conflicts: int = option(50_000, "Conflicts for which Dist picks", sensible=(1000, 200_000))
    glue_bump: GlueBump = option("off", "Bump a glue variable at its next unassignment, at every one, or at once")
    glue_bump_divisor: Divisor = option("clauses", "Divide glue levels by the glue clauses, or by their literals")

    restarts: Restarts = option("glue", "Restart rule; mixed is Luby under LRB and glue otherwise")
    restart_window: int = option(50, "Recent conflicts whose mean glue is watched", 1, 10**6, sensible=(10, 500))
    restart_factor: float = option(
        0.8, "Restart when the recent mean glue times this exceeds the global mean", sensible=(0.6, 0.95)
    )
    restart_margin: float = option(
        1.1, "Under averages, restart when the fast average of glue is this times the slow", sensible=(1, 1.5)
    )
    reuse_trail: bool = option(False, "A restart keeps the levels whose decisions outrank the next one")
    luby_unit: int = option(100, "Conflicts per unit of the Luby sequence", 1, 10**9, sensible=(10, 2000))
    speed_restarts: bool = option(False, "Also restart when conflicts take more decisions than usual")
    speed_factor: float = option(
        0.95, "Restart when recent decisions per conflict times this exceed the global ratio", sensible=(0.7, 1)
    )
    block_by_trail: bool = option(True, "Put off a glue restart when the trail is unusually long")
    block_from: int = option(10_000, "Conflicts before the trail can block", sensible=(1000, 100_000))
    block_window: int = option(5000, "Recent conflicts whose mean trail is watched", 1, 10**6, sensible=(500, 20_000))
    block_trail_factor: float = option(
        1.4, "Block when the trail exceeds this times its recent mean", sensible=(1.1, 2)
    )
    block_by_propagations: bool = option(False, "Block a restart when conflicts take unusually many propagations")
    block_propagation_factor: float = option(
        2.0, "Block when propagations per conflict exceed this times the usual", sensible=(1.2, 4)
    )

    modes: Modes = option("none", "Alternate a focused and a stable mode, each with its own scores")
    mode_first: int = option(10_000, "Conflicts of the first focused phase", 1, sensible=(500, 50_000))
    mode_interval: int = option(100, "Conflicts of the first stable phase", 1, sensible=(10, 10_000))
    stable_restarts: Restarts = option("none", "Restart rule of stable mode")
    stable_branching: StableBranching = option("same", "Decision heuristic of stable mode")
    forced_phases: bool = option(
        False, "Of every eight focused phases, the second and fourth force all decisions' values"
    )

    cleaning: Cleaning = option("glue", "Which learnt clauses a cleaning drops first")
    cleaning_ties: Ties = option("idle", "Which of two equal clauses goes first: the less active, shorter or longer")
    clean_fraction: float = option(
        0.5, "Share of the learnt clauses that a cleaning may drop", 0, 1, sensible=(0.2, 0.9)
    )
    clean_fraction_max: float = option(0.0, "If higher, the share grows toward this", 0, 1, sensible=(0, 0.95))
    schedule: Schedule = option("glucose", "Clean at multiples of the interval, after it, or as MiniSat or Kissat does")
    clean_interval: int = option(2000, "Conflicts in the first interval", 1, sensible=(200, 50_000))
    clean_step: int = option(300, "Growth of the interval per cleaning", sensible=(0, 10_000))
    clean_postpone: int = option(
        1000, "Further growth where the median glue is at most 3, or the best at most 5", sensible=(0, 5000)
    )
    small_formula: int = option(
        0, "Under this many clauses, the first interval is at most max(5000, clauses / 6)", sensible=(0, 200_000)
    )
    keep_glue: int = option(2, "Never drop a clause of this glue or less", sensible=(0, 6))
    keep_size: int = option(2, "Never drop a clause of this size or less", sensible=(2, 8))
    spare_rate: float = option(
        0.0, "Share of learnt clauses, drawn at birth, that no cleaning drops", 0, 1, sensible=(0, 0.1)
    )
    clause_decay: float = option(0.999, "Decay of clause activity per conflict", 0.01, 1, sensible=(0.99, 0.9999))
    recount: Recount = option("analysis", "When the glue of a learnt clause is counted again")
    recount_margin: int = option(2, "Keep a recount that is lower by this much", 1, sensible=(1, 3))
    protect_glue: int = option(
        30, "A clause whose glue falls from this or less survives one cleaning", sensible=(0, 50)
    )
    strict_glue: bool = option(False, "Recounts ignore level 0 and add 2; a clause that counts 1 stays for good")
    tiers: bool = option(False, "Keep learnt clauses in three tiers, and clean only the last")
    dynamic_tiers: bool = option(False, "Keep clauses in use whose glue is within limits that follow the uses")
    core_glue: int = option(4, "Highest glue of the core tier", sensible=(2, 6))
    tier2_glue: int = option(7, "Highest glue of tier 2, and of clauses to vivify", sensible=(4, 12))
    tier2_idle: int = option(30_000, "Idle conflicts after which a clause leaves tier 2", sensible=(5000, 100_000))
    tier2_interval: int = option(10_000, "Conflicts between checks of tier 2", 1, sensible=(1000, 50_000))

    binary_minimisation: bool = option(True, "Shorten new clauses of size <= 30 and glue <= 6 by binary clauses")
    shrink: bool = option(False, "Replace a new clause's literals of one level by their UIP, where that adds no other")
    eager_subsumption: int = option(
        0, "A new clause deletes those that it subsumes among this many last ones", 0, 1000, sensible=(0, 20)
    )
    vivify: bool = option(False, "Minimise each learnt clause of low glue once, by vivification")
    vivify_interval: int = option(
        1000, "Vivify near 1, 4, 9, 16... times this many conflicts", 1, sensible=(100, 10_000)
    )
    vivify_tiers: bool = option(False, "Vivify each tier and the original clauses again and again, on a budget")
    vivify_tiers_interval: int = option(100, "Scales the conflicts between its passes", 1, sensible=(10, 1000))
    vivify_effort: float = option(
        0.1, "Budget of a pass, as a share of the search's ticks since the last", 0, 1000, sensible=(0.01, 0.5)
    )
    vivify_min_ticks: int = option(1_000_000, "Least budget of a pass", sensible=(10**5, 10**7))
    chrono: bool = option(False, "Backtrack chronologically")
    chrono_from: int = option(4000, "Conflicts before chronological backtracking starts", sensible=(0, 20_000))
    chrono_jump: int = option(100, "A jump of this many levels or more goes back one level", 1, sensible=(10, 1000))

    premises: bool = option(False, "Keep a binary resolvent per literal, found while propagating")
    premise_probing: bool = option(True, "Derive units and equivalences from the premises")
    premise_shrinking: bool = option(True, "Shrink clauses by self-subsumption with the premises")
    equivalence_batch: int = option(
        15, "Substitute equivalent variables once this many are pending", 1, sensible=(1, 100)
    )
    preprocess: bool = option(False, "Probe, subsume and eliminate variables before the search")
    preprocess_probing: int = option(20_000_000, "Work budget of probing, in bogoprops", sensible=(10**6, 10**9))
    preprocess_elimination: int = option(
        200_000_000, "Work budget of subsumption and elimination, in literals read", sensible=(10**7, 10**10)
    )


def _with_kind(spec: Option, kind: type) -> Option:
    if kind is bool:
        return replace(spec, kind=bool, choices=(True, False))
    if issubclass(kind, IntEnum):
        return replace(spec, kind=str, choices=tuple(member.name.lower() for member in kind))
    return replace(spec, kind=kind)


#: Every option of the solver, by its name. Each has a `default`, a `kind` and a line of `help`.
OPTIONS = {name: _with_kind(spec, Options.fields[name].kind) for name, spec in Options.defaults.items()}


def allowed(name: str) -> str:
    """The values that an option takes, in words."""
    spec = OPTIONS[name]
    if spec.choices:
        return ", ".join(str(choice).lower() for choice in spec.choices)
    noun = "a whole number" if spec.kind is int else "a number"
    return f"{noun} from {spec.low:g}" + (f" to {spec.high:g}" if spec.high < LARGEST else "")


def parse(name: str, value: Value) -> tuple[str, Value]:
    """An option's name and value in their normal form."""
    name = name.strip().replace("-", "_")
    if name not in OPTIONS:
        raise unknown("option", name, OPTIONS, "`track options` lists them")
    spec, text = OPTIONS[name], str(value).strip().lower()
    if spec.kind is bool:
        if text in YES_OR_NO:
            return name, YES_OR_NO[text]
    elif spec.kind is str:
        if text in spec.choices:
            return name, text
    elif spec.low <= (number := _number(text)) <= spec.high and spec.kind(number) == number:
        return name, spec.kind(number)
    raise OptionError(f"Option {name} cannot be {value!r}. It takes {allowed(name)}.")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def configure(options: Options, values: dict[str, Value]) -> None:
    for name, value in values.items():
        kind = Options.fields[name].kind
        setattr(options, name, kind[str(value).upper()] if issubclass(kind, IntEnum) else value)
