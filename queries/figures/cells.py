"""From a SELECT's sums to a figure's table: a row per solver and cell, with its means and what supports them.

A *cell* is one point of a figure, such as the clauses of glue 5.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from queries.figures.choosing import choose_runs
from queries.figures.declaration import Answer
from queries.figures.request import Request
from queries.reader import Reader
from queries.statistics.estimating import estimate
from queries.statistics.factors import ModelColumns, factor_ratios, factors
from queries.statistics.jackknife import Scale
from queries.statistics.paired import paired_means

LEAST_ROWS = 20  # behind a cell, or behind one instance's mean in a cell
LEAST_INSTANCES = 5  # so many are enough for a cell, however many its solver has
LEAST_CELLS = 3  # that a figure shows, even if they are not well supported
SUPPORT = ("instances", "left_out", "resampled", "units", "solver")  # the columns that say what a row rests on
FEW = "few"  # the column that marks a cell which under half of its solver's instances fill
SAMPLED = "Some runs kept rows for only a sample of their clauses. Counts and totals are scaled up."
THIN = (
    f"An instance with fewer than {LEAST_ROWS} rows in a cell leaves its plain means; left_out counts such instances."
)
UNSETTLED = "The rounds share too few cells for the fit to settle, so relative (times the mean) is only rough."


def bounds(interval: str = "") -> tuple[str, str]:
    """Return the names of the two columns of the interval with this prefix."""
    return f"{interval}low", f"{interval}high"


class Mean(NamedTuple):
    """A column of a figure: in each run the sum of one column over that of another, and then the mean over runs.

    Both columns may name a parameter in braces, as in "{per}s_lived".
    """

    numerator: str
    denominator: str | None = None  # without one, a run's value is the mean of its rows
    scale: Scale = "positive"
    interval: str | None = None  # the prefix of its columns low, high and stderr, if it has them
    relative: bool = False  # as a multiple of its run's whole

    def columns(self, request: Request) -> tuple[str, str | None]:
        """Return the names of the numerator and the denominator, with the request's parameters filled in."""
        numerator = self.numerator.format_map(request.values)
        if self.denominator is None:
            return numerator, None
        return numerator, self.denominator.format_map(request.values)


@dataclass(frozen=True)
class Cells:
    """The estimator of most figures: it gives each cell some means over runs, with their intervals.

    Its SELECT gives `run_id`, the columns that name a cell, and sums. It may also give:

    part    a group of whole clauses
    cleanno the round
    shown   false for rows that only count toward their run's whole
    """

    keys: Sequence[str]  # the columns that name a cell
    means: Mapping[str, Mean]
    columns: Sequence[str]  # of the result, in order
    taken_from: Mapping[str, str] = field(default_factory=dict)  # for a column of the result that has another name here
    count: str | None = "clauses"  # a column to total, scaled up where clauses were sampled
    totals: Sequence[str] = ()  # further columns to total, as they are
    sample_size: str = "n"  # the column that counts the rows behind the sums; an instance leaves a cell with too few
    factor: ModelColumns | None = None  # gives the column `relative`
    function = staticmethod(estimate)  # the comment above the SELECT names it

    def __call__(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        table = self.full_table(reader, request, sums)
        return pd.DataFrame({name: table[self.taken_from.get(name, name)] for name in self.columns})

    def full_table(self, reader: Reader, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        """Return a row for each solver and shown cell, with every column that `columns` can choose from."""
        runs = request.counted
        if runs["clause_rate"].lt(1).any():
            reader.note(SAMPLED)
        if "shown" not in sums:
            sums = sums.assign(shown=True)
        table = self._plain_means(request, sums)
        if self.factor:
            fitted = self._fitted_factors(sums, runs)
            _add_estimate(table, "relative", "relative_", fitted.rename(columns={"factor": "value"}))
            if not fitted["settled"].dropna().all():
                reader.warn(UNSETTLED)
        table = table[table["shown"].astype(bool)].reset_index(drop=True)
        if "left_out" in self.columns and table["left_out"].any():
            reader.note(THIN)
        return table.astype({"solver": str})

    def ratios(self, answer: Answer, cells: pd.DataFrame) -> pd.DataFrame:
        """Compare some rows of one solver in the answer's table, each with each other, as `factor_ratios` does."""
        assert self.factor
        rows = self._with_lifetimes(_sums_of_solver(answer, cells["solver"].iloc[0]))
        chosen = cells[list(self.keys)]
        if "shown" in rows:
            chosen = chosen.assign(shown=True)
        return factor_ratios(rows, chosen, self.factor)

    def change(
        self, answer: Answer, name: str, first: "pd.Series[Any]", last: "pd.Series[Any]"
    ) -> "pd.Series[Any] | None":
        """Return the change in a mean from one row of the answer's table to another, as `paired_means` gives it."""
        rows = _sums_of_solver(answer, first["solver"])
        keys = [key for key in self.keys if pd.notna(first[key])]
        in_first = (rows[keys] == first[keys]).all(axis=1)
        in_last = (rows[keys] == last[keys]).all(axis=1)
        is_compared = (in_first | in_last) & rows.get("shown", True)
        rows = rows.assign(upper=in_last)[is_compared]
        rows = rows[~self._is_thin(rows, answer.request.counted, keys)]
        mean = self.means[name]
        numerator, denominator = mean.columns(answer.request)
        assert denominator
        return paired_means(rows, numerator, denominator, "upper", signed=mean.scale == "linear")

    @property
    def _row_keys(self) -> list[str]:
        """The columns that name a row of the full table."""
        return ["solver", "shown", *self.keys]

    def _plain_means(self, request: Request, sums: pd.DataFrame) -> pd.DataFrame:
        """Return each cell's totals, its means, and the instances and units that support them."""
        runs = request.counted
        rows = with_names(self._without_needless_rounds(sums), runs)
        rows["thin"] = self._is_thin(rows, runs, self._row_keys)
        table = self._totals(rows, runs)
        supports = []
        for name, mean in sorted(self.means.items()):
            estimated = self._estimate(rows, mean, request)
            _add_estimate(table, name, mean.interval, estimated)
            supports.append(estimated[["instances", "units", "resampled"]])
        # A cell's support is that of its fullest mean.
        fullest_first = pd.concat(supports).sort_values(["instances", "units"], ascending=False, kind="stable")
        table = table.join(fullest_first[~fullest_first.index.duplicated()])
        table["left_out"] = table["present"] - table["instances"]
        return table

    def _totals(self, rows: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
        """Return each cell's `count` and `totals`, and as `present` the number of instances that have rows in it."""
        cells = rows.groupby(self._row_keys, dropna=False, observed=True)
        table = cells["formula"].nunique().rename("present").reset_index()
        if self.count:
            clause_rates = rows["run_id"].map(runs.set_index("run_id")["clause_rate"])
            scaled = (rows[self.count] / clause_rates).groupby(cells.ngroup()).sum()
            table[self.count] = np.floor(scaled.to_numpy(float) + 0.5).astype(int)
        for name in self.totals:
            table[name] = cells[name].sum(min_count=1).array
        return table

    def _estimate(self, rows: pd.DataFrame, mean: Mean, request: Request) -> pd.DataFrame:
        """Return one mean for each cell, in the column `value`, with its interval and support."""
        numerator, denominator = mean.columns(request)
        part = "part" if "part" in rows else None
        rounds = "cleanno" if "cleanno" in rows else None
        within = ["solver"] if mean.relative else None
        estimated = estimate(
            rows,
            numerator,
            self._row_keys,
            scale=mean.scale,
            per=denominator,
            part=part,
            rounds=rounds,
            within=within,
            left_out="thin",
        )
        return estimated.rename(columns={numerator: "value"})

    def _fitted_factors(self, sums: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
        """Return each cell's factor in the model of savings. Each solver has a model of its own."""
        assert self.factor
        by_solver = self.factor._replace(separate_by=["solver", *self.factor.separate_by])
        return factors(with_names(self._with_lifetimes(sums), runs), self._row_keys, by_solver)

    def _with_lifetimes(self, sums: pd.DataFrame) -> pd.DataFrame:
        assert self.factor
        return sums.assign(**{self.factor.lived: conflicts_lived(sums, self.sample_size)})

    def _without_needless_rounds(self, sums: pd.DataFrame) -> pd.DataFrame:
        """Add up the rounds, unless there are parts: a mean needs single rounds only for the interval of few runs."""
        if "cleanno" not in sums or sums["part"].any():
            return sums
        keys = [name for name in ("run_id", "part", "shown", *self.keys) if name in sums]
        return sums.drop(columns="cleanno").groupby(keys, dropna=False, as_index=False).sum(min_count=1)

    def _is_thin(self, rows: pd.DataFrame, runs: pd.DataFrame, keys: list[str]) -> "pd.Series[bool]":
        """Return which rows are of an instance that barely fills their cell. A figure's only instance always stays."""
        if self.sample_size not in rows:
            return pd.Series(False, index=rows.index)
        instances_in_figure = runs.set_index("run_id").groupby("figure")["formula"].transform("nunique")
        is_one_of_several = rows["run_id"].map(instances_in_figure > 1).astype(bool)
        filled = rows.groupby([*keys, "formula"], dropna=False, observed=True)[self.sample_size].transform("sum")
        return (filled < LEAST_ROWS).astype(bool) & is_one_of_several


def _add_estimate(table: pd.DataFrame, name: str, interval: str | None, estimated: pd.DataFrame) -> None:
    """Put an estimate into the table under this name. If `interval` is a prefix, add its interval and support too."""
    table[name] = estimated["value"].astype(float)
    if interval is None:
        return
    for column in ("low", "high", "stderr", "lowest", "highest"):
        table[interval + column] = estimated[column].astype(float)
    table[f"{name}_resampled"] = estimated["resampled"]
    table[f"{name}_instances"] = estimated["instances"]


def conflicts_lived(sums: pd.DataFrame, stand_in: str) -> pd.Series:
    """Return the column of the conflicts lived. The first glucosetrack did not count them, so another stands in."""
    lived = sums["conflicts_lived"]
    if lived.isna().any():
        return lived.fillna(sums[stand_in])
    return lived


def _sums_of_solver(answer: Answer, solver: str) -> pd.DataFrame:
    """Return one solver's sums, with the names of their runs."""
    runs = answer.request.counted
    run_ids = runs["run_id"][runs["figure"] == solver]
    return with_names(answer.sums[answer.sums["run_id"].isin(run_ids)], runs)


def with_names(sums: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """Add each row's solver, family and formula. They are categories, since the sums may have millions of rows."""
    places = pd.Index(runs["run_id"]).get_indexer(pd.Index(sums["run_id"]))
    names = {"solver": runs["figure"], "family": runs["family"], "formula": runs["formula"]}
    return sums.assign(**{name: pd.Categorical(column).take(places) for name, column in names.items()})


def distinct_runs(reader: Reader, frame: pd.DataFrame) -> pd.DataFrame:
    """Return a named query's rows of the runs that count, with each run's `family` and `formula`."""
    counted = choose_runs(reader, frame.attrs["runs"])
    return frame.merge(counted[["run_id", "family", "formula"]], on="run_id")


def over_runs(
    reader: Reader, frame: pd.DataFrame, columns: Sequence[str], scale: Scale = "linear"
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Average some columns of a named query that has a row per run.

    The first table has the mean `value` of each `solver` and `column`. The second has it for each instance too.
    """
    names = ["solver", "family", "formula", "run_id"]
    rows = distinct_runs(reader, frame).melt(id_vars=names, value_vars=list(columns), var_name="column")
    rows = rows.dropna(subset="value").astype({"value": float})
    by_solver = estimate(rows, "value", ["solver", "column"], scale=scale)
    by_instance = rows.groupby(["solver", "column", "formula"], as_index=False)[["value"]].mean()
    return by_solver, by_instance


def supporting(cells: pd.DataFrame, value: str) -> pd.DataFrame:
    """Return the cells that have this value, with its own `instances` and `resampled` where the table gives them."""
    own_support = {name: cells[f"{value}_{name}"] for name in ("instances", "resampled") if f"{value}_{name}" in cells}
    return cells.assign(**own_support)[cells[value].notna()]


def well_supported(cells: pd.DataFrame, count: str | None = None) -> pd.DataFrame:
    """Return the cells that are worth showing, with the column FEW.

    A cell needs LEAST_ROWS in the column `count`; and as many in `support`, the rows that saved something, where a
    figure has that. It needs half of its solver's instances, but at least two, and at most LEAST_INSTANCES. Where that
    would leave almost nothing, as after a very short run, all cells stay.
    """
    solvers_instances = cells.groupby("solver")["instances"].transform("max")
    wanted_instances = (solvers_instances / 2).clip(2, LEAST_INSTANCES)
    has_enough = cells["instances"] >= np.minimum(solvers_instances, wanted_instances)
    if count:
        has_enough &= cells[count] >= LEAST_ROWS
    if "support" in cells:
        has_enough &= cells["support"].fillna(LEAST_ROWS) >= LEAST_ROWS
    is_few = (2 * cells["instances"] < solvers_instances).astype(bool)
    marked = cells.assign(**{FEW: is_few})
    if has_enough.sum() < LEAST_CELLS:
        return marked
    return marked[has_enough]
