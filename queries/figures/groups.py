"""The query `sticky-groups`: the groups that links between sticky variables form.

Its SELECT only finds the links. To join them, SQL would take a pass over all links for each step of a chain.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from queries.figures.declaration import Answer, Shown
from queries.figures.names import member_columns, names_and_groups
from queries.figures.parameters import Parameter
from queries.figures.request import Request
from queries.figures.stickiness import MIN_LEVELS, check_levels, sources_sql, sticky_figure
from queries.figures.wording import counted
from queries.reader import Reader

COLUMNS = ["run_id", "size", "members", "coverage", "names"]


def connected(x: NDArray[np.int32], y: NDArray[np.int32]) -> list[NDArray[np.int32]]:
    """Return the groups that the links from each x to its y join, each in rising order.

    The largest group comes first, and among equals the one with the lowest member.
    """
    if not len(x):
        return []
    places, members = pd.factorize(np.concatenate((x, y)), sort=True)
    x_places, y_places = np.split(places, 2)
    links = coo_array((np.ones(len(x), bool), (x_places, y_places)), shape=(len(members), len(members)))
    _, group_of_member = connected_components(links, directed=False)
    by_group = members[np.argsort(group_of_member, kind="stable")]
    group_ends = np.bincount(group_of_member).cumsum()
    groups = np.split(by_group, group_ends[:-1])
    return sorted(groups, key=lambda group: (-len(group), group[0]))


def groups_of_links(reader: Reader, request: Request, links: pd.DataFrame) -> pd.DataFrame:
    """Return the query's table, with a row for each group. `links` has a row for each run."""
    rows = []
    for run_id, x, y, coverage in links.itertuples(index=False):
        names, _ = names_and_groups(reader, run_id)
        for group in connected(x, y):
            rows.append({"run_id": run_id, "coverage": coverage, **member_columns(group.tolist(), names)})
    return pd.DataFrame(rows, columns=COLUMNS)


def check_missing_links(reader: Reader, request: Request) -> Request:
    """Note that groups may fall into pieces where a run's links come from its partners."""
    if reader.raw.execute(f"{sources_sql(request)} FROM sources WHERE by_partners").fetchall():
        text = "With --partners, each link is exact but some are not found, so a large group may show as several."
        reader.note(text, affects_verdict=True)
    return request


def verdict(answer: Answer) -> str:
    """Say how many groups the first run has, and how large the largest is."""
    table = answer.table
    run_id = table["run_id"].iloc[0]
    sizes = table["size"][table["run_id"] == run_id]
    groups = f"{counted(len(sizes), 'group')} that a stickiness of {answer.params['threshold']} or more joins"
    return f"Run {run_id} has {groups}, of which the largest has {sizes.max():,} members."


@sticky_figure(
    "sticky-groups",
    parameters={"threshold": Parameter(("0.9",), "the least stickiness of a link", float)} | MIN_LEVELS,
    checks=[check_levels, check_missing_links],
    estimator=groups_of_links,
    title="Groups of variables that a stickiness of {threshold} or more joins",
    shown=["run_id", Shown("variables", "size"), Shown("members", "members", names="names")],
    verdict=verdict,
)
def sticky_groups(request: Request) -> str:
    """Groups of variables that stick together.

    Two variables are in one group if a chain of pairs at or above the threshold joins them. The SQL finds those links.
    """
    return f"""{sources_sql(request)}
        SELECT run_id, list(x) AS x, list(y) AS y, coverage
        FROM (FROM watched_pairs UNION ALL FROM partner_pairs UNION ALL BY NAME FROM sticky_links)
        JOIN sources USING (run_id)
        WHERE stick >= {request.number("threshold")}::DOUBLE AND n_xy >= {request.number("min_levels")}
        GROUP BY ALL ORDER BY run_id"""
