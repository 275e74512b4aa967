"""What a keep rule, the measures work and profile, and a feature each cost, against the same search without them."""

from benchmarks.common import arguments, contest, ours, ratios, show
from examples.features import span
from solver.presets import UNDER_A_RULE
from tracker import Job

JOBS = {
    "untracked": Job(measure="none"),
    "work": Job(measure="work"),
    "default": Job(),
    "default with profile": Job(measure="usefulness,stickiness,profile"),
    "default with a feature": Job(features=[span]),
    "untracked with a feature": Job(measure="none", features=[span]),
    "cleaning=size": Job(options=UNDER_A_RULE | {"cleaning": "size"}, measure="none"),
    "keep-by -size": Job(keep_by="-size", measure="none"),
}
PAIRS = [
    ("keep-by -size", "cleaning=size"),
    ("work", "untracked"),
    ("default with profile", "default"),
    ("default with a feature", "default"),
    ("untracked with a feature", "untracked"),
]


def main() -> None:
    args = arguments(__doc__, shuffles=2)
    frame = contest(args.instances, {name: ours(job) for name, job in JOBS.items()}, range(1, args.shuffles + 1))
    show(ratios(frame, PAIRS)[["of", "to", "seconds"]])


if __name__ == "__main__":
    main()
