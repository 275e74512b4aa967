"""The query `partners`: the variables that stick most to one variable, which a number or a name gives."""

import re
from typing import NamedTuple

from queries.errors import DatabaseError
from queries.figures.declaration import Answer, Shown
from queries.figures.names import HOW_TO_NAME, join_name_sql, labelled, names_and_groups
from queries.figures.parameters import REQUIRED, Parameter, limit
from queries.figures.request import Request
from queries.figures.stickiness import sources_sql, sticky_figure
from queries.figures.wording import number
from queries.reader import Reader
from queries.texts import literal
from queries.variables import name_suggestion

VAR = {"var": Parameter((REQUIRED,), "its DIMACS number or its name, with a sign if the run counted literals", str)}
WHOLE_NUMBER = re.compile(r"\s*([-+]?[0-9]{1,18})(\.0*)?\s*")  # 18 digits fit a BIGINT


class WantedInRun(NamedTuple):
    """What one run knows of the wanted variable or literal."""

    run_id: int
    var: int | None  # its number, or None if the run's formula has no variable of that name
    variables: int | None  # how many the formula has
    sticky_by: str  # what the run counted: variable or literal
    by_partners: bool  # whether the run's pairs are those of --partners
    levels: int | None  # at which it was assigned, or None if it was not watched
    has_partners: bool


def _given_var(request: Request) -> str:
    """Return the parameter `var` as the user gave it. Here "all" is a name like any other."""
    return request["var"] or "all"


def wanted_sql(request: Request) -> str:
    """Return a SELECT of the wanted variable `x` in each run. A name may have another number in each formula."""
    given = _given_var(request)
    if match := WHOLE_NUMBER.fullmatch(given):
        return f"SELECT run_id, {int(match[1])} AS x FROM sources"
    name = literal(given)
    return f"""SELECT run_id, max(if(name = {name}, variable, -variable)) AS x
            FROM variable_names WHERE {request.chosen} AND {name} IN (name, '-' || name) GROUP BY run_id"""


def check_watched(reader: Reader, request: Request) -> Request:
    """Refuse a name that no formula has, and warn of each run that can give no partners for the variable."""
    sql = f"""{sources_sql(request)}
        SELECT run_id, x, variables, sticky_by, by_partners, n, (run_id, x) IN (SELECT (run_id, x) FROM sticky_partners)
        FROM runs JOIN sources USING (run_id) LEFT JOIN ({wanted_sql(request)}) USING (run_id)
        LEFT JOIN sticky_vars USING (run_id, x) ORDER BY run_id"""
    runs = [WantedInRun(*row) for row in reader.raw.execute(sql).fetchall()]
    if all(run.var is None for run in runs):
        names, _ = names_and_groups(reader, runs[-1].run_id)
        hint = name_suggestion(_given_var(request), list(names.values())) if names else HOW_TO_NAME
        raise DatabaseError(
            f"Parameter var takes a whole number or a name, and no variable is named {request['var']!r}. {hint}"
        )
    for run in runs:
        if cause := _why_no_partners(run, request):
            reader.warn(cause)
    return request


def _why_no_partners(run: WantedInRun, request: Request) -> str | None:
    """Say why a run can give no partners for the variable, or return None if it can."""
    run_id = run.run_id
    var = run.var
    if var is None:
        return f"The formula of run {run_id} has no variable named {request['var']!r}."
    if run.variables is not None and not 1 <= abs(var) <= run.variables:
        return f"The formula of run {run_id} has no variable {abs(var)}; it has {run.variables:,}."
    if var < 0 and run.sticky_by == "variable":
        return f"Run {run_id} counted variables, not literals. Give var={-var}."
    if run.by_partners and not run.has_partners:
        return f"Run {run_id} found nothing that shared a level with {var}, which it may never have assigned."
    if not run.by_partners and run.levels is None:
        return f"Run {run_id} did not watch variable {abs(var)}. Repeat it with --partners N or --sticky-vars LIST."
    if not run.by_partners and run.levels == 0:
        return f"Run {run_id} never assigned {var} above level 0, so it has no partners."
    return None


def verdict(answer: Answer) -> str:
    """Name the closest partner."""
    row = answer.table.iloc[0]
    var = labelled(row["x"], row["x_name"])
    partner = labelled(row["partner"], row["partner_name"])
    return f"In run {row['run_id']}, variable {var} sticks most to {partner}, with {number(row['stick'])}."


@sticky_figure(
    "partners",
    parameters=VAR | limit("partners"),
    checks=[check_watched],
    title="Stickiness of {var} with its closest partners",
    shown=[
        "run_id",
        Shown("partner", "partner", names="partner_name"),
        Shown("shared levels", "n_xy"),
        Shown("stickiness", "stick"),
    ],
    verdict=verdict,
)
def partners(request: Request) -> str:
    """The variables that stick most to one variable.

    A run with --partners N knows N for every variable. In any other, only the variables in sticky_vars have partners.
    """
    return f"""{sources_sql(request)},
        wanted AS ({wanted_sql(request)}),
        found AS (
            SELECT run_id, y AS partner, n_y AS n_partner, n_xy, stick, coverage, x
            FROM (FROM watched_pairs UNION ALL SELECT run_id, y, x, n_y, n_x, n_xy, stick FROM watched_pairs
                  UNION ALL FROM partner_pairs)
            JOIN wanted USING (run_id, x) JOIN sources USING (run_id)
            ORDER BY stick DESC, run_id, partner LIMIT {request.number("limit")}
        )
        SELECT found.*, x_name, partner_name FROM found
        {join_name_sql(request, "x", "x_name")}
        {join_name_sql(request, "partner", "partner_name")}
        ORDER BY stick DESC, found.run_id, partner"""
