"""From a SELECT's sums to a figure's table: a row per solver and cell, with its means and what supports them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from queries.figures.choosing import choose_runs
from queries.figures.declaration import Answer, Request
from queries.reader import Reader
from queries.statistics.estimating import estimate
from queries.statistics.factors import Factor, factor_ratios, factors
from queries.statistics.jackknife import Scale
from queries.statistics.paired import paired_means

LEAST_ROWS, LEAST_INSTANCES = 20, 5
SUPPORT = "instances left_out resampled units solver"
THIN = (
    f"An instance with fewer than {LEAST_ROWS} rows in a cell leaves its plain means; left_out counts such instances."
)
UNSETTLED = "The rounds share too few cells for the fit to settle, so relative (times the mean) is only rough."
FEW = "few"


class Mean(NamedTuple):
    """A column of a figure: the sum of `top` over that of `per`. Both may name a parameter, as {per} does."""

    top: str
    per: str | None = None
    scale: Scale = "positive"
    interval: str | None = None  # the prefix of its columns low, high and stderr, if it has them
    relative: bool = False  # as a multiple of its run's whole

    def columns(self, request: Request) -> tuple[str, str | None]:
        return self.top.format_map(request.values), self.per and self.per.format_map(request.values)


@dataclass(frozen=True)
class Cells:
    """An estimator. Its SELECT gives `run_id`, the cell's columns, and sums; and, where it has them:

    part    a group of whole clauses
    cleanno the round
    shown   false for rows that only count toward their run's whole
    """

    keys: Sequence[str]
    means: Mapping[str, Mean]
    columns: str  # of the result, in order; `a=b` gives the column b under the name a
    count: str | None = "clauses"  # a column to total, scaled up where clauses were sampled
    totals: Sequence[str] = ()  # further columns to total, as they are
    size: str = "n"  # the column that counts the rows behind the sums; an instance leaves a cell that it barely fills
    factor: Factor | None = None  # gives the column `relative`
    function = staticmethod(estimate)

    def __call__(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        table, names = self.table(reader, request, sums), [name.split("=") for name in self.columns.split()]
        return pd.DataFrame({name[0]: table[name[-1]] for name in names})

    def table(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        """With all the columns that there are."""
        runs, keys = request.counted.set_index("run_id"), ["solver", "shown", *self.keys]
        if runs["clause_rate"].lt(1).any():
            reader.note("Some runs kept rows for only a sample of their clauses. Counts and totals are scaled up.")
        sums = sums if "shown" in sums else sums.assign(shown=True)
        rows = with_names(self._over_rounds(sums), runs)
        units = {"part": "part" if "part" in rows else None, "rounds": "cleanno" if "cleanno" in rows else None}
        rows["thin"] = _barely_filled(rows, runs, keys, self.size)
        cells = rows.groupby(keys, dropna=False, observed=True)
        table = cells["formula"].nunique().rename("present").reset_index()
        if self.count:
            scaled = rows[self.count] / rows["run_id"].map(runs["clause_rate"])
            table[self.count] = np.floor(scaled.groupby(cells.ngroup()).sum().to_numpy(float) + 0.5).astype(int)
        for name in self.totals:
            table[name] = cells[name].sum(min_count=1).array
        found = {}
        for name, mean in sorted(self.means.items()):
            top, per = mean.columns(request)
            within = ["solver"] if mean.relative else None
            own = estimate(rows, top, keys, scale=mean.scale, per=per, within=within, left_out="thin", **units)
            _add(table, name, mean.interval, own.rename(columns={top: "value"}))
            found[name] = own[["instances", "units", "resampled"]]
        del rows, cells
        # The support is that of the fullest mean.
        support = pd.concat(found.values()).sort_values(["instances", "units"], ascending=False, kind="stable")
        table = table.join(support[~support.index.duplicated()])
        table["left_out"] = table["present"] - table["instances"]
        if self.factor:
            columns = self.factor._replace(apart=["solver", *self.factor.apart])
            own = factors(with_names(self._with_lifetimes(sums), runs), keys, columns)
            _add(table, "relative", "relative_", own.rename(columns={"factor": "value"}))
            if not own["settled"].dropna().all():
                reader.warn(UNSETTLED)
        table = table[table["shown"].astype(bool)].reset_index(drop=True)
        if "left_out" in self.columns and table["left_out"].any():
            reader.note(THIN)
        return table.astype({"solver": str})

    def ratios(self, answer: Answer, cells: pd.DataFrame) -> pd.DataFrame:
        """Some rows of one solver in the answer's table, each against each other, as `factor_ratios` gives them."""
        assert self.factor
        rows = self._with_lifetimes(_of_solver(answer, cells["solver"].iloc[0]))
        chosen = cells[list(self.keys)]
        return factor_ratios(rows, chosen.assign(shown=True) if "shown" in rows else chosen, self.factor)

    def change(
        self, answer: Answer, name: str, first: "pd.Series[Any]", last: "pd.Series[Any]"
    ) -> "pd.Series[Any] | None":
        """From one row of the answer's table to another, the change in a mean, as `paired_means` gives it."""
        rows, keys = _of_solver(answer, first["solver"]), [key for key in self.keys if pd.notna(first[key])]
        in_first, in_last = ((rows[keys] == cell[keys]).all(axis=1) for cell in (first, last))
        rows = rows.assign(upper=in_last)[(in_first | in_last) & rows.get("shown", True)]
        runs = answer.request.counted.set_index("run_id")
        rows = rows.assign(thin=_barely_filled(rows, runs, keys, self.size)).query("not thin")
        top, per = self.means[name].columns(answer.request)
        assert per
        return paired_means(rows, top, per, "upper", signed=self.means[name].scale == "linear")

    def _with_lifetimes(self, sums: pd.DataFrame) -> pd.DataFrame:
        assert self.factor
        return sums.assign(**{self.factor.lived: lifetimes(sums, self.size)})

    def _over_rounds(self, sums: pd.DataFrame) -> pd.DataFrame:
        """A mean needs the rounds apart only for the interval of a single run."""
        if "cleanno" not in sums or sums["part"].any():
            return sums
        keys = [name for name in ("run_id", "part", "shown", *self.keys) if name in sums]
        return sums.drop(columns="cleanno").groupby(keys, dropna=False, as_index=False).sum(min_count=1)


def lifetimes(sums: pd.DataFrame, rows: str) -> pd.Series:
    """The conflicts lived. The first glucosetrack did not count them, so there the column `rows` stands in."""
    lived = sums["conflicts_lived"]
    return lived.fillna(sums[rows]) if lived.isna().any() else lived


def _of_solver(answer: Answer, solver: str) -> pd.DataFrame:
    """One solver's sums, with the names of their runs."""
    runs = answer.request.counted.set_index("run_id")
    return with_names(answer.sums[answer.sums["run_id"].isin(runs.index[runs["figure"] == solver])], runs)


def with_names(sums: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """With each run's solver, family and formula. They are categories, since the sums may have millions of rows."""
    places = runs.index.get_indexer(pd.Index(sums["run_id"]))
    names = {"solver": runs["figure"], "family": runs["family"], "formula": runs["formula"]}
    return sums.assign(**{name: pd.Categorical(column).take(places) for name, column in names.items()})


def _barely_filled(rows: pd.DataFrame, runs: pd.DataFrame, keys: list[str], size: str) -> "pd.Series[bool] | bool":
    if size not in rows:
        return False
    several = runs.groupby("figure")["formula"].transform("nunique") > 1
    filled = rows.groupby([*keys, "formula"], dropna=False, observed=True)[size].transform("sum")
    return (filled < LEAST_ROWS).astype(bool) & rows["run_id"].map(several).astype(bool)


def _add(table: pd.DataFrame, name: str, interval: str | None, found: pd.DataFrame) -> None:
    table[name] = found["value"].astype(float)
    if interval is not None:
        for column in ("low", "high", "stderr", "lowest", "highest"):
            table[interval + column] = found[column].astype(float)
        table[f"{name}_resampled"], table[f"{name}_instances"] = found["resampled"], found["instances"]


def distinct_runs(reader: Reader, frame: pd.DataFrame) -> pd.DataFrame:
    """A named query's rows for each run, with the run's `family` and `formula`, less the runs that do not count."""
    return frame.merge(choose_runs(reader, frame.attrs["runs"])[["run_id", "family", "formula"]], on="run_id")


def over_runs(
    reader: Reader, frame: pd.DataFrame, columns: Sequence[str], scale: Scale = "linear"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Of a named query with a row per run: the `value` of each `solver` and `column`, and that of each instance."""
    rows = distinct_runs(reader, frame).melt(["solver", "family", "formula", "run_id"], list(columns), "column")
    rows = rows.dropna(subset="value").astype({"value": float})
    instances = rows.groupby(["solver", "column", "formula"], as_index=False)[["value"]].mean()
    return estimate(rows, "value", ["solver", "column"], scale=scale), instances


def supporting(cells: pd.DataFrame, value: str) -> pd.DataFrame:
    """The cells that have this value, with its own `instances` and `resampled` where those differ from the mean's."""
    own = {name: cells[f"{value}_{name}"] for name in ("instances", "resampled") if f"{value}_{name}" in cells}
    return cells.assign(**own)[cells[value].notna()]


def well_supported(cells: pd.DataFrame, count: str | None = None) -> pd.DataFrame:
    """The cells that are worth showing. The column FEW marks those that under half of their solver's instances fill.

    A cell needs LEAST_ROWS in the column `count`; and as many in `support`, the rows that saved something, where a
    figure has that. Of several instances it needs two, half or LEAST_INSTANCES. Where that would leave almost nothing,
    as after a very short run, all cells stay.
    """
    most = cells.groupby("solver")["instances"].transform("max")
    enough = cells["instances"] >= np.minimum(most, (most / 2).clip(2, LEAST_INSTANCES))
    if count:
        enough &= cells[count] >= LEAST_ROWS
    if "support" in cells:
        enough &= cells["support"].fillna(LEAST_ROWS) >= LEAST_ROWS
    marked = cells.assign(**{FEW: (2 * cells["instances"] < most).astype(bool)})
    return marked[enough] if enough.sum() >= 3 else marked
