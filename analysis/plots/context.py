"""What a plot function is given: the runs to show, its parameters, and a canvas."""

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

from analysis.plots.declaration import Plot
from analysis.plots.drawing import COLUMN_WIDTH, require_rows
from analysis.plots.labels import clipped
from queries.choice import Runs
from queries.errors import UsageError, suggestion
from queries.figures.asking import ask_named
from queries.figures.declaration import Answer
from queries.figures.wording import ROUNDS, capitalised, describe
from queries.reader import Reader


class CellMap(NamedTuple):
    """A square picture in which a reader of the report can point at a cell."""

    ax: Axes
    labels: list[str]  # of its rows, and of its columns alike
    values: np.ndarray  # from 0 to 1


@dataclass
class PlotContext:
    """All that one drawing of a plot reads, and all that it leaves for its title, legend and footer.

    A plot function reads its `answer`, asks for `panels`, and draws in them. It may add a `note` to its footer, and
    `handles` for its legend. Its title is the verdict of the queries that it read.
    """

    # What the plot function is given.
    reader: Reader
    plot: Plot
    runs: Runs
    params: Mapping[str, Any]  # those that the user gave
    canvas: Figure | SubFigure
    split: str | None = None  # only for a plot that draws a row for each group; any other is drawn once for each

    # What it leaves.
    answers: list[Answer] = field(default_factory=list)
    verdicts: list[str] = field(default_factory=list)
    drawn_runs: Sequence[int] = ()  # those that the footer counts
    notes: list[str] = field(default_factory=list)
    handles: Sequence[Artist] = ()
    size: tuple[float, float] = (COLUMN_WIDTH, 0)  # of the panels, in inches
    cell_map: CellMap | None = None
    is_blank: bool = False  # its panels have no marks, so the report gives the verdict alone

    def __post_init__(self) -> None:
        known = self.plot.parameters
        for name, given in self.params.items():
            if name not in known:
                raise UsageError(f"This plot has no parameter {name!r}. {suggestion(name, known)}")
            known[name].value(name, given)  # which refuses a wrong value

    def param(self, name: str) -> Any:
        """Return the value of one of the plot's parameters, as text. None stands for no filter."""
        return self.plot.parameters[name].value(name, self.params.get(name))

    def answer(self, query: str | None = None, **changed: Any) -> Answer:
        """Ask the plot's query, or another that takes the same parameters. Its verdict goes into the title."""
        query = query or self.plot.query
        assert query
        given = {name: value for name, value in self.params.items() if name not in self.plot.own}
        answer = ask_named(self.reader, query, self.runs, {**self.plot.defaults, **given, **changed})
        require_rows(answer.table, f"The query {query} gives no rows")
        self.answers.append(answer)
        self.verdicts.append(answer.verdict)
        if not self.drawn_runs:
            self.drawn_runs = answer.used
        return answer

    def narrow_to_latest_run(self, need: str) -> int:
        """Show only the latest of the chosen runs that have what is needed, and return its number."""
        chosen = self.reader.choose(self.runs, need, all_by_default=False)
        latest = max(chosen)
        self.narrow_to([latest], chosen, "the latest")
        return latest

    def narrow_to(self, run_ids: list[int], chosen: Sequence[int], which: str) -> None:
        """Show only these of the chosen runs. If that leaves some out, the footer and a notice say `which` it shows."""
        self.runs = run_ids
        if len(run_ids) < len(chosen):
            text = f"Of the {len(chosen):,} chosen runs, this shows {which}."
            self.note(text)
            self.reader.note(f"{text} For others, use --run, --where or --split.", affects_verdict=True)

    def count_only(self, rows: pd.DataFrame) -> None:
        """Let the footer count only the runs in these rows, which name their `run_id`, or their solver and formula."""
        keys = ["run_id"] if "run_id" in rows else ["solver", "formula"]
        counted = self.answers[0].request.counted
        self.drawn_runs = counted.merge(rows[keys].drop_duplicates())["run_id"].tolist()

    def note(self, text: str) -> None:
        """Add a sentence to the footer, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)

    def panels(
        self, count: int = 1, *, width: float = COLUMN_WIDTH, height: float = 2.6, columns: int = 2, **shared: Any
    ) -> list[Axes]:
        """Return new panels to draw in, each of this size in inches. `shared` may hold `sharex` and `sharey`."""
        columns = min(count, columns)
        rows = math.ceil(count / columns)
        self.size = (max(width * columns, COLUMN_WIDTH), height * rows + 0.1)
        axes = list(self.canvas.subplots(rows, columns, squeeze=False, **shared).flat)
        for unused in axes[count:]:
            unused.remove()
        return axes[:count]

    @property
    def title(self) -> str:
        """The verdicts of the plot's queries. Each verdict, and each solver's part of one, begins a line."""
        verdicts = [clipped(verdict, None) for verdict in dict.fromkeys(self.verdicts)]
        return "\n".join(re.sub(r"\. (?=Under |At a fixed )", ".\n", verdict) for verdict in verdicts)

    @property
    def footer(self) -> str:
        """A sentence on the runs that were drawn, and then the notes."""
        params = self.answers[0].params if self.answers else {}
        runs = describe(self.reader, self.drawn_runs, clipped, params)
        if "rounds" in params:
            runs += f", {ROUNDS[params['rounds']]}"
        return " ".join([f"{capitalised(runs)}.", *self.notes])

    @property
    def caption(self) -> str:
        """The title and the footer, on one line."""
        return " ".join([*self.title.splitlines(), self.footer])
