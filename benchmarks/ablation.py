"""GlueMiniSat with each of its five features off in turn, and the cost of keeping premises."""

from benchmarks.common import arguments, contest, ours, ratios, show
from tracker import Job

FEATURES = ("premises", "preprocess", "speed_restarts", "block_by_propagations", "strict_glue")


def main() -> None:
    args = arguments(__doc__, time_limit=60.0, shuffles=1)
    variants: dict[str, dict[str, bool]] = {"glueminisat": {}} | {f"no {name}": {name: False} for name in FEATURES}
    variants["none of the five"] = dict.fromkeys(FEATURES, False)
    # Premises from which nothing is derived hardly change the search, so the propagation rate shows their upkeep.
    variants["idle premises"] = {"premise_probing": False, "premise_shrinking": False}
    jobs = {
        name: Job("glueminisat", options, time_limit=args.time_limit, measure="none")
        for name, options in variants.items()
    }
    frame = contest(args.instances, {name: ours(job) for name, job in jobs.items()}, range(args.shuffles))
    ablated = list(variants)[1:-1]
    table = ratios(frame, [(name, "glueminisat") for name in ablated])[["of", "to", "conflicts", "seconds"]]
    show(table.assign(unsolved=[int((frame["status"][frame["name"] == name] == "UNKNOWN").sum()) for name in ablated]))
    show(ratios(frame, [("idle premises", "no premises")])[["of", "to", "conflicts", "propagations_per_second"]])


if __name__ == "__main__":
    main()
