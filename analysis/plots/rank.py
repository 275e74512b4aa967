"""The plot of `track rank`."""

from textwrap import fill

import pandas as pd
from matplotlib.axes import Axes

from analysis.plots.context import PlotContext
from analysis.plots.declaration import plot_of
from analysis.plots.drawing import GREY, LIGHT_BLUE, ORANGE, PERCENT, height_of_rows, label_on_the_right, name_rows
from analysis.plots.labels import intervals_note, shorten
from analysis.reports.verdicts import main_share, rank_verdict
from analysis.rules.columns import PERFECT, RANDOM
from analysis.rules.counters import COUNTERS, IN_WORDS
from analysis.rules.ranking import KEEP, ranks
from analysis.rules.tally import RIVAL
from queries.figures.parameters import Parameter
from queries.figures.wording import number

PARAMETERS = {
    "counter": Parameter(tuple(COUNTERS), "what a clause's worth is counted in"),
    "feature": Parameter(("all",), "a further feature of your own, as SQL", str),
    "keep": Parameter(("all",), "the one percentage of the clauses to keep, in place of 10, 25 and 50", float),
}
SPECIAL_COLOURS = {RANDOM: "0.75", PERFECT: "0.75", RIVAL: ORANGE}


@plot_of(None, "rank", own=PARAMETERS)
def rank(context: PlotContext) -> None:
    """Which feature best picks the clauses to keep?

    Each cleaning orders the clauses by a feature, and keeps the best. The longer a bar, the more of the next round's
    saving they held. Random order and perfect foresight are the two ends of the scale.
    """
    feature = context.param("feature")
    further_features = [] if feature is None else [feature]
    table = ranks(context.reader, context.runs, further_features, context.param("counter"), shares_kept(context))
    context.drawn_runs = table.attrs["runs"]
    context.verdicts.append(rank_verdict(table))

    features = table.loc[table["keep"] == main_share(table), "feature"]  # the best first
    shares = table["keep"].unique()
    width = 4.4 if len(shares) == 1 else 2.1
    axes = context.panels(len(shares), width=width, height=height_of_rows(len(features)), columns=3, sharey=True)
    for ax, keep in zip(axes, shares, strict=True):
        _draw_bars(ax, table[table["keep"] == keep].set_index("feature").reindex(features), keep)
    name_rows(axes[0], [shorten(name, 28) for name in features], bold=[name == RIVAL for name in features])
    worth = IN_WORDS.get(table.attrs["counter"], "saving")
    middle_panel = axes[len(axes) // 2]
    middle_panel.set_xlabel(fill(f"Share kept of the next round's {worth}", 50))
    context.note(f"{intervals_note(table)} The dashed line is chance.")


def shares_kept(context: PlotContext) -> tuple[float, ...]:
    """Read the parameter `keep` as `track rank` would: a number below 1 is a share, and any other a percentage."""
    if context.param("keep") is None:
        return KEEP
    keep = float(context.param("keep"))
    return (keep if keep < 1 else keep / 100,)


def _draw_bars(ax: Axes, rows: pd.DataFrame, keep: float) -> None:
    """Draw a bar for each feature in the index of `rows`, which are those of one share kept."""
    places = range(len(rows))
    colours = [SPECIAL_COLOURS.get(feature, LIGHT_BLUE) for feature in rows.index]
    ax.barh(places, rows["share"], color=colours, linewidth=0)
    ax.hlines(places, rows["low"], rows["high"], color="0.15", linewidth=1)
    ax.axvline(keep, color=GREY, linestyle="--", linewidth=1)
    ax.set(title=f"Keeping {100 * keep:g}%", xlim=(0, 1), xticks=(0, 0.5, 1))
    ax.xaxis.set_major_formatter(PERCENT)
    ax.grid(False, axis="y")
    ax.tick_params(axis="y", length=0)
    label_on_the_right(ax, [number(share, percent=True) if share >= 0 else "" for share in rows["share"]])
