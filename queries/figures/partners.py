"""The variables that stick most to one variable, which a number or a name gives."""

import re

from queries.errors import DatabaseError
from queries.figures.declaration import REQUIRED, Answer, Parameter, Request, Shown, limit
from queries.figures.names import HOW_TO_NAME, labelled, name_of, names_and_groups
from queries.figures.stickiness import sources, sticky_figure
from queries.figures.wording import number
from queries.reader import Reader
from queries.texts import literal
from queries.variables import name_suggestion


def wanted(ask: Request) -> str:
    """SQL for the parameter `var` in each run. A name may have another number in each formula."""
    if re.fullmatch(r"\s*[-+]?[0-9]{1,18}(\.0*)?\s*", ask["var"] or ""):
        return f"SELECT run_id, {int(ask['var'].partition('.')[0])} AS x FROM sources"
    text = literal(ask["var"] or "all")
    return f"""SELECT run_id, max(if(name = {text}, variable, -variable)) AS x
            FROM variable_names WHERE {ask.chosen} AND {text} IN (name, '-' || name) GROUP BY run_id"""


def check_watched(reader: Reader, ask: Request) -> Request:
    sql = f"""{sources(ask)}
        SELECT run_id, x, variables, sticky_by, by_partners, n, (run_id, x) IN (SELECT (run_id, x) FROM sticky_partners)
        FROM runs JOIN sources USING (run_id) LEFT JOIN ({wanted(ask)}) USING (run_id)
        LEFT JOIN sticky_vars USING (run_id, x) ORDER BY run_id"""
    rows = reader.raw.execute(sql).fetchall()
    if all(row[1] is None for row in rows):
        names = list(names_and_groups(reader, rows[-1][0])[0].values())
        hint = name_suggestion(ask["var"] or "all", names) if names else HOW_TO_NAME
        raise DatabaseError(
            f"Parameter var takes a whole number or a name, and no variable is named {ask['var']!r}. {hint}"
        )
    for run, var, variables, unit, by_partners, levels, has_partners in rows:
        if var is None:
            reader.warn(f"The formula of run {run} has no variable named {ask['var']!r}.")
        elif variables is not None and not 1 <= abs(var) <= variables:
            reader.warn(f"The formula of run {run} has no variable {abs(var)}; it has {variables:,}.")
        elif var < 0 and unit == "variable":
            reader.warn(f"Run {run} counted variables, not literals. Give var={-var}.")
        elif by_partners and not has_partners:
            reader.warn(f"Run {run} found nothing that shared a level with {var}, which it may never have assigned.")
        elif not by_partners and levels is None:
            reader.warn(
                f"Run {run} did not watch variable {abs(var)}. Repeat it with --partners N or --sticky-vars LIST."
            )
        elif not by_partners and levels == 0:
            reader.warn(f"Run {run} never assigned {var} above level 0, so it has no partners.")
    return ask


def first_partner(answer: Answer) -> str:
    frame = answer.table
    row = frame.iloc[0]
    var, partner = labelled(row["x"], row["x_name"]), labelled(row["partner"], row["partner_name"])
    return f"In run {row['run_id']}, variable {var} sticks most to {partner}, with {number(row['stick'])}."


@sticky_figure(
    "partners",
    parameters={
        "var": Parameter((REQUIRED,), "its DIMACS number or its name, with a sign if the run counted literals", str)
    }
    | limit("partners"),
    checks=[check_watched],
    title="Stickiness of {var} with its closest partners",
    shown=[
        "run_id",
        Shown("partner", "partner", names="partner_name"),
        Shown("shared levels", "n_xy"),
        Shown("stickiness", "stick"),
    ],
    verdict=first_partner,
)
def partners(ask: Request) -> str:
    """The variables that stick most to one variable.

    A run with --partners N knows N for every variable. In any other, only the variables in sticky_vars have partners.
    """
    return f"""{sources(ask)},
        wanted AS ({wanted(ask)}),
        found AS (
            SELECT run_id, y AS partner, n_y AS n_partner, n_xy, stick, coverage, x
            FROM (FROM watched_pairs UNION ALL SELECT run_id, y, x, n_y, n_x, n_xy, stick FROM watched_pairs
                  UNION ALL FROM partner_pairs)
            JOIN wanted USING (run_id, x) JOIN sources USING (run_id)
            ORDER BY stick DESC, run_id, partner LIMIT {ask.number("limit")}
        )
        SELECT found.*, x_name, partner_name FROM found
        {name_of(ask, "x", "x_name")}
        {name_of(ask, "partner", "partner_name")}
        ORDER BY stick DESC, found.run_id, partner"""
