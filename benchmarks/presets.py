"""The presets minisat and maple-cbt against the solvers that they follow."""

from benchmarks.common import arguments, contest, ours, outside, ratios, show
from tracker import Job

MODELS = {"minisat": "minisat22", "maple-cbt": "maplechrono"}


def main() -> None:
    args = arguments(__doc__, shuffles=1)
    contenders = {preset: ours(Job(preset, measure="none")) for preset in MODELS}
    contenders |= {model: outside(model) for model in MODELS.values()}
    frame = contest(args.instances, contenders, range(args.shuffles))
    for figure in ("conflicts", "seconds"):
        show(frame.pivot_table(figure, "instance", "name").reset_index())
    show(ratios(frame, list(MODELS.items())).drop(columns="propagations_per_second"))


if __name__ == "__main__":
    main()
