"""The summary of each command: of a named query, of `compare`, of `rank` and of `race`.

Every run ends with a summary. So what only `rank` and `race` need is imported where they need it.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from analysis.pairs import runs_in
from analysis.reports.summary_tables import MOST_COLUMNS, Summary, SummaryColumn, summarise_table, write_column
from analysis.reports.tables import readable
from analysis.rules.counters import IN_WORDS
from queries.figures.asking import ask_named
from queries.figures.catalog import named_query
from queries.figures.choosing import described_runs
from queries.figures.declaration import Answer, Shown
from queries.figures.request import Request
from queries.figures.similarity import mean_sim
from queries.figures.splitting import for_each_group, group_name, stacked
from queries.figures.wording import describe
from queries.reader import Reader, Runs
from queries.spans import spans

MOST_FILES = 4  # that a comparison names below its table, in full


def of_answer(answer: Answer) -> Summary:
    """Return the summary of a named query that has been asked."""
    return summarise_table(answer.reader, answer.query, answer.request, answer.used, answer.table, answer.verdict)


def of_query(reader: Reader, name: str, runs: Runs, params: Mapping[str, Any], split: str | None) -> list[Summary]:
    """Ask a named query, and return its summary.

    With `split`, a figure of one row gets a row for each group, and any other figure a summary for each.
    """
    query = named_query(name)
    defaults = dict(query.in_short)
    if params.get("solvers") == "apart" and "bands" in query.parameters:
        defaults["bands"] = "doubling"  # each solver has rows of its own, so there is room for fewer bands
    params = defaults | dict(params)
    if split is None:
        return [of_answer(ask_named(reader, name, runs, params))]

    answers = for_each_group(reader, runs, split, lambda chosen: ask_named(reader, name, chosen, params))
    if not query.of_run:
        return _with_group_names({value: of_answer(answer) for value, answer in answers.items()}, split)
    whole = ask_named(reader, name, reader.choose(runs), params)
    table = stacked({value: answer.table for value, answer in answers.items()}, split)
    other_columns = [column for column in query.shown if column != split]
    by_group = replace(query, shown=[Shown(split, split), *other_columns])
    summary = summarise_table(reader, by_group, whole.request, whole.used, table, _of_all_groups(whole.verdict))
    return [summary._replace(whole=True)]


def _with_group_names(summaries: Mapping[Any, Summary], split: str) -> list[Summary]:
    """Return the summaries of a split's groups, each with its group's name before its title."""
    return [own._replace(title=f"{group_name(split, value)}: {own.title}") for value, own in summaries.items()]


def _of_all_groups(verdict: str) -> str:
    return f"All together: {verdict}"


def answer_of_run(reader: Reader, run_id: int, names: Sequence[str]) -> str:
    """Return the verdicts of these named queries on one run."""
    answers = (ask_named(reader, name, run_id, named_query(name).in_short) for name in names)
    verdicts = [answer.verdict for answer in answers if len(answer.table)]
    return " ".join(dict.fromkeys(verdicts))


def of_pairs(reader: Reader, pairs: pd.DataFrame) -> Summary:
    """Return the summary of a table of `compare`, which has the columns of the query `sim`, and an interval."""
    query = named_query("sim")
    run_ids = runs_in(pairs)
    request = Request({}, described_runs(reader, run_ids))
    files = reader.instance_names()
    runs_by_formula = request.counted.groupby("formula", sort=False)["run_id"]

    shown = list(query.shown)
    if "first_similarity" in pairs:
        shown.append("first_similarity")
    key = []
    if 1 < len(runs_by_formula) <= MOST_FILES:
        key = [f"Run {spans(own)}: {files[own.iloc[0]]}" for _, own in runs_by_formula]
        shown.remove("instance")
    if len(runs_by_formula) <= MOST_FILES:  # else the instances take the interval's room
        shown[shown.index(Shown("Sim", "sim"))] = Shown("Sim", "sim", interval="")
    summary = summarise_table(reader, replace(query, shown=shown), request, run_ids, pairs, mean_sim(reader, pairs))
    return summary._replace(key=key)


def of_rank(reader: Reader, rank: Callable[[Runs], pd.DataFrame], runs: Runs, split: str | None) -> list[Summary]:
    """Return the summary of a ranking, or one for each group of a split. `rank` gives the table of some runs."""
    if split is None:
        return [_of_ranking(reader, rank(runs))]
    summaries = for_each_group(reader, runs, split, lambda chosen: _of_ranking(reader, rank(chosen)))
    return _with_group_names(summaries, split)


def _of_ranking(reader: Reader, table: pd.DataFrame) -> Summary:
    """Return a summary with a row per feature and a column per share kept. The main share has intervals and leads."""
    from analysis.reports.verdicts import main_share, rank_verdict

    main = main_share(table)
    features = table.loc[table["keep"] == main, "feature"]  # the best first
    columns = [SummaryColumn("feature", [readable(name) for name in features], numeric=False)]
    for keep in table["keep"].unique()[: MOST_COLUMNS - 1]:
        rows = table[table["keep"] == keep].set_index("feature").reindex(features)
        interval = "" if keep == main else None
        columns.append(write_column(rows, Shown(f"keeping {100 * keep:g}%", "share", interval, percent=True)))
        if keep == main and rows["lead"].notna().any():
            lead = Shown("lead over glue", "lead", interval="lead_", percent=True)
            # The heading before it has said what the brackets hold.
            columns.append(write_column(rows, lead)._replace(heading=lead.heading))

    worth = IN_WORDS.get(table.attrs["counter"], "savings")
    title = f"Share of the next round's {worth} in the clauses that each feature would keep"
    return Summary(f"{title} ({describe(reader, table.attrs['runs'])})", columns, rank_verdict(table))


def of_race(reader: Reader, race: Callable[[Runs], pd.DataFrame], runs: Runs, split: str | None) -> Summary:
    """Return the summary of a race. `race` gives the table of some runs.

    A solver that met both answers has a further row for each.
    """
    from analysis.racing import with_rows_by_answer
    from analysis.reports.verdicts import race_verdict

    whole = race(runs)
    verdict = race_verdict(whole)
    shown = [Shown("solver", "solver")]
    if split is None:
        rows = with_rows_by_answer(whole)
    else:
        groups = for_each_group(reader, runs, split, lambda chosen: with_rows_by_answer(race(chosen)))
        rows = stacked(groups, split)
        verdict = _of_all_groups(verdict)
        shown.insert(0, Shown(split, split))
    if rows["baseline"].nunique() == 1:
        baseline = whole["baseline"].iloc[0]
    else:
        baseline = "each row's baseline"
        shown.append(Shown("baseline", "baseline"))
    shown += [
        Shown("on", "on"),
        Shown("ratio", "ratio", interval=""),
        Shown("wins", "wins"),
        Shown("losses", "losses"),
        Shown("conflicts", "conflicts_ratio"),
        Shown("cost of each", "cost_ratio"),
    ]
    columns = [write_column(rows, column) for column in shown]
    title = f"{whole.attrs['by'].capitalize()} as a multiple of that of {baseline}; below 1 is better"
    return Summary(f"{title} ({describe(reader, whole.attrs['runs'])})", columns, verdict, whole=split is not None)
