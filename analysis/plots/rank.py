"""The plot of `track rank`."""

from textwrap import fill

from analysis.plots.context import Source
from analysis.plots.declaration import plot_of
from analysis.plots.drawing import (
    COLOURS,
    GREY,
    PERCENT,
    height_of_rows,
    intervals_note,
    label_on_the_right,
    name_rows,
    shorten,
)
from analysis.reports.verdicts import nearest_a_quarter, rank_verdict
from analysis.rules.columns import PERFECT, RANDOM
from analysis.rules.ranking import KEEP, RIVAL, ranks
from analysis.rules.rounds import TARGETS, WORTH
from queries.figures.declaration import Parameter
from queries.figures.wording import number

PARAMETERS = {
    "counter": Parameter(tuple(TARGETS), "what a clause's worth is counted in"),
    "feature": Parameter(("all",), "a further feature of your own, as SQL", str),
    "keep": Parameter(("all",), "the one percentage of the clauses to keep, in place of 10, 25 and 50", float),
}
BARS = {RANDOM: "0.75", PERFECT: "0.75", RIVAL: COLOURS[1]}


@plot_of(None, "rank", own=PARAMETERS)
def rank(source: Source) -> None:
    """Which feature best picks the clauses to keep?

    Each cleaning orders the clauses by a feature, and keeps the best. The longer a bar, the more of the next round's
    saving they held. Random order and perfect foresight are the two ends of the scale.
    """
    features = [] if source["feature"] is None else [source["feature"]]
    frame = ranks(source.reader, source.runs, features, source["counter"], _shares_kept(source["keep"]))
    source.drawn_runs = frame.attrs["runs"]
    source.verdicts.append(rank_verdict(frame))
    order, shares = frame.loc[frame["keep"] == nearest_a_quarter(frame), "feature"], frame["keep"].unique()
    axes = source.panels(len(shares), 4.4 if len(shares) == 1 else 2.1, height_of_rows(len(order)), 3, sharey=True)
    for ax, keep in zip(axes, shares, strict=True):
        rows, places = frame[frame["keep"] == keep].set_index("feature").reindex(order), range(len(order))
        ax.barh(places, rows["share"], color=[BARS.get(name, COLOURS[9]) for name in order], linewidth=0)
        ax.hlines(places, rows["low"], rows["high"], color="0.15", linewidth=1)
        ax.axvline(keep, color=GREY, linestyle="--", linewidth=1)
        ax.set(title=f"Keeping {100 * keep:g}%", xlim=(0, 1), xticks=(0, 0.5, 1))
        ax.xaxis.set_major_formatter(PERCENT)
        ax.grid(False, axis="y")
        ax.tick_params(axis="y", length=0)
        label_on_the_right(ax, [number(share, percent=True) if share >= 0 else "" for share in rows["share"]])
    name_rows(axes[0], [shorten(name, 28) for name in order], [name == RIVAL for name in order])
    worth = WORTH.get(frame.attrs["counter"], "saving")
    axes[len(axes) // 2].set_xlabel(fill(f"Share kept of the next round's {worth}", 50))
    source.note(f"{intervals_note(frame)} The dashed line is chance.")


def _shares_kept(keep: str | None) -> tuple[float, ...]:
    """As `track rank` reads it: a number below 1 is a share, and any other a percentage."""
    if keep is None:
        return KEEP
    return (float(keep) if float(keep) < 1 else float(keep) / 100,)
