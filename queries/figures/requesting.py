"""Makes the request of a named query: chooses the runs that count, and lets the query's checks narrow them."""

from typing import Any

from queries.choice import Runs
from queries.figures.choosing import choose_runs, described_runs
from queries.figures.declaration import NamedQuery
from queries.figures.needs import choose_for_each
from queries.figures.request import Request
from queries.reader import Reader


def make_request(reader: Reader, named: NamedQuery, runs: Runs, values: dict[str, Any]) -> Request:
    """Return the checked request for these runs and these values of the parameters."""
    parts = named.parts(reader, Request(values)) if named.parts else []
    needs = list(named.needs(values))
    if parts:
        needs += sorted(frozenset.intersection(*parts))  # a run that lacks these serves no part
    asked = reader.choose(runs, *needs, all_by_default=named.all_runs)

    pooled = values.get("solvers") == "pooled"
    if named.counting == "each":
        counted = described_runs(reader, asked)
    elif any(parts):
        counted = choose_for_each(reader, asked, parts, pooled)
    else:
        counted = choose_runs(reader, asked, pooled=pooled, contest=named.counting == "contest")

    request = Request(values, counted, asked)
    for check in named.checks:
        request = check(reader, request)
    return request
