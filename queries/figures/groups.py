"""The groups that links between variables form. SQL would take a pass over all links for each step of a chain."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from queries.figures.declaration import Request
from queries.figures.names import names_and_groups, spelled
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
