"""The groups that links between variables form. SQL would take a pass over all links for each step of a chain."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from queries.figures.declaration import Answer, Parameter, Request, Shown
from queries.figures.names import names_and_groups, spelled
from queries.figures.stickiness import MIN_LEVELS, check_levels, sources, sticky_figure
from queries.figures.wording import counted
from queries.reader import Reader


def connected(x: NDArray[np.int32], y: NDArray[np.int32]) -> list[NDArray[np.int32]]:
    """Each group in rising order; the largest first, and among equals the one with the lowest member."""
    if not len(x):
        return []
    places, items = pd.factorize(np.concatenate((x, y)), sort=True)
    links = coo_array((np.ones(len(x), bool), tuple(places.reshape(2, -1))), shape=(len(items),) * 2)
    labels = connected_components(links, directed=False)[1]
    groups = np.split(items[np.argsort(labels, kind="stable")], np.bincount(labels).cumsum()[:-1])
    return sorted(groups, key=lambda group: (-len(group), group[0]))


def groups_of_links(reader: Reader, ask: Request, links: pd.DataFrame) -> pd.DataFrame:
    """The rows of the query `sticky-groups`, from a row of links per run."""
    rows = []
    for run_id, x, y, coverage in links.itertuples(index=False):
        names, _ = names_and_groups(reader, run_id)
        for members in (group.tolist() for group in connected(x, y)):
            row = {"run_id": run_id, "size": len(members), "members": ",".join(map(str, members)), "coverage": coverage}
            if names:
                row["names"] = ", ".join(spelled(member, names) for member in members)
            rows.append(row)
    return pd.DataFrame(rows, columns=["run_id", "size", "members", "coverage", "names"])


def check_split_groups(reader: Reader, ask: Request) -> Request:
    if reader.raw.execute(f"{sources(ask)} FROM sources WHERE by_partners").fetchall():
        text = "With --partners, each link is exact but some are not found, so a large group may show as several."
        reader.note(text, bears=True)
    return ask


def largest_group(answer: Answer) -> str:
    frame = answer.table
    run = frame[frame["run_id"] == frame["run_id"].iloc[0]]
    groups = f"{counted(len(run), 'group')} that a stickiness of {answer.params['threshold']} or more joins"
    return f"Run {run['run_id'].iloc[0]} has {groups}, of which the largest has {run['size'].max():,} members."


@sticky_figure(
    "sticky-groups",
    parameters={"threshold": Parameter(("0.9",), "the least stickiness of a link", float)} | MIN_LEVELS,
    checks=[check_levels, check_split_groups],
    estimator=groups_of_links,
    title="Groups of variables that a stickiness of {threshold} or more joins",
    shown=["run_id", Shown("variables", "size"), Shown("members", "members", names="names")],
    verdict=largest_group,
)
def sticky_groups(ask: Request) -> str:
    """Groups of variables that stick together.

    Two variables are in one group if a chain of pairs at or above the threshold joins them. The SQL finds those links.
    """
    return f"""{sources(ask)}
        SELECT run_id, list(x) AS x, list(y) AS y, coverage
        FROM (FROM watched_pairs UNION ALL FROM partner_pairs UNION ALL BY NAME FROM sticky_links)
        JOIN sources USING (run_id)
        WHERE stick >= {ask.number("threshold")}::DOUBLE AND n_xy >= {ask.number("min_levels")}
        GROUP BY ALL ORDER BY run_id"""
