"""What a plot is given: the runs to show, and a canvas. Its title is the verdict of the queries that it reads."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from analysis.plots.drawing import COLUMN, PAGE, require, shorten, wrapped
from queries.choice import Runs
from queries.errors import UsageError, suggestion
from queries.figures.asking import ask_named
from queries.figures.catalog import named_query
from queries.figures.declaration import Answer
from queries.figures.wording import ROUNDS, capitalised, describe
from queries.reader import Reader

TITLE_LINE, NOTE_LINE = 0.14, 0.125  # inches
TITLE_LETTERS, NOTE_LETTERS = 15, 17  # per inch


@dataclass
class Source:
    """A plot reads its rows, asks for `panels`, draws in them, and may add a `footer`."""

    reader: Reader
    runs: Runs
    params: Mapping[str, Any]
    canvas: Figure | SubFigure
    split: str | None = None  # only for a plot that draws a row for each group; any other is drawn once for each
    verdicts: list[str] = field(default_factory=list)
    about: str = ""  # the runs that it shows
    note: str = ""
    handles: Sequence[Artist] = ()
    size: tuple[float, float] = (COLUMN, 0)  # of the panels, in inches

    def answer(self, query: str, own: Sequence[str] = (), **defaults: Any) -> Answer:
        """A named query on the plot's runs, under its parameters. `own` names those that are not the query's."""
        self.allow(*named_query(query).parameters, *own)
        given = {name: value for name, value in self.params.items() if name not in own}
        answer = ask_named(self.reader, query, self.runs, defaults | given)
        require(answer.table, f"The query {query} gives no rows")
        if not self.about:
            self.shows(answer.runs, answer.params)
        return answer

    def rows(self, query: str, own: Sequence[str] = (), **defaults: Any) -> pd.DataFrame:
        """The table of `answer`, whose verdict goes into the title."""
        answer = self.answer(query, own, **defaults)
        self.verdicts.append(answer.verdict)
        return answer.table

    def shows(self, run_ids: Sequence[int], params: Mapping[str, Any] | None = None) -> None:
        self.about = describe(self.reader, run_ids, shorten, params)
        if params and "rounds" in params:
            self.about += f", {ROUNDS[params['rounds']]}"

    def allow(self, *names: str) -> None:
        if unknown := sorted(self.params.keys() - set(names)):
            raise UsageError(f"This plot has no parameter {unknown[0]!r}. {suggestion(unknown[0], names)}")

    def panels(
        self, count: int = 1, width: float = PAGE / 2, height: float = 2.6, columns: int | None = None, **shared: Any
    ) -> list[Axes]:
        columns = min(count, columns or (2 if count == 4 else 3))
        rows = -(-count // columns)
        self.size = max(width * columns, COLUMN), height * rows + 0.1
        axes = list(self.canvas.subplots(rows, columns, squeeze=False, **shared).flat)
        for unused in axes[count:]:
            unused.remove()
        return axes[:count]

    def footer(self, note: str = "", handles: Sequence[Artist] = ()) -> None:
        """A note and a legend, for below the panels."""
        self.note, self.handles = note, handles

    def finish(self, heading: str = "") -> tuple[float, float]:
        """Writes the title and the footer, and gives the size that all of it needs.

        A plot without a verdict has its runs as its title. Any other names them in its footer.
        """
        width, height = self.size
        lines = [shorten(verdict, None) for verdict in dict.fromkeys(self.verdicts)] or [self.about]
        title = wrapped("\n".join([heading, *lines] if heading else lines), int(TITLE_LETTERS * width))
        self.canvas.suptitle(title)
        note = f"{capitalised(self.about)}. {self.note}" if self.verdicts else self.note
        note = wrapped(note, int(NOTE_LETTERS * width))
        note += "\n" * math.ceil(self._legend(width) / NOTE_LINE)  # the layout makes room only for the note
        if note:
            self.canvas.supxlabel(note, size=7.5, color="0.35")
        return width, height + TITLE_LINE * len(title.splitlines()) + NOTE_LINE * (note.count("\n") + bool(note))

    def _legend(self, width: float) -> float:
        """Draws it at the bottom, with as many columns as fit. Gives its height in inches."""
        for columns in range(len(self.handles), 0, -1):
            legend = self.canvas.legend(
                handles=self.handles, ncols=columns, loc="lower center", borderaxespad=0.1, columnspacing=1.2
            )
            box = legend.get_window_extent()
            if columns == 1 or box.width / self.canvas.dpi <= width:
                return box.height / self.canvas.dpi
            legend.remove()
        return 0
