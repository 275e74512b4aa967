"""The named queries: one file each in `sql/TOPIC/`.

A file's opening comments are its help. Among them:

    -- runs: latest|all TABLE      without --run, read the latest run, or all runs, with rows in TABLE;
                                   TABLE.COLUMN asks for values in that column, and several may be named
    -- checks: a, b                warn with whatever `sql/checks/a.sql` and `b.sql` return; they may use parameters
    -- notices: a, b               the same, for what was left out or merged as a matter of course
    -- then: module.function       pass the reader and the rows to this function of `queries`, for what SQL does slowly
    -- $name = default: meaning    a parameter; `x|y|z` in place of a default gives the choices, the default first

`{{ name }}` stands for the text of `sql/parts/name.sql`, and brings its parameters, checks and notices with it.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from queries.errors import DatabaseError, UsageError, suggestion

FOLDER = Path(__file__).parent / "sql"


@dataclass(frozen=True)
class Parameter:
    choices: tuple[str, ...]
    help: str

    def value(self, name: str, given: Any) -> Any:
        text = self.choices[0] if given is None else str(given)
        text = text.lower() if isinstance(given, bool) else text
        if len(self.choices) > 1 and text not in self.choices:
            raise UsageError(f"Parameter {name} cannot be {text!r}. {suggestion(text, self.choices)}")
        if text == "all":
            return None
        if self.choices[0] == "required" and given is None:
            raise UsageError(f"This query needs --param {name}=...: {self.help}.")
        return text


@dataclass(frozen=True)
class NamedQuery:
    name: str
    summary: str
    reading: str  # how to read the result
    sql: str
    table: str
    all_runs: bool
    checks: tuple[str, ...]
    parameters: dict[str, Parameter]
    notices: tuple[str, ...] = ()
    then: str | None = None

    def bind(self, given: Mapping[str, Any]) -> dict[str, Any]:
        for name in given:
            if name not in self.parameters:
                raise UsageError(f"{self.name} has no parameter {name!r}. {suggestion(name, self.parameters)}")
        return {name: parameter.value(name, given.get(name)) for name, parameter in self.parameters.items()}


def read_sql(name: str) -> str:
    text = (FOLDER / f"{name}.sql").read_text(encoding="utf-8").strip()
    return re.sub(r"\{\{ ([\w-]+) \}\}", lambda part: read_sql(f"parts/{part[1]}"), text)


@cache
def named_queries() -> dict[str, NamedQuery]:
    paths = [path for path in FOLDER.glob("*/*.sql") if path.parent.name not in ("parts", "checks")]
    return {path.stem: _read(path.parent.name, path.stem) for path in sorted(paths, key=lambda path: path.stem)}


def named_query(name: str) -> NamedQuery:
    if name not in named_queries():
        hint = suggestion(name, named_queries(), "`track query --list` names them.")
        raise DatabaseError(f"There is no query {name!r}. {hint}")
    return named_queries()[name]


def _read(topic: str, name: str) -> NamedQuery:
    sql = read_sql(f"{topic}/{name}")
    summary, *reading = (line[3:] for line in sql[: sql.index("-- runs:")].splitlines())
    scope, table = re.findall(r"^-- runs: (\w+) ([\w. ]+)$", sql, re.MULTILINE)[0]
    checks, notices, then = (_listed(sql, key) for key in ("checks", "notices", "then"))
    declared = re.findall(r"-- \$(\w+) = (\S+): (.*)$", sql, re.MULTILINE)
    parameters = {key: Parameter(tuple(default.split("|")), text) for key, default, text in declared}
    return NamedQuery(name, summary, " ".join(reading), sql, table, scope == "all", checks, parameters, notices, *then)


def _listed(sql: str, key: str) -> tuple[str, ...]:
    lines = re.findall(rf"^-- {key}: (.*)$", sql, re.MULTILINE)
    return tuple(dict.fromkeys(name for line in lines for name in line.split(", ")))
