"""The solver against C++ solvers, and the cost of each measure."""

from benchmarks.common import arguments, contest, ours, outside, ratios, show
from tracker import Job

MEASURES = {
    "untracked": "none",
    "usefulness": "usefulness",
    "stickiness": "stickiness",
    "default": "usefulness,stickiness",
    "seven": "usefulness,stickiness,propagation,quality,activation,proof,literals",
    "work": "work",
}
RIVALS = {"Glucose 4.1": "glucose4", "MiniSat 2.2": "minisat22", "CaDiCaL 1.5.3": "cadical153"}


def main() -> None:
    args = arguments(__doc__, shuffles=3)
    contenders = {name: ours(Job(measure=measure)) for name, measure in MEASURES.items()}
    contenders |= {name: outside(solver) for name, solver in RIVALS.items()}
    frame = contest(args.instances, contenders, range(1, args.shuffles + 1))
    show(frame.pivot_table("seconds", "instance", "name")[list(contenders)].reset_index())
    show(ratios(frame, [("untracked", "Glucose 4.1"), *(("default", rival) for rival in RIVALS)]))
    show(ratios(frame, [(name, "untracked") for name in list(MEASURES)[1:]])[["of", "to", "seconds"]])


if __name__ == "__main__":
    main()
