"""What the figures that speak of variables share: their names, and the groups that those form."""

from collections.abc import Mapping, Sequence

import duckdb

from queries.errors import UsageError
from queries.figures.declaration import Parameter, Request
from queries.reader import Reader
from queries.spans import spans, stretches
from queries.storage.database import brief

UNNAMED, UNMATCHED = "(unnamed)", "(other)"
GROUP = {"group": Parameter(("all",), "a regular expression, whose first capture in a name is its group", str)}
HOW_TO_NAME = "Give names with `track import --names FILE --instance FORMULA`, or as comments: `c var 12 NAME`."


def name_of(ask: Request, variable: str, alias: str) -> str:
    """SQL that joins, as the column `alias`, the name of a variable or literal. The rows must have `run_id`."""
    names = f"SELECT run_id, variable AS {alias}_of, name AS {alias} FROM variable_names WHERE {ask.chosen}"
    return f"LEFT JOIN ({names}) {alias}s ON {alias}s.run_id = found.run_id AND {alias}_of = abs({variable})"


def names_and_groups(reader: Reader, run_id: int, among: str = "true") -> tuple[dict[int, str], dict[int, str]]:
    """Those of one run's named variables, by their numbers. `among` is a condition on `variable`."""
    sql = f"SELECT variable, name, var_group FROM variable_names WHERE run_id = {int(run_id)} AND {among}"
    rows = reader.raw.execute(sql).fetchall()
    return {variable: name for variable, name, _ in rows}, {variable: group for variable, _, group in rows}


def watched_in(run_id: int) -> str:
    """A condition for `names_and_groups`."""
    return f"variable IN (SELECT x FROM sticky_vars WHERE run_id = {int(run_id)})"


def labelled(variable: int, name: object) -> str:
    """A variable or a literal by its name, if it has one, and its number."""
    return f"{name} ({variable})" if isinstance(name, str) else str(variable)


def spelled(literal: int, names: Mapping[int, str]) -> str:
    """By its name alone, if it has one."""
    name = names.get(abs(literal), str(abs(literal)))
    return f"-{name}" if literal < 0 else name


def in_brief(literals: Sequence[int], names: Mapping[int, str], width: int = 30) -> str:
    """Some variables or literals in about this many letters: by their names, or else as ranges of their numbers."""
    if names or min(literals) < 0:
        parts = [(spelled(literal, names), 1) for literal in literals]
    else:
        parts = [(spans(stretch).replace(",", ", "), len(stretch)) for stretch in stretches(sorted(literals))]
    text, left = "", len(literals)
    for place, (part, count) in enumerate(parts):
        if place >= 2 and len(text) + len(part) > width:
            return f"{text} and {left:,} more"
        text = f"{text}, {part}" if text else part
        left -= count
    return text


def members(ask: Request) -> str:
    """The start of a SELECT. `members` has the group of every variable, once for each formula.

    The groups of a formula without names are its tenths.
    """
    group = "var_group"
    if ask["group"] is not None:
        group = f"coalesce(nullif(regexp_extract(name, {ask.text('group')}, 1), ''), '{UNMATCHED}')"
    return f"""
        WITH chosen AS (SELECT run_id, instance_hash, variables FROM runs WHERE {ask.chosen}),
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


def share_a_group(reader: Reader, ask: Request) -> bool:
    """Whether most of the formulas have some group in common. If not, a mean over them mixes unrelated things."""
    if ask.counted["formula"].nunique() < 2:
        return True
    if ask["group"] is not None:
        _matches_a_name(reader, ask)  # which refuses a bad pattern
    sql = f"""{members(ask)}
        SELECT 1 FROM members WHERE var_group NOT IN ('{UNNAMED}', '{UNMATCHED}') GROUP BY var_group
        HAVING 2 * count(DISTINCT instance_hash) > (SELECT count(*) FROM formulas) LIMIT 1"""
    return bool(reader.raw.execute(sql).fetchall())


def check_groups(reader: Reader, ask: Request) -> Request:
    """It finds `by_ranges`: whether no chosen run has names."""
    sql = f"SELECT run_id FROM runs ANTI JOIN formula_names USING (instance_hash) WHERE {ask.chosen} ORDER BY run_id"
    nameless = [run_id for (run_id,) in reader.raw.execute(sql).fetchall()]
    if nameless:
        text = f"Run {spans(nameless)} has no names, so its groups are ranges of variable numbers. {HOW_TO_NAME}"
        reader.note(text, bears=True)
    by_ranges = len(nameless) == len(ask.counted)
    if ask["group"] is not None and not _matches_a_name(reader, ask) and not by_ranges:
        reader.warn(f"The parameter group captures nothing in any name, so all names are in the group {UNMATCHED}.")
    return ask.with_found(by_ranges=by_ranges)


def _matches_a_name(reader: Reader, ask: Request) -> bool:
    pattern, example = ask.text("group"), "as in --param 'group=^([a-z]+)'"
    try:
        with duckdb.connect() as trial:  # an error could end the reader's own transaction
            trial.execute(f"SELECT regexp_extract_all('', '|' || {pattern}, 1), regexp_matches('', {pattern})")
    except duckdb.Error as error:
        cause = brief(str(error)).removeprefix("Invalid Input Error: ")
        raise UsageError(f"Parameter group takes a regular expression with a capture, {example}. {cause}.") from error
    sql = f"FROM variable_names WHERE {ask.chosen} AND regexp_extract(name, {pattern}, 1) <> '' LIMIT 1"
    return bool(reader.raw.execute(sql).fetchall())
