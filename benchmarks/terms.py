"""Which terms earn their place in the learnt rule: how its ranking on unseen families moves as each goes or comes."""

import logging
from pathlib import Path

import pandas as pd

import tracker
from analysis.rules.learning import TERMS, Model, held_out_scores, kept_shares, prepared
from analysis.rules.scoring import Scorer
from benchmarks.common import arguments, show
from queries.reader import open_reader
from queries.statistics.estimating import estimate

KEPT = 0.25
JOB = tracker.Job(
    options={"clean_fraction": 0.7, "spare_rate": 0.15},
    seed=11,
    max_conflicts=50_000,
    measure="usefulness,propagation,stickiness,literals,work",
    keep_by="implied_rate / size",
)
# Stickiness is that of the run's end, so it has hindsight on its side.
FURTHER = ("past_saving / age", "conflicts / alive", "activity", "birth_glue", "saved_by_propagating", "mean_stick")


def main() -> None:
    args = arguments(__doc__)
    logging.basicConfig(level=logging.ERROR)
    db = Path("demo/rules/terms.duckdb")
    db.parent.mkdir(parents=True, exist_ok=True)
    tracker.sweep(args.instances[0], JOB, db)
    with open_reader(db) as reader, Scorer() as scorer:
        rows, _ = prepared(reader, "all", (), "used")
        rows = rows.merge(reader.select("SELECT run_id, idx, mean_stick FROM clause_stickiness", None), "left")
        sql = "SELECT run_id, cleanno, idx, sum(props) AS saved_by_propagating FROM propagation_savings GROUP BY ALL"
        rows = rows.merge(reader.select(sql, None), "left").astype({"saved_by_propagating": float})
        rows.attrs["features"] = ["mean_stick", "saved_by_propagating"]
        choices = {"all": list(TERMS)} | {f"without {name}": [t for t in TERMS if t != name] for name in TERMS}
        choices |= {f"with {name}": [*TERMS, name] for name in FURTHER}
        # Uses alone: against use over cost, a term could look bad for saving cost.
        merits = {name: held_out_scores(scorer, rows, Model(terms, "used", None))[0] for name, terms in choices.items()}
    shares = kept_shares(rows, pd.DataFrame(merits), "next_used")
    kept = shares.groupby(["feature", "keep", "formula"])["share"].mean().xs(KEPT, level="keep").unstack("feature")
    changes = kept.sub(kept["all"], axis=0).melt(value_name="change", ignore_index=False).reset_index()
    changes = changes.merge(shares[["formula", "family"]].drop_duplicates())
    print(f"With all terms, the best {KEPT:.0%} of the clauses hold {kept['all'].mean():.3f} of the next uses.\n")
    show(estimate(changes, "change", ["feature"])[["feature", "change", "low", "high", "resampled"]])


if __name__ == "__main__":
    main()
