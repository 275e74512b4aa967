"""What a plot is given: the runs to show, and a canvas. Its title is the verdict of the queries that it reads."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.transforms import ScaledTranslation

from analysis.plots.declaration import Plot
from analysis.plots.drawing import COLUMN, NOTE_SIZE, PAGE, TITLE_SIZE, clipped, require, shorten, wrapped
from queries.choice import Runs
from queries.errors import UsageError, suggestion
from queries.figures.asking import ask_named
from queries.figures.declaration import Answer
from queries.figures.wording import ROUNDS, capitalised, describe
from queries.reader import Reader

TITLE_LINE, NOTE_LINE, EDGE = 0.145, 0.12, 0.05  # inches
TITLE_LETTERS = 15  # per inch, about
LEAST_TITLED = 4.6  # inches: the width of a plot with a title
TITLE_LINES = 2  # a plot grows wider, up to a page's text, to keep its title within these


class Map(NamedTuple):
    """A square picture in which a reader of the report can point at a cell."""

    ax: Axes
    labels: list[str]  # of its rows, and of its columns alike
    values: np.ndarray  # from 0 to 1


@dataclass
class Source:
    """A plot reads its rows, asks for `panels`, draws in them, and may add a `note` and `handles` for its legend."""

    reader: Reader
    plot: Plot
    runs: Runs
    params: Mapping[str, Any]
    canvas: Figure | SubFigure
    split: str | None = None  # only for a plot that draws a row for each group; any other is drawn once for each
    answers: list[Answer] = field(default_factory=list)
    verdicts: list[str] = field(default_factory=list)
    drawn_runs: Sequence[int] = ()
    notes: list[str] = field(default_factory=list)
    handles: Sequence[Artist] = ()
    size: tuple[float, float] = (COLUMN, 0)  # of the panels, in inches
    map: Map | None = None
    is_blank: bool = False  # its panels have no marks, so the report gives the verdict alone

    def __post_init__(self) -> None:
        known = self.plot.parameters
        for name, given in self.params.items():
            if name not in known:
                raise UsageError(f"This plot has no parameter {name!r}. {suggestion(name, known)}")
            known[name].value(name, given)

    def __getitem__(self, name: str) -> Any:
        """The value of one of the plot's parameters, as text."""
        return self.plot.parameters[name].value(name, self.params.get(name))

    def answer(self, query: str | None = None, **changed: Any) -> Answer:
        """The plot's query, or another that takes the same parameters. Its verdict goes into the title."""
        query = query or self.plot.query
        assert query
        given = {name: value for name, value in self.params.items() if name not in self.plot.own}
        answer = ask_named(self.reader, query, self.runs, {**self.plot.defaults, **given, **changed})
        require(answer.table, f"The query {query} gives no rows")
        self.answers.append(answer)
        self.verdicts.append(answer.verdict)
        self.drawn_runs = self.drawn_runs or answer.used
        return answer

    def keep_latest_run(self, need: str) -> int:
        """For a plot of one run. Of several it takes the latest, and says so."""
        chosen = self.reader.choose(self.runs, need, all_by_default=False)
        self.narrow_to([max(chosen)], chosen, "the latest")
        return max(chosen)

    def narrow_to(self, run_ids: list[int], chosen: Sequence[int], which: str) -> None:
        """The plot cannot show all the chosen runs. The footer and a notice say `which` it shows."""
        self.runs = run_ids
        if len(run_ids) < len(chosen):
            text = f"Of the {len(chosen):,} chosen runs, this shows {which}."
            self.note(text)
            self.reader.note(f"{text} For others, use --run, --where or --split.", bears=True)

    def drew(self, rows: pd.DataFrame) -> None:
        """The footer counts only the runs in these rows, which name their `run_id`, or their solver and formula."""
        keys = ["run_id"] if "run_id" in rows else ["solver", "formula"]
        self.drawn_runs = self.answers[0].request.counted.merge(rows[keys].drop_duplicates())["run_id"].tolist()

    def note(self, text: str, applies: bool | np.bool = True) -> None:
        """A sentence for the footer."""
        if applies and text not in self.notes:
            self.notes.append(text)

    def panels(
        self, count: int = 1, width: float = COLUMN, height: float = 2.6, columns: int = 2, **shared: Any
    ) -> list[Axes]:
        """Each of this size, in inches."""
        columns = min(count, columns)
        rows = math.ceil(count / columns)
        self.size = max(width * columns, COLUMN), height * rows + 0.1
        axes = list(self.canvas.subplots(rows, columns, squeeze=False, **shared).flat)
        for unused in axes[count:]:
            unused.remove()
        return axes[:count]

    @property
    def title(self) -> str:
        """Each verdict, and each solver's part of one, begins a line."""
        verdicts = (clipped(verdict, None) for verdict in dict.fromkeys(self.verdicts))
        return "\n".join(re.sub(r"\. (?=Under |At a fixed )", ".\n", verdict) for verdict in verdicts)

    @property
    def footer(self) -> str:
        params = self.answers[0].params if self.answers else {}
        about = describe(self.reader, self.drawn_runs, clipped, params)
        if "rounds" in params:
            about += f", {ROUNDS[params['rounds']]}"
        return " ".join([f"{capitalised(about)}.", *self.notes])

    @property
    def caption(self) -> str:
        return " ".join([*self.title.splitlines(), self.footer])

    def finish(self, titled: bool, heading: str = "") -> tuple[float, float]:
        """Writes the title, the legend and the footer, and gives the size that all of it needs."""
        (width, height), title, footer = self.size, [], []
        if titled:
            needed = len(self.title) / (TITLE_LETTERS * TITLE_LINES)
            width = max(width, min(needed, PAGE), LEAST_TITLED)
            title = wrapped(self.title, width - 2 * EDGE, TITLE_SIZE)
            footer = wrapped(self.footer, width - 2 * EDGE, NOTE_SIZE)
        if heading:
            title.insert(0, heading)
        if title:
            self.canvas.suptitle(_as_one_text(title), x=EDGE / width, ha="left")
        legend_lines = math.ceil(self._legend(width, above=EDGE + NOTE_LINE * len(footer)) / NOTE_LINE)
        footer = [" "] * legend_lines + footer  # the layout makes room only for this text
        if footer:
            self.canvas.supxlabel(_as_one_text(footer), x=EDGE / width, ha="left", size=NOTE_SIZE, color="0.35")
        return width, height + TITLE_LINE * len(title) + NOTE_LINE * len(footer)

    def _legend(self, width: float, above: float) -> float:
        """Draws it this many inches above the bottom, with as many columns as fit. Gives its height in inches."""
        place = self.canvas.transSubfigure + ScaledTranslation(0, above, self.canvas.dpi_scale_trans)
        layout: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "bbox_transform": place, "borderaxespad": 0}
        for columns in range(len(self.handles), 0, -1):
            legend = self.canvas.legend(handles=self.handles, ncols=columns, loc="lower center", **layout)
            box = legend.get_window_extent()
            if columns == 1 or box.width / self.canvas.dpi <= width:
                return box.height / self.canvas.dpi
            legend.remove()
        return 0


def _as_one_text(lines: list[str]) -> str:
    return "\n".join(shorten(line, None) or " " for line in lines)
