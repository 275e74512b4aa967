"""Plots of the other views on a clause: propagation, quality, activation, proof, lifetime and agreement."""

import numpy as np

from analysis.plots.context import PlotContext
from analysis.plots.curves import Curves
from analysis.plots.declaration import PER_SOLVER, PER_SOLVER_IN_BANDS, plot_of
from analysis.plots.dots import dots_by_instance, set_value_axis
from analysis.plots.drawing import BLUE, GREY, PERCENT, mark_ratio_of_one, round_ticks, share_scale
from queries.figures.cells import distinct_runs
from queries.figures.wording import WORK, counted

AGREEMENTS = {"saving_use": "Saving and use", "saving_proof": "Saving and proof", "use_proof": "Use and proof"}
# The footer's sentence for each value of the parameter `discount`.
DISCOUNTS = {
    "both": "Clauses are ranked among those of like lifetime, and only uses as a reason count.",
    "conflicts": "Only uses as a reason count.",
    "nothing": "Conflicts and long life count on both sides.",
}
QUALITIES = {"real_better": "Lower glue than the substitute's", "real_worse": "Higher glue"}


@plot_of("propagation-by-glue", defaults=PER_SOLVER_IN_BANDS, also=["propagation"])
def propagation(context: PlotContext) -> None:
    """What does a clause save by propagating?

    Below 0, the search would have been cheaper without that propagation.
    """
    curves = Curves(context)
    table = curves.ask()
    (ax,) = context.panels()
    curves.draw(ax, table, "glue", "relative", interval="relative_", count="samples")
    ax.axhline(0, color=GREY, linewidth=1)
    ax.yaxis.set(major_locator=round_ticks(5), major_formatter=PERCENT)
    ax.set_xlabel("Glue when the clause propagates")
    ax.set_ylabel("Saving of one propagation,\nas a share of a conflict's work")
    work = WORK[context.param("counter")].lower()
    context.note(f"Work is counted in {work}.")
    curves.finish()


@plot_of("activation", defaults=PER_SOLVER_IN_BANDS)
def activation(context: PlotContext) -> None:
    """How many decisions does it take to make a new clause propagate?

    Glue is meant to estimate that. If it did so exactly, the curve would follow the dashed line.
    """
    curves = Curves(context)
    table = curves.ask()
    (ax,) = context.panels()
    shown = curves.draw(ax, table, "glue", "mean")
    glues = np.geomspace(max(shown["glue"].min(), 1), max(shown["glue"].max(), 1))
    explained_lines = ax.plot(glues, glues - 1, color=GREY, linestyle="--", linewidth=1, label="Glue less 1")
    if len(curves.solvers) == 1:
        percentiles = shown[["p10", "p90"]].astype(float)
        lower, _ = ax.plot(shown["glue"], percentiles, color=BLUE, linestyle=":", label="10th and 90th percentile")
        explained_lines.append(lower)
    ax.set(xlabel="Glue at birth", ylabel="Activation number, at most", ylim=(0, None))
    curves.finish(*explained_lines)


@plot_of("proof-by-glue", defaults=PER_SOLVER_IN_BANDS, also=["proof"])
def proof(context: PlotContext) -> None:
    """Does the refutation rest on the clauses of low glue?

    The core is the set of clauses that the refutation needs. Only UNSAT runs have one.
    """
    curves = Curves(context)
    table = curves.ask()
    (ax,) = context.panels()
    curves.draw(ax, table, "glue", "share_in_core")
    ax.set(xlabel="Glue at birth", ylabel="Share of the clauses in the core")
    share_scale(ax)
    curves.finish()


@plot_of("life-by-size", defaults=PER_SOLVER_IN_BANDS)
def life_by_size(context: PlotContext) -> None:
    """Do short clauses live longer, and does the refutation rest on them?

    It needs neither glue nor savings, so it reads imported proofs too.
    """
    curves = Curves(context)
    table = curves.ask()
    has_core = table["share_in_core"].notna().any()
    axes = context.panels(2 if has_core else 1, width=3.2)

    life = axes[0]
    without_units = table[table["size"] > 1]  # a unit dies at birth
    curves.draw(life, without_units, "size", "relative_lifetime", interval="relative_")
    mark_ratio_of_one(life)
    life.set(xlabel="Size at birth", ylabel="Lifetime, over the run's mean", ylim=(0, None))

    if has_core:
        core = axes[1]
        curves.draw(core, table, "size", "share_in_core", interval="core_")
        core.set(xlabel="Size at birth", ylabel="Share of the clauses in the core")
        share_scale(core)
        refuted = context.answers[0].sums.query("judged > 0")["run_id"].nunique()
        if refuted < len(context.drawn_runs):
            context.note(f"The core is of {counted(refuted, 'run')} with a refutation.")
    curves.finish()


@plot_of("clause-stickiness", defaults=PER_SOLVER_IN_BANDS)
def clause_stickiness(context: PlotContext) -> None:
    """Do the variables of a clause of low glue stick together?

    If low glue means sticky, the curve falls.
    """
    curves = Curves(context)
    table = curves.ask()
    (ax,) = context.panels()
    curves.draw(ax, table, "glue", "mean")
    ax.set(xlabel="Glue at birth", ylabel="Mean stickiness within a clause", ylim=(0, None))
    context.note(f"Watched: {table['coverage'].min()}.")
    curves.finish()


@plot_of("saving-distribution", defaults=PER_SOLVER)
def saving_distribution(context: PlotContext) -> None:
    """How much does a single conflict save?

    A point counts the probes that saved from its value up to twice that.
    """
    curves = Curves(context)
    table = curves.ask()
    (ax,) = context.panels()
    # The axis holds the saving's binary logarithm, and a saving of 0 stands at -1.
    table = table.assign(exponent=np.log2(table["at_least"].astype(float).clip(lower=0.5)))
    shown = curves.draw(ax, table, "exponent", "share_of_probes", log="", count=None)
    highest = int(shown["exponent"].max())
    ticks = [-1, *range(0, highest + 1, 1 + highest // 6)]
    ax.set_xticks(ticks, [f"{int(2.0**tick):,}" for tick in ticks])
    work = WORK[context.param("counter")]
    ax.set(xlabel=f"{work} saved, from this up to twice this", ylabel="Share of the probes")
    share_scale(ax)
    curves.finish()


@plot_of("quality")
def quality(context: PlotContext) -> None:
    """Does a learnt clause's conflict teach a better clause than its substitute's would?

    The substitute is the conflict that the search meets without the clause. In the other probes, both teach the same
    glue.
    """
    rows = distinct_runs(context.reader, context.answer().table)
    context.count_only(rows)
    axes = dots_by_instance(context, rows, QUALITIES, "share")
    set_value_axis(axes, "Share of the probes", "share")
    context.note("In the other probes, both teach the same glue.")


@plot_of("agreement")
def agreement(context: PlotContext) -> None:
    """Do saving, use and the proof agree on which clauses are good?

    At 1, two views order the clauses alike. At 0 they are unrelated.
    """
    rows = distinct_runs(context.reader, context.answer().table).dropna(subset=list(AGREEMENTS), how="all")
    context.count_only(rows)
    axes = dots_by_instance(context, rows, AGREEMENTS, "linear")
    set_value_axis(axes, "Rank correlation over a run's clauses")
    for ax in axes:
        ax.axvline(0, color=GREY, linewidth=1)
        ax.set_xlim(right=1)
    has_proof = rows["use_proof"].notna()
    if has_proof.any() and not has_proof.all():
        context.note("Only UNSAT runs have a proof.")
    context.note(DISCOUNTS[context.param("discount")])
