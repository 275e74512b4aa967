"""What the figures that speak of variables share: their names, and the groups that those form."""

from collections.abc import Mapping, Sequence

import duckdb

from queries.errors import UsageError
from queries.figures.parameters import Parameter
from queries.figures.request import Request
from queries.reader import Reader
from queries.spans import spans, stretches
from queries.storage.database import brief

UNNAMED = "(unnamed)"  # the group of the variables without a name
UNMATCHED = "(other)"  # the group of the names in which the parameter `group` captures nothing
GROUP = {"group": Parameter(("all",), "a regular expression, whose first capture in a name is its group", str)}
HOW_TO_NAME = "Give names with `track import --names FILE --instance FORMULA`, or as comments: `c var 12 NAME`."


def join_name_sql(request: Request, variable: str, alias: str) -> str:
    """Return a JOIN that adds the name of a variable or literal, as the column `alias`.

    The rows that it joins to must be called `found`, and have `run_id`.
    """
    names = f"SELECT run_id, variable AS {alias}_of, name AS {alias} FROM variable_names WHERE {request.chosen}"
    return f"LEFT JOIN ({names}) {alias}s ON {alias}s.run_id = found.run_id AND {alias}_of = abs({variable})"


def names_and_groups(reader: Reader, run_id: int, among: str = "true") -> tuple[dict[int, str], dict[int, str]]:
    """Return the names, and the groups, of one run's named variables. `among` is an SQL condition on `variable`."""
    sql = f"SELECT variable, name, var_group FROM variable_names WHERE run_id = {int(run_id)} AND {among}"
    rows = reader.raw.execute(sql).fetchall()
    names = {variable: name for variable, name, _ in rows}
    groups = {variable: group for variable, _, group in rows}
    return names, groups


def watched_in(run_id: int) -> str:
    """Return the condition for `names_and_groups` that picks the variables whose stickiness this run watched."""
    return f"variable IN (SELECT x FROM sticky_vars WHERE run_id = {int(run_id)})"


def labelled(variable: int, name: object) -> str:
    """Write a variable or a literal as its name and its number, or as its number if it has no name."""
    return f"{name} ({variable})" if isinstance(name, str) else str(variable)


def spelled(literal: int, names: Mapping[int, str]) -> str:
    """Write a literal as its sign and its name, or as its number if it has no name."""
    name = names.get(abs(literal), str(abs(literal)))
    return f"-{name}" if literal < 0 else name


def member_columns(members: Sequence[int], names: Mapping[int, str]) -> dict[str, int | str]:
    """Return the columns of a table's row on a set of literals: `size`, `members` and, if there are any, `names`."""
    columns: dict[str, int | str] = {"size": len(members), "members": ",".join(map(str, members))}
    if names:
        columns["names"] = ", ".join(spelled(member, names) for member in members)
    return columns


def in_brief(literals: Sequence[int], names: Mapping[int, str], width: int = 30) -> str:
    """List some variables or literals in about this many letters: by their names, or as ranges of their numbers."""
    # Each item is a text, with the number of literals that it stands for.
    if names or min(literals) < 0:
        items = [(spelled(literal, names), 1) for literal in literals]
    else:
        items = [(spans(stretch).replace(",", ", "), len(stretch)) for stretch in stretches(sorted(literals))]
    text = ""
    unlisted = len(literals)
    for place, (item, count) in enumerate(items):
        if place >= 2 and len(text) + len(item) > width:  # the first two always show
            return f"{text} and {unlisted:,} more"
        text = f"{text}, {item}" if text else item
        unlisted -= count
    return text


def members_sql(request: Request) -> str:
    """Return the start of a SELECT, in which `members` has the group of every variable, once for each formula.

    The groups of a formula without names are its tenths.
    """
    group = "var_group"
    if request["group"] is not None:
        group = f"coalesce(nullif(regexp_extract(name, {request.text('group')}, 1), ''), '{UNMATCHED}')"
    return f"""
        WITH chosen AS (SELECT run_id, instance_hash, variables FROM runs WHERE {request.chosen}),
        formulas AS (SELECT min(run_id) AS run_id, instance_hash, variables FROM chosen GROUP BY ALL),
        members AS (
            SELECT instance_hash, variable,
                   CASE WHEN name_set IS NULL
                        THEN format('{{}}-{{}}', tenth * variables // 10 + 1, (tenth + 1) * variables // 10)
                        WHEN name IS NULL THEN '{UNNAMED}' ELSE {group} END AS var_group
            FROM (SELECT *, (10 * variable - 1) // variables AS tenth
                  FROM (SELECT *, unnest(range(1, variables + 1)) AS variable FROM formulas))
            LEFT JOIN formula_names USING (instance_hash)
            LEFT JOIN (FROM variable_names SEMI JOIN formulas USING (run_id)) USING (run_id, variable)
        )"""


def share_a_group(reader: Reader, request: Request) -> bool:
    """Return whether most of the formulas have some group in common. If not, their mean mixes unrelated things."""
    if request.counted["formula"].nunique() < 2:
        return True
    if request["group"] is not None:
        _refuse_bad_pattern(request)
    sql = f"""{members_sql(request)}
        SELECT 1 FROM members WHERE var_group NOT IN ('{UNNAMED}', '{UNMATCHED}') GROUP BY var_group
        HAVING 2 * count(DISTINCT instance_hash) > (SELECT count(*) FROM formulas) LIMIT 1"""
    return bool(reader.raw.execute(sql).fetchall())


def check_groups(reader: Reader, request: Request) -> Request:
    """Tell of runs without names, and check the parameter `group`.

    The request that it returns knows `by_ranges`: whether no run has names, so that all groups are ranges of numbers.
    """
    sql = f"""SELECT run_id FROM runs ANTI JOIN formula_names USING (instance_hash)
              WHERE {request.chosen} ORDER BY run_id"""
    nameless = [run_id for (run_id,) in reader.raw.execute(sql).fetchall()]
    if nameless:
        text = f"Run {spans(nameless)} has no names, so its groups are ranges of variable numbers. {HOW_TO_NAME}"
        reader.note(text, affects_verdict=True)
    by_ranges = len(nameless) == len(request.counted)
    if request["group"] is not None:
        _refuse_bad_pattern(request)
        if not by_ranges and not _captures_in_some_name(reader, request):
            reader.warn(f"The parameter group captures nothing in any name, so all names are in the group {UNMATCHED}.")
    return request.with_found(by_ranges=by_ranges)


def _refuse_bad_pattern(request: Request) -> None:
    """Raise an error unless the parameter `group` is a regular expression with a capture."""
    pattern = request.text("group")
    try:
        with duckdb.connect() as trial:  # an error could end the reader's own transaction
            trial.execute(f"SELECT regexp_extract_all('', '|' || {pattern}, 1), regexp_matches('', {pattern})")
    except duckdb.Error as error:
        cause = brief(str(error)).removeprefix("Invalid Input Error: ")
        example = "as in --param 'group=^([a-z]+)'"
        raise UsageError(f"Parameter group takes a regular expression with a capture, {example}. {cause}.") from error


def _captures_in_some_name(reader: Reader, request: Request) -> bool:
    pattern = request.text("group")
    sql = f"FROM variable_names WHERE {request.chosen} AND regexp_extract(name, {pattern}, 1) <> '' LIMIT 1"
    return bool(reader.raw.execute(sql).fetchall())
