"""The plots by name. The libraries that draw them load only when one is drawn."""

import functools
import importlib
import io
import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from queries.choice import plain_runs
from queries.errors import DatabaseError, UsageError, suggestion
from queries.home import expanding_home
from queries.outputs import is_standard_output, replacing
from queries.reader import Reader, Runs, open_reader
from queries.storage.database import DEFAULT_DATABASE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from analysis.plots.source import Source

FORMATS = ("png", "svg", "pdf")
MOST_GROUPS = 60  # that each get their own panels


class Plot(NamedTuple):
    function: str
    summary: str
    splits_into_rows: bool = False  # under --split; any other plot is drawn once for each group


PLOTS = {
    "glue-or-size": Plot("forests.glue_or_size", "Glue against size, head to head, in each family", True),
    "trend": Plot("forests.trend", "The factor per doubling of glue, or of any x, in each family", True),
    "curve": Plot("keeping.curve", "Saving, or any other counter, against an expression of your own"),
    "glue-vs-size": Plot("keeping.glue_vs_size", "What keeping a clause gains, by glue and by size"),
    "by-age": Plot("keeping.by_age", "Saving against a clause's age, which shows why newborns stand apart"),
    "heat-map": Plot("usefulness.heat_map", "Mean saving by glue and size at once"),
    "concentration": Plot("usefulness.concentration", "The share of all savings that the best clauses made"),
    "by-feature": Plot("keeping.by_feature", "Mean saving against each of your own features"),
    "rent": Plot("usefulness.rent", "What clauses save against what they cost, by glue and by size"),
    "rank": Plot("rules.rank", "The share of the next round's saving that each feature keeps"),
    "race": Plot("rules.race", "A forest plot of each solver's effort against a baseline's"),
    "propagation": Plot("clauses.propagation", "What a clause saves by propagating, against glue"),
    "quality": Plot("clauses.quality", "Real against substitute lessons, and the spread of single savings"),
    "activation": Plot("clauses.activation", "The activation number against glue"),
    "proof": Plot("clauses.proof", "The share of clauses in the refutation, against glue"),
    "use-by-size": Plot("keeping.use_by_size", "Uses in conflict analysis against size"),
    "life-by-size": Plot("clauses.life_by_size", "Lifetime, and the share in the refutation, against size"),
    "agreement": Plot("clauses.agreement", "How far saving, use and use in the proof agree"),
    "clause-stickiness": Plot("clauses.clause_stickiness", "Stickiness within a clause against its glue"),
    "stickiness": Plot("stickiness.clustered", "A clustered heat map of one run's stickiness"),
    "sticky-groups": Plot("groups.blocks", "The largest groups that stick together, and where they lie in the formula"),
    "profile": Plot("profile.profile", "Where the search goes: each group's share of the variables and of the work"),
    "group-stickiness": Plot("profile.group_stickiness", "Mean stickiness within and between groups of variables"),
    "sim-matrix": Plot("stickiness.sim_matrix", "Sim between many runs, with its baseline"),
    "stickiness-scatter": Plot("stickiness.scatter", "One run's stickiness against another's"),
    "settling": Plot("stickiness.settling", "How soon stickiness settles"),
    "learning-rate": Plot("glue.learning_rate", "Conflicts per glue and nonglue decision, by instance"),
    "albd": Plot("glue.albd", "Mean LBD after glue and nonglue decisions, by instance"),
    "glue-bias": Plot("glue.bias", "Glue variables' share of decisions against their share of variables"),
    "glue-over-time": Plot("glue.over_time", "The glue statistics round by round"),
    "cactus": Plot("solvers.cactus", "Instances solved within each time, or amount of work"),
    "solved-difference": Plot("solvers.solved_difference", "A solver's lead over its baseline, over time or work"),
    "solver-scatter": Plot("solvers.solver_scatter", "The times, or the work, of two solvers, instance by instance"),
}


def draw(
    reader: Reader, name: str, runs: Runs = None, params: Mapping[str, Any] | None = None, split: str | None = None
) -> "Figure":
    from matplotlib.figure import Figure

    from analysis.plots.drawing import house_style
    from analysis.plots.source import Source

    module, function = PLOTS[name].function.split(".")
    drawing = getattr(importlib.import_module(f"analysis.plots.{module}"), function)
    with house_style():
        source = Source(reader, plain_runs(runs), params or {}, figure := Figure(layout="constrained"))
        if split is not None and not PLOTS[name].splits_into_rows:
            figure.set_size_inches(_draw_each_group(drawing, source, split))
            return figure
        source = replace(source, split=split, runs=source.runs or "all") if split else source
        drawing(source)
        figure.set_size_inches(source.finish())
    return figure


def _draw_each_group(drawing: Callable[["Source"], None], whole: "Source", split: str) -> tuple[float, float]:
    """Side by side on one canvas. Gives the size that it needs."""
    from analysis.plots.drawing import shorten
    from analysis.plots.source import Source
    from queries.figures.splitting import for_each_group, group_name, groups_of_runs

    count = len(groups_of_runs(whole.reader, whole.runs, split))
    if count > MOST_GROUPS:
        raise UsageError(f"{split} has {count} values, and a plot takes {MOST_GROUPS}. Choose some with --where.")
    columns = max(math.isqrt(count), min(count, 2), 1)
    grid = whole.canvas.add_gridspec(max(-(-count // columns), 1), columns)
    free = [whole.canvas.add_subfigure(grid[place]) for place in range(count)]

    def draw_one(runs: Runs) -> Source:
        free[0].clear()  # a group that had nothing to plot may have begun here
        drawing(source := Source(whole.reader, runs, whole.params, free[0]))
        del free[0]
        return source

    sources = for_each_group(whole.reader, whole.runs, split, draw_one)
    for unused in free:
        unused.clear()
    sizes = [source.finish(shorten(group_name(split, value))) for value, source in sources.items()]
    whole.canvas.suptitle(f"By {split}", weight="bold")
    width, height = (max(side) for side in zip(*sizes, strict=True))
    return width * grid.ncols, height * grid.nrows + 0.3


def save(figure: "Figure", target: Any, format: str, dpi: int = 200) -> None:
    from analysis.plots.drawing import house_style

    with house_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        figure.savefig(target, format=format, dpi=dpi)


def _png(figure: "Figure") -> bytes:
    """For a notebook, which draws figures by itself only once pyplot has been used."""
    save(figure, image := io.BytesIO(), "png", dpi=110)
    return image.getvalue()


@expanding_home("out", "db")
def plot(
    name: str,
    out: str | Path | None = None,
    db: str | Path = DEFAULT_DATABASE,
    *,
    runs: Runs = None,
    params: Mapping[str, Any] | None = None,
    split: str | None = None,
) -> "Figure":
    """Draw a plot, and save it if `out` names a PNG, SVG or PDF file. It takes the parameters of its query.

    `runs` and `split` are as in `queries.query`. Each group of a split gets a row, or panels of its own.
    """
    if name not in PLOTS:
        raise DatabaseError(f"There is no plot {name!r}. {suggestion(name, PLOTS, '`track plot --list` names them.')}")
    format = Path(out).suffix[1:].lower() if out and not is_standard_output(out) else "png"
    if format not in FORMATS:
        raise UsageError(f"Cannot save a plot as {out}. End the name with .png, .svg or .pdf.")
    with open_reader(db) as reader:
        figure = draw(reader, name, runs, params, split)
    if out:
        with replacing(out, db) as partial:
            save(figure, partial, format)
    vars(figure)["_repr_png_"] = functools.partial(_png, figure)
    return figure
