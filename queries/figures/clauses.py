"""The other views on a clause: propagation, quality, activation, proof, lifetime and stickiness."""

from functools import partial

import numpy as np
import pandas as pd

from queries.figures import agreement
from queries.figures.cells import SUPPORT, Cells, Mean
from queries.figures.declaration import BANDS, COUNTER, REQUIRED, SOLVERS, Answer, Parameter, Request, Shown, figure
from queries.figures.wording import counted, ends, leading, per_run, quoted
from queries.reader import Reader
from queries.spans import spans


@figure(
    "activation",
    table="activations",
    parameters=SOLVERS | BANDS,
    estimator=Cells(
        ("glue",),
        {"mean": Mean("activations", "clauses", interval="")} | {name: Mean(name) for name in ("p10", "median", "p90")},
        f"glue clauses mean p10 median p90 low high {SUPPORT}",
        size="clauses",
    ),
    title="Decisions behind a new clause (its activation number), by glue",
    shown=["glue", "clauses", Shown("mean", "mean", ""), "median"],
    verdict=partial(ends, text="the mean activation number is", x="glue", value="mean"),
)
def activation(ask: Request) -> str:
    """The activation number of new clauses, by glue.

    It counts the decisions in the implication cone, which is an upper bound on those needed to make the clause
    propagate. The percentiles are each run's own, averaged like the mean.
    """
    return f"""
        WITH sampled AS (
            SELECT run_id, {ask.part()} AS part, {ask.band("glue")} AS glue, activation
            FROM activations WHERE {ask.chosen} AND size >= 2
        ),
        percentiles AS (SELECT run_id, glue, quantile_disc(activation, [0.1, 0.5, 0.9]) AS q FROM sampled GROUP BY ALL)
        SELECT run_id, part, glue, count(*) AS clauses, sum(activation) AS activations,
               q[1] AS p10, q[2] AS median, q[3] AS p90
        FROM sampled JOIN percentiles USING (run_id, glue) GROUP BY ALL"""


def check_savings(reader: Reader, ask: Request) -> Request:
    runs = ask.counted
    measured = runs["measures"].astype(object).fillna("usefulness").str.contains("usefulness")
    if len(without := runs["run_id"][(runs["source"] == "proof") | ((runs["source"] == "run") & ~measured)]):
        reader.note(f"Run {spans(without)} has no savings, so the figures that need them are empty.")
    return ask


@figure(
    "agreement",
    table="data",
    counting="each",
    parameters={
        "discount": Parameter(
            ("both", "conflicts", "nothing"), "what to discount; with nothing, the figures are plain Spearman's"
        ),
        **COUNTER,
    },
    checks=[check_savings],
    estimator=agreement.of_runs,
    title="Rank correlations between a clause's saving, its use and its use in the proof",
    shown=[
        "run_id",
        "instance",
        Shown("saving, use", "saving_use"),
        Shown("saving, proof", "saving_proof"),
        Shown("use, proof", "use_proof"),
    ],
    verdict=partial(
        per_run,
        text="the rank correlation of saving with use is {}, and of use with the proof {}",
        columns=("saving_use", "use_proof"),
    ),
)
def agreement_of_views(ask: Request) -> str:
    """How far a clause's saving, its use in analysis and its use in the proof agree.

    Each figure is a rank correlation over a run's clauses; those with the proof need an UNSAT run that measured it. Two
    things would make them agree by construction, and are discounted: a conflict is both a saving and a use, so only
    uses as a reason count; and a long life brings more of everything, so clauses are ranked among those of like
    lifetime.
    """
    return f"""
        SELECT run_id, g.instance, g.solver, coalesce(clause_rate, 1) AS clause_rate
        FROM runs JOIN run_groups g USING (run_id) WHERE {ask.chosen} ORDER BY run_id"""


class WithCoverage(Cells):
    def __call__(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        table, coverage = super().__call__(reader, request, sums), request.counted["sticky_coverage"].dropna()
        table.insert(4, "coverage", "all variables" if set(coverage) == {"all"} else "a sample or list of variables")
        return table


@figure(
    "clause-stickiness",
    table="clause_stickiness",
    parameters=SOLVERS | BANDS,
    estimator=WithCoverage(
        ("glue",),
        {"mean": Mean("stick", "clauses", "share", interval="")},
        f"glue clauses mean stderr low high {SUPPORT}",
        size="clauses",
    ),
    title="Mean stickiness between the variables of a clause, from 0 to 1, by glue at birth",
    shown=["glue", "clauses", Shown("stickiness", "mean", "")],
    verdict=partial(ends, text="the stickiness within a clause is", x="glue", value="mean"),
)
def clause_stickiness(ask: Request) -> str:
    """How sticky the variables of learnt clauses are, by glue at birth.

    If low glue means sticky, the mean falls as glue rises. Stickiness is that of the whole run, so it includes levels
    that the clause itself shaped: this describes clauses, and predicts nothing.
    """
    return f"""
        SELECT run_id, {ask.part()} AS part, {ask.band("birth_glue")} AS glue,
               count(*) AS clauses, sum(mean_stick) AS stick
        FROM clause_stickiness JOIN clauses USING (run_id, idx) WHERE {ask.chosen} GROUP BY ALL"""


def whole_life(answer: Answer) -> str:
    frame = answer.table
    saved = counted(frame["props"].sum(), "propagation")
    return f"Clause {frame['idx'].iloc[0]} saved {saved} in {counted(len(frame), 'round')}."


@figure(
    "clause",
    table="data",
    counting="each",
    parameters={"idx": Parameter((REQUIRED,), "the clause", int)},
    title="Uses, conflicts and propagations saved of clause {idx}, in each round",
    shown=["run_id", Shown("round", "cleanno"), "glue", Shown("uses", "used"), "conflicts", Shown("saved", "props")],
    series=True,
    verdict=whole_life,
)
def clause(ask: Request) -> str:
    """One clause's life, a row per round.

    The columns from born on are the same in every row. Literals need the measure literals, and in_core the measure
    proof.
    """
    idx = ask.number("idx")
    return f"""
        WITH spelled AS (
            SELECT run_id, string_agg(literal, ' ' ORDER BY position) AS literals
            FROM literals WHERE {ask.chosen} AND idx = {idx} GROUP BY run_id
        ),
        own AS (
            SELECT run_id, string_agg(name || '=' || value, ' ' ORDER BY name) AS features
            FROM clause_features WHERE {ask.chosen} AND idx = {idx} GROUP BY run_id
        )
        SELECT run_id, idx, cleanno, size, glue, alive, used, conflicts, props, bogoprops, decisions, implied, cost,
               deleted, born, birth_size, birth_glue, literals, features, in_core, core_uses, spared, died
        FROM data LEFT JOIN clauses USING (run_id, idx) LEFT JOIN proof_use USING (run_id, idx)
        LEFT JOIN spelled USING (run_id) LEFT JOIN own USING (run_id)
        WHERE {ask.chosen} AND idx = {idx} ORDER BY run_id, cleanno"""


@figure(
    "life-by-size",
    table="clauses.born clauses.birth_size",
    parameters=SOLVERS | BANDS,
    estimator=Cells(
        ("size",),
        {
            "lifetime": Mean("lived", "clauses", interval=""),
            "relative_lifetime": Mean("lived", "clauses", interval="relative_", relative=True),
            "share_deleted": Mean("deleted", "clauses", "share"),
            "share_in_core": Mean("in_core", "judged", "share", interval="core_"),
        },
        "size clauses lifetime low high relative_lifetime relative_low relative_high share_deleted share_in_core "
        f"core_low core_high {SUPPORT}",
        size="clauses",
    ),
    title="Conflicts that a clause lives, by size at birth",
    shown=["size", "clauses", Shown("lifetime", "lifetime", ""), Shown("in the core", "share_in_core", "core_", True)],
    verdict=partial(
        ends, text="a lifetime, over the run's mean, is", x="size", value="relative_lifetime", interval="relative_"
    ),
)
def life_by_size(ask: Request) -> str:
    """How long clauses live, and how many the refutation rests on, by size at birth.

    A lifetime is in conflicts, or in the additions of an imported proof. A clause that was never deleted lives to the
    end of its run, so read relative_lifetime, a multiple of the run's own mean, over runs of different lengths.
    """
    return f"""
        WITH ends AS (SELECT run_id, max(born) AS last_birth FROM clauses WHERE {ask.chosen} GROUP BY run_id)
        SELECT run_id, {ask.part()} AS part, {ask.band("birth_size")} AS size, count(*) AS clauses,
               sum(coalesce(died, last_birth) - born) AS lived, count(died) AS deleted, count(in_core) AS judged,
               sum(in_core::INT) AS in_core
        FROM clauses LEFT JOIN proof_use USING (run_id, idx) JOIN ends USING (run_id) GROUP BY ALL"""


def check_refutations(reader: Reader, ask: Request) -> Request:
    if lacking := ask.counted["status"].dropna().ne("UNSAT").sum():
        reader.note(f"Left out for lack of a refutation: {lacking} of the runs.")
    return ask


@figure(
    "proof-by-glue",
    table="proof_use clauses.birth_glue",
    parameters=SOLVERS | BANDS,
    checks=[check_refutations],
    estimator=Cells(
        ("glue",),
        {"share_in_core": Mean("in_core", "clauses", "share", interval=""), "mean_uses": Mean("uses", "clauses")},
        f"glue clauses share_in_core mean_uses low high {SUPPORT}",
        size="clauses",
    ),
    title="Share of the clauses that the refutation rests on, by glue at birth",
    shown=["glue", "clauses", Shown("in the core", "share_in_core", "", True), Shown("uses there", "mean_uses")],
    verdict=partial(ends, text="the share of clauses in the core is", x="glue", value="share_in_core"),
)
def proof_by_glue(ask: Request) -> str:
    """How many clauses the refutation rests on, by glue at birth.

    Only UNSAT runs have a core. Learnt units are left out; life-by-size has them.
    """
    return f"""
        SELECT run_id, {ask.part()} AS part, {ask.band("birth_glue")} AS glue, count(*) AS clauses,
               sum(in_core::INT) AS in_core, sum(core_uses) AS uses
        FROM proof_use JOIN clauses USING (run_id, idx)
        WHERE {ask.chosen} AND in_core IS NOT NULL AND birth_size IS DISTINCT FROM 1 GROUP BY ALL"""


class WithTotals(Cells):
    def __call__(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        table = super().__call__(reader, request, sums)
        return table.assign(total_stderr=np.sqrt(table["total_stderr"]))


PROPAGATIONS = WithTotals(
    ("glue",),
    {
        "mean": Mean("saved", "samples", "linear", interval=""),
        "relative": Mean("saved", "usual", "linear", interval="relative_"),
        "share_negative": Mean("negative", "samples", "share"),
    },
    "glue samples mean stderr share_negative estimated_total total_stderr=variance low high relative relative_low "
    f"relative_high {SUPPORT}",
    count=None,
    totals=("samples", "estimated_total", "variance"),
    size="samples",
)


@figure(
    "propagation-by-glue",
    table="propagation_savings",
    parameters=SOLVERS | COUNTER | BANDS,
    estimator=PROPAGATIONS,
    title="{Work} saved each time that a clause propagates, by glue",
    shown=["glue", "samples", Shown("saved", "mean", ""), Shown("losses", "share_negative", percent=True)],
    verdict=partial(
        ends,
        text="one propagation saves, in the work of a mean conflict,",
        x="glue",
        value="relative",
        interval="relative_",
        count="samples",
    ),
)
def propagation_by_glue(ask: Request) -> str:
    """What learnt clauses save by propagating, by glue.

    The mean is per sampled propagation and may be negative. Over several instances read relative: that mean over the
    run's work per conflict. The estimated total is the sum over all runs, scaled by the sampling rates.
    """
    counter = ask["counter"]
    return f"""
        WITH per_clause AS (
            SELECT run_id, idx, {ask.band("glue")} AS glue, count(*) AS n, sum({counter})::DOUBLE AS own,
                   sum({counter} ** 2) AS squares, count(*) FILTER ({counter} < 0) AS losses
            FROM propagation_savings WHERE {ask.chosen} GROUP BY ALL
        ),
        rates AS (
            SELECT run_id, propagation_rate AS p, coalesce(clause_rate, 1) AS c,
                   {"propagations" if counter == "props" else counter} / nullif(conflicts, 0) AS per_conflict
            FROM runs
        )
        SELECT run_id, {ask.part()} AS part, glue, sum(n) AS samples, sum(own) AS saved, sum(losses) AS negative,
               sum(n * per_conflict) AS usual,
               -- Horvitz and Thompson's total and its variance, for clauses sampled first and then their propagations.
               sum(own / p / c) AS estimated_total,
               sum(((1 - c) * own ** 2 + c * (1 - p) * squares) / (p * c) ** 2) AS variance
        FROM per_clause JOIN rates USING (run_id) GROUP BY ALL"""


@figure(
    "quality",
    table="probes",
    counting="each",
    title="Share of probes in which the real conflict teaches lower or higher glue",
    shown=[
        "run_id",
        "probes",
        Shown("lower", "real_better", percent=True),
        Shown("higher", "real_worse", percent=True),
    ],
    verdict=partial(
        per_run,
        text="the clause learnt has lower glue than the substitute's in {} of the probes, and higher in {}",
        columns=("real_better", "real_worse"),
        shares=True,
    ),
)
def quality(ask: Request) -> str:
    """The clause really learnt from a learnt clause's conflict, against the one that the substitute would have taught.

    The shares say how often the real clause had lower, the same or higher glue, where both taught one.
    """
    return f"""
        WITH lessons AS (
            SELECT run_id, count(*) AS probes, avg(learnt_size) AS learnt_size, avg(substitute_size) AS substitute_size,
                   avg(learnt_glue) AS learnt_glue, avg(substitute_glue) AS substitute_glue,
                   avg(learnt_jump) AS learnt_jump, avg(substitute_jump) AS substitute_jump,
                   avg((p.learnt_glue < p.substitute_glue)::INT) AS real_better,
                   avg((p.learnt_glue = p.substitute_glue)::INT) AS same,
                   avg((p.learnt_glue > p.substitute_glue)::INT) AS real_worse
            FROM probes p
            WHERE {ask.chosen} AND p.learnt_glue IS NOT NULL AND p.substitute_glue IS NOT NULL GROUP BY run_id
        )
        SELECT lessons.* REPLACE (round(probes / coalesce(clause_rate, 1))::BIGINT AS probes), g.instance, g.solver
        FROM lessons JOIN runs USING (run_id) JOIN run_groups g USING (run_id) ORDER BY run_id"""


def smallest_savings(answer: Answer) -> str:
    say, rows = leading(answer.table)
    row = rows.iloc[0]
    amount = f"under {2 * row['at_least']:,}" if row["at_least"] else "nothing"
    return say(f"{quoted(row, 'share_of_probes', percent=True)} of the probes saved {amount}")


@figure(
    "saving-distribution",
    table="probes",
    parameters=SOLVERS | COUNTER,
    estimator=Cells(
        ("at_least",),
        {
            "share_of_probes": Mean("probes", "n", "share", interval=""),
            "share_of_saving": Mean("saved", "all_saved", "share"),
        },
        f"at_least probes share_of_probes share_of_saving low high {SUPPORT}",
        count="probes",
    ),
    title="{Work} saved by single conflicts",
    shown=[
        "at_least",
        "probes",
        Shown("share", "share_of_probes", "", True),
        Shown("of the saving", "share_of_saving", percent=True),
    ],
    verdict=smallest_savings,
)
def saving_distribution(ask: Request) -> str:
    """The distribution of single savings.

    A row counts the probes that saved at least its value and less than twice that. The interval is of their share.
    """
    counter = ask["counter"]
    return f"""
        WITH bins AS (
            SELECT run_id, {ask.part()} AS part,
                   if({counter} = 0, 0, 1::BIGINT << floor(log2(greatest({counter}, 1)))::INT) AS at_least,
                   count(*) AS probes, sum({counter}) AS saved
            FROM probes WHERE {ask.chosen} GROUP BY ALL
        )
        -- A run that has no saving of some size has a share of 0 there, and stays in the mean.
        SELECT run_id, part, at_least, coalesce(probes, 0) AS probes, coalesce(saved, 0) AS saved, n, all_saved
        FROM (SELECT run_id, part, sum(probes) AS n, sum(saved) AS all_saved FROM bins GROUP BY ALL)
        CROSS JOIN (SELECT DISTINCT at_least FROM bins) LEFT JOIN bins USING (run_id, part, at_least)"""
