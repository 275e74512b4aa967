"""The compiled loop of a measured run: the solver's steps, with the registered measures hung between them."""

from collections.abc import Callable
from typing import Any

from solver.compiling.jit import entry, inline, kernel
from solver.compiling.structs import Struct
from solver.core.clauses import is_learnt, row_of
from solver.core.journal import begin_detour, end_detour
from solver.search import Budget, must_pause, step
from solver.state import NO_CLAUSE, Event, State
from tracker.measures.detour import run_to_conflict
from tracker.measures.measure import Gauge, is_followed
from tracker.measures.registry import kinds


class Gauges(Struct):
    """The struct of each measure under its name, and `probing`, which is on if any of them needs probes."""

    probing: Gauge
    __annotations__.update({name: kind.gauge for name, kind in kinds().items()})


def calling(calls: list[tuple[str, str, Callable[..., None]]], extra: str = "") -> Any:
    """A kernel with a line `if m.NAME.on and CONDITION: hook(s, m.NAME)` per call. Kernels cannot loop over those."""
    lines = [f"    if m.{name}.on and {when}: hook{i}(s, m.{name}{extra})" for i, (name, when, _) in enumerate(calls)]
    names: dict[str, Any] = {f"hook{i}": hook for i, (*_, hook) in enumerate(calls)} | {"__name__": __name__}
    exec("\n".join([f"def call_hooks(s, m{extra}):", *lines]), names)
    return inline(names["call_hooks"])


observe = calling(
    [
        (
            name,
            f"{sum(1 << event for event in kind.observes if kind.observes[event] is hook)} >> s.event.value & 1",
            hook,
        )
        for name, kind in kinds().items()
        for hook in dict.fromkeys(kind.observes.values())
    ]
)
after_probe = calling([(name, "True", hook) for name, kind in kinds().items() for hook in kind.after_probe], ", ended")


@entry
def track(s: State, m: Gauges, budget: Budget) -> None:
    while True:
        step(s)
        if s.event != Event.NONE:
            observe(s, m)
        if s.event == Event.CONFLICT and m.probing.on and is_learnt(s, s.clause):
            probe_conflict(s, m)
        if must_pause(s, budget):
            return


@kernel
def probe_conflict(s: State, m: Gauges) -> None:
    """Go on as if the falsified learnt clause were absent, and come back."""
    if is_followed(m.probing, s.learnts.idx[row_of(s, s.clause)]):
        begin_detour(s)
        substitute = run_to_conflict(s, s.clause)
        if substitute == NO_CLAUSE:
            raise AssertionError("a model falsifies a learnt clause; this is a bug in gluetrack")
        after_probe(s, m, substitute)
        end_detour(s)
