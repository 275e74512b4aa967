"""Plots of the other views on a clause: propagation, quality, activation, proof, lifetime and agreement."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from analysis.plots.context import Source
from analysis.plots.curves import Curves, as_share
from analysis.plots.declaration import APART, BANDED, plot_of
from analysis.plots.dots import by_instance, set_axis
from analysis.plots.drawing import GREY, PERCENT, style_of
from queries.figures.cells import distinct_runs
from queries.figures.wording import WORK, counted

AGREEMENTS = {"saving_use": "Saving and use", "saving_proof": "Saving and proof", "use_proof": "Use and proof"}
DISCOUNTS = {
    "both": "Clauses are ranked among those of like lifetime, and only uses as a reason count.",
    "conflicts": "Only uses as a reason count.",
    "nothing": "Conflicts and long life count on both sides.",
}
LESSONS = {"real_better": "Lower glue than the substitute's", "real_worse": "Higher glue"}


@plot_of("propagation-by-glue", defaults=BANDED, also=["propagation"])
def propagation(source: Source) -> None:
    """What does a clause save by propagating?

    Below 0, the search would have been cheaper without that propagation.
    """
    curves = Curves(source)
    frame = curves.rows()
    (ax,) = source.panels()
    curves.draw(ax, frame, "glue", "relative", "relative_", count="samples")
    ax.axhline(0, color=GREY, linewidth=1)
    ax.yaxis.set(major_locator=MaxNLocator(5, steps=[1, 2, 5, 10]), major_formatter=PERCENT)
    ax.set(
        xlabel="Glue when the clause propagates", ylabel="Saving of one propagation,\nas a share of a conflict's work"
    )
    source.note(f"Work is counted in {WORK[source['counter']].lower()}.")
    curves.finish()


@plot_of("activation", defaults=BANDED)
def activation(source: Source) -> None:
    """How many decisions does it take to make a new clause propagate?

    Glue is meant to estimate that. If it did so exactly, the curve would follow the dashed line.
    """
    curves = Curves(source)
    frame = curves.rows()
    (ax,) = source.panels()
    shown = curves.draw(ax, frame, "glue", "mean")
    glues = np.geomspace(max(shown["glue"].min(), 1), max(shown["glue"].max(), 1))
    lines = ax.plot(glues, glues - 1, color=GREY, linestyle="--", linewidth=1, label="Glue less 1")
    if len(curves.solvers) == 1:
        style = {"color": style_of(0)["color"], "linestyle": ":", "label": "10th and 90th percentile"}
        lines += ax.plot(shown["glue"], shown[["p10", "p90"]].astype(float), **style)[:1]
    ax.set(xlabel="Glue at birth", ylabel="Activation number, at most", ylim=(0, None))
    curves.finish(*lines)


@plot_of("proof-by-glue", defaults=BANDED, also=["proof"])
def proof(source: Source) -> None:
    """Does the refutation rest on the clauses of low glue?

    The core is the set of clauses that the refutation needs. Only UNSAT runs have one.
    """
    curves = Curves(source)
    frame = curves.rows()
    (ax,) = source.panels()
    curves.draw(ax, frame, "glue", "share_in_core")
    ax.set(xlabel="Glue at birth", ylabel="Share of the clauses in the core")
    as_share(ax)
    curves.finish()


@plot_of("life-by-size", defaults=BANDED)
def life_by_size(source: Source) -> None:
    """Do short clauses live longer, and does the refutation rest on them?

    It needs neither glue nor savings, so it reads imported proofs too.
    """
    curves = Curves(source)
    frame = curves.rows()
    has_core = frame["share_in_core"].notna().any()
    life, *core = source.panels(2 if has_core else 1, width=3.2)
    curves.draw(life, frame[frame["size"] > 1], "size", "relative_lifetime", "relative_")  # a unit dies at birth
    life.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
    life.set(xlabel="Size at birth", ylabel="Lifetime, over the run's mean", ylim=(0, None))
    for ax in core:
        curves.draw(ax, frame, "size", "share_in_core", "core_")
        ax.set(xlabel="Size at birth", ylabel="Share of the clauses in the core")
        as_share(ax)
        refuted = source.answers[0].sums.query("judged > 0")["run_id"].nunique()
        source.note(f"The core is of {counted(refuted, 'run')} with a refutation.", refuted < len(source.drawn_runs))
    curves.finish()


@plot_of("clause-stickiness", defaults=BANDED)
def clause_stickiness(source: Source) -> None:
    """Do the variables of a clause of low glue stick together?

    If low glue means sticky, the curve falls.
    """
    curves = Curves(source)
    frame = curves.rows()
    (ax,) = source.panels()
    curves.draw(ax, frame, "glue", "mean")
    ax.set(xlabel="Glue at birth", ylabel="Mean stickiness within a clause", ylim=(0, None))
    source.note(f"Watched: {frame['coverage'].min()}.")
    curves.finish()


@plot_of("saving-distribution", defaults=APART)
def saving_distribution(source: Source) -> None:
    """How much does a single conflict save?

    A point counts the probes that saved from its value up to twice that.
    """
    curves = Curves(source)
    frame = curves.rows()
    (ax,) = source.panels()
    doublings = frame.assign(doubling=np.log2(frame["at_least"].astype(float).clip(lower=0.5)))  # 0 stands at -1
    last = int(curves.draw(ax, doublings, "doubling", "share_of_probes", log="", count=None)["doubling"].max())
    ticks = [-1, *range(0, last + 1, 1 + last // 6)]
    ax.set_xticks(ticks, [f"{int(2.0**tick):,}" for tick in ticks])
    ax.set(xlabel=f"{WORK[source['counter']]} saved, from this up to twice this", ylabel="Share of the probes")
    as_share(ax)
    curves.finish()


@plot_of("quality")
def quality(source: Source) -> None:
    """Does a learnt clause's conflict teach a better clause than its substitute's would?

    The substitute is the conflict that the search meets without the clause. In the other probes, both teach the same
    glue.
    """
    rows = distinct_runs(source.reader, source.answer().table)
    source.drew(rows)
    set_axis(by_instance(source, rows, LESSONS, "share"), "Share of the probes", "share")
    source.note("In the other probes, both teach the same glue.")


@plot_of("agreement")
def agreement(source: Source) -> None:
    """Do saving, use and the proof agree on which clauses are good?

    At 1, two views order the clauses alike. At 0 they are unrelated.
    """
    rows = distinct_runs(source.reader, source.answer().table).dropna(subset=list(AGREEMENTS), how="all")
    source.drew(rows)
    axes = by_instance(source, rows, AGREEMENTS, "linear")
    set_axis(axes, "Rank correlation over a run's clauses")
    for ax in axes:
        ax.axvline(0, color=GREY, linewidth=1)
        ax.set_xlim(right=1)
    source.note("Only UNSAT runs have a proof.", rows["use_proof"].isna().nunique() > 1)
    source.note(DISCOUNTS[source["discount"]])
