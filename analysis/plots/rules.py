"""Plots that judge rules for keeping clauses."""

from textwrap import fill

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from analysis.plots.drawing import COLOURS, GREY, PAGE, intervals_note, log_scale, shorten
from analysis.plots.forests import Row, draw_forest
from analysis.plots.source import Source
from analysis.racing import by_answer, duels, standings
from analysis.reports.verdicts import race_verdict, rank_verdict
from analysis.rules.columns import PERFECT, RANDOM
from analysis.rules.ranking import ranks
from analysis.rules.rounds import WORTH


def rank(source: Source) -> None:
    source.allow("counter", "feature")
    own = [source.params["feature"]] if "feature" in source.params else []
    frame = ranks(source.reader, source.runs, own, source.params.get("counter", "props"))
    source.shows(frame.attrs["runs"])
    source.verdicts.append(rank_verdict(frame))
    order = frame.groupby("feature")["share"].mean().sort_values().index
    axes = source.panels(frame["keep"].nunique(), width=PAGE / 3, height=1 + 0.17 * len(order), sharey=True)
    for ax, keep in zip(axes, frame["keep"].unique(), strict=True):
        rows = frame[frame["keep"] == keep].set_index("feature").reindex(order)
        colours = ["0.7" if name in (RANDOM, PERFECT) else COLOURS[0] for name in order]
        ax.barh(range(len(order)), rows["share"], color=colours, tick_label=[shorten(name, 28) for name in order])
        ax.hlines(range(len(order)), rows["low"], rows["high"], color="0.15", linewidth=1)
        ax.axvline(keep, color=GREY, linestyle="--", linewidth=1)
        ax.set(title=f"Keeping {keep:.0%}", xlim=(0, 1), xticks=(0, 0.25, 0.5, 0.75))
        ax.xaxis.set_major_formatter(PercentFormatter(1))
        ax.grid(False, axis="y")
    axes[0].set_ylabel("Feature")
    worth = WORTH.get(frame.attrs["counter"], "saving")
    axes[len(axes) // 2].set_xlabel(fill(f"Share kept of the next round's {worth}", 26 * len(axes)))
    source.footer(f"{intervals_note(frame)} The dashed line is chance.")


def race(source: Source) -> None:
    source.allow("baseline", "by", "status")
    given = source.params.get
    by_instance = duels(source.reader, given("baseline"), source.runs, given("by", "effort"), given("status"))
    table = standings(by_instance)
    source.shows(table.attrs["runs"])
    source.verdicts.append(race_verdict(table))
    rows = []
    for line in by_answer(table).to_dict("records"):
        own = by_instance[by_instance["solver"] == line["solver"]].dropna(subset="log_ratio")
        is_all = pd.isna(line["answer"])
        own = own if is_all else own[own["answer"] == line["answer"]]
        name = f"{fill(shorten(line['solver'], 56), 28)}, {line['on']}" if is_all else line["on"]
        solved, stopped = (np.exp(own.loc[own["unsolved"] == flag, "log_ratio"]) for flag in (False, True))
        rows.append(Row(name, line["ratio"], line["low"], line["high"], solved, stopped, is_whole=is_all))
    (ax,) = source.panels(width=PAGE, height=0.9 + 0.36 * len(rows))
    draw_forest(ax, rows, null=1)
    log_scale(ax, "x")
    ax.set_xlabel(f"{table.attrs['by'].capitalize()} against {shorten(table['baseline'].iloc[0], 30)}; less is better")
    units = " or ".join(table["resampled"].dropna().unique())
    note = f"Geometric means, with 95% intervals over {units}." if units else "Geometric means."
    note += " A tick is an instance."
    if any(len(row.crosses) for row in rows):
        note += " A cross is one where a run was stopped, so its true ratio may lie further from 1."
    if undecided := table["undecided"].sum():
        note += f" Undecided pairs, not drawn: {undecided}."
    source.footer(note)
