"""The compiled loop of a measured run: the solver's steps, with the registered measures hung between them.

The loop is `track`. A hook is a kernel that a measure declares, for some events of the search or for the end of a
probe. Throughout, `s` is the solver's state, and `m` holds the struct of each measure, which is called its gauge.
"""

from collections.abc import Callable, Iterable
from typing import Any

from solver.compiling.jit import entry, inline, on_demand, prepare
from solver.compiling.structs import field_named, struct_of
from solver.core.clauses import is_learnt, row_of
from solver.core.journal import begin_detour, end_detour
from solver.search import Budget, must_pause, step
from solver.state import NO_CLAUSE, Event, State
from tracker.measures.detour import run_to_conflict
from tracker.measures.measure import Gauge, is_followed
from tracker.measures.registry import measure_classes

Kernel = Callable[..., None]
MEASURE_CLASSES = measure_classes()

# The struct of each measure under its name, and `probing`, which is on if any of them needs probes.
_gauge_classes = {name: kind.gauge for name, kind in MEASURE_CLASSES.items()}
Gauges: Any = struct_of("Gauges", __name__, {"probing": Gauge} | _gauge_classes)

# Each hook is compiled on its own, when a run first turns its measure on.
HOOKS = {
    name: {hook: on_demand(hook) for hook in {*kind.observes.values(), *kind.after_probe}}
    for name, kind in MEASURE_CLASSES.items()
}


def prepare_loop(measures: Iterable[str]) -> None:
    """Compile the loop and the hooks of the measures of these names, or load them from the cache."""
    prepare([track])
    for name in measures:
        prepare(HOOKS[name].values())
        if MEASURE_CLASSES[name].after_probe:
            prepare([probe_conflict])


def observing(name: str, hook: Kernel) -> Kernel:
    """Return a kernel that calls this hook of a measure, if the measure is on and the event is one of the hook's."""
    # A bit for each event that the hook observes.
    events = sum(1 << event for event, observer in MEASURE_CLASSES[name].observes.items() if observer is hook)
    call_hook = HOOKS[name][hook]

    @inline
    def observe(s: State, m: Any, _: int) -> None:
        gauge = field_named(m, name)
        if gauge.on and events >> s.event.value & 1:
            call_hook(s, gauge)

    return observe


def following_probes(name: str, hook: Kernel) -> Kernel:
    """Return a kernel that shows this hook of a measure how a probe ended, if the measure is on."""
    call_hook = HOOKS[name][hook]

    @inline
    def follow_probe(s: State, m: Any, substitute: int) -> None:
        gauge = field_named(m, name)
        if gauge.on:
            call_hook(s, gauge, substitute)

    return follow_probe


def in_turn(kernels: list[Kernel]) -> Kernel:
    """Return one kernel that calls all of these, in order.

    Compiled code cannot loop over a list of functions, but it can call two.
    """
    if len(kernels) == 1:
        return kernels[0]
    half = len(kernels) // 2
    first = in_turn(kernels[:half])
    second = in_turn(kernels[half:])

    @inline
    def both(s: State, m: Any, substitute: int) -> None:
        first(s, m, substitute)
        second(s, m, substitute)

    return both


def all_hooks() -> tuple[Kernel, Kernel]:
    """Return a kernel that calls every hook of the events, and one for those of probes, in the measures' order."""
    observers = []
    followers = []
    for name, kind in MEASURE_CLASSES.items():
        observers += [observing(name, hook) for hook in dict.fromkeys(kind.observes.values())]
        followers += [following_probes(name, hook) for hook in kind.after_probe]
    return in_turn(observers), in_turn(followers)


observe, after_probe = all_hooks()


@entry
def track(s: State, m: Gauges, budget: Budget) -> None:
    while True:
        step(s)
        if s.event != Event.NONE:
            observe(s, m, NO_CLAUSE)
        if s.event == Event.CONFLICT and m.probing.on and is_learnt(s, s.clause):
            probe_conflict(s, m)
        if must_pause(s, budget):
            return


@on_demand
def probe_conflict(s: State, m: Gauges) -> None:
    """Go on as if the falsified learnt clause were absent, and come back."""
    if is_followed(m.probing, s.learnts.idx[row_of(s, s.clause)]):
        begin_detour(s)
        substitute = run_to_conflict(s, s.clause)
        if substitute == NO_CLAUSE:
            raise AssertionError("a model falsifies a learnt clause; this is a bug in gluetrack")
        after_probe(s, m, substitute)
        end_detour(s)
