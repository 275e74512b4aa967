"""Presets against the C++ solvers that they follow. Kissat and CaDiCaL also inprocess, which kissat4 does not."""

from benchmarks.common import arguments, contest, ours, outside, ratios, show
from tracker import Job

PAIRS = [("minisat", "minisat22"), ("maple-cbt", "maplechrono"), ("kissat4", "kissat404"), ("kissat4", "cadical195")]


def main() -> None:
    args = arguments(__doc__, shuffles=1)
    contenders = {preset: ours(Job(preset, measure="none")) for preset, _ in PAIRS}
    contenders |= {rival: outside(rival) for _, rival in PAIRS}
    frame = contest(args.instances, contenders, range(args.shuffles))
    for figure in ("conflicts", "seconds"):
        show(frame.pivot_table(figure, "instance", "name").reset_index())
    show(ratios(frame, PAIRS).drop(columns="propagations_per_second"))


if __name__ == "__main__":
    main()
