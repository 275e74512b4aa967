"""What --keep-by takes: a feature's name, SQL, a file of SQL, or a function. All are checked before solving."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from queries.home import expanded
from solver.errors import InputError, OptionError
from tracker.user_code import UserCode, user_function

PRESET = "preset"  # in the place of a rule or a heuristic, this asks for none
NAMED = re.compile(r'(?P<text>.*\S)\s+AS\s+(?:(?P<word>[\w.+-]+)|"(?P<quoted>[^"]+)")', re.IGNORECASE | re.DOTALL)
PYTHON_FILE = re.compile(r".+\.py(:[^:]*)?", re.IGNORECASE)
# Quoted text is matched too, since a comment cannot begin within it.
SQL_COMMENT = re.compile(r"(?P<quoted>'[^']*'|\"[^\"]*\")|--[^\n]*|/\*.*?\*/", re.DOTALL)


@dataclass(frozen=True)
class KeepRule:
    """A checked rule that scores the clauses at a cleaning. It has either `sql` or a `function`."""

    spec: str  # as the flag takes it
    name: str
    text: str  # as `runs.keep_by` stores it
    columns: frozenset[str]  # the columns that it reads
    sql: str | None = None
    fixed: str | None = None  # the same share is kept at each value of this column
    function: UserCode | None = None

    def reads(self, column: str) -> bool:
        return column in self.columns

    @property
    def file(self) -> str | None:
        """The file of Python or SQL that the rule came from, if any."""
        if self.function:
            return self.function.file
        text, _ = split_name(self.spec)
        return text if Path(text).suffix.lower() == ".sql" else None

    @property
    def content(self) -> str:
        """What tells the rule from others of its name: the digest of its function, or else its text."""
        return self.function.digest if self.function else self.text


GivenRule = str | Path | Callable[[Any], Any] | KeepRule | None


def keep_rule(given: GivenRule, features: Sequence[str] = ()) -> KeepRule | None:
    """Load and check a rule. Return None for the preset's own cleaning. `features` names the user's features."""
    if given is None or (isinstance(given, str) and given.strip() == PRESET):
        return None
    if isinstance(given, KeepRule):
        if lacking := given.columns.difference(_known_columns(features)):
            raise OptionError(f"The rule {given.name} reads the feature {min(lacking)}, which this job lacks.")
        return given
    if callable(given):
        return rule_of_function(user_function(given), None, None, features)
    spec = str(given)
    text, name = split_name(spec)
    if PYTHON_FILE.fullmatch(text):
        return rule_of_function(user_function(text), spec, name, features)
    if isinstance(given, Path) or text.lower().endswith(".sql"):
        file = Path(expanded(text))
        sql, name_in_sql = split_name(_bare_sql(_read(file)))
        return rule_of_sql(sql, spec, name or name_in_sql or file.stem, features)
    sql, name_in_sql = split_name(_bare_sql(text))  # a comment may have hidden the name
    return rule_of_sql(sql, spec, name or name_in_sql, features)


def rule_of_sql(text: str, spec: str, name: str | None, features: Sequence[str]) -> KeepRule:
    """Return the rule of an expression, or of the name of a built-in feature.

    No text makes this read a file or run Python.
    """
    from analysis.rules.columns import FEATURES, Feature
    from analysis.rules.scoring import Scorer
    from queries.errors import DatabaseError

    if not text:
        raise OptionError(f"The keep rule {spec!r} is empty.")
    if text == "random":
        raise OptionError("A keep rule must repeat itself. For a seeded random choice, use --set cleaning=random.")
    feature = FEATURES.get(text, Feature(text))
    try:
        with Scorer() as scorer:
            sql, columns = scorer.check(feature.merit, _known_columns(features), repeatable=True)
    except DatabaseError as error:
        raise OptionError(f"The keep rule {text!r} is refused. {error}") from error
    if feature.fixed:
        columns |= {feature.fixed}
    usual_name = " ".join(text.split())
    return KeepRule(spec, name or usual_name, text, frozenset(columns), sql, feature.fixed)


def rule_of_function(function: UserCode, spec: str | None, name: str | None, features: Sequence[str]) -> KeepRule:
    """Return the rule of a user's function.

    No one can tell what a function will read, so it gets all columns unless its attribute `columns` lists them.
    """
    known = _known_columns(features)
    columns = frozenset(getattr(function.load(), "columns", known))
    if unknown_columns := columns.difference(known):
        column = min(unknown_columns, key=str)
        raise OptionError(f"{function.spec} asks for the unknown column {column!r}. Choose from: {', '.join(known)}.")
    usual_name = function.name if function.name.isidentifier() else f"function-{function.digest[:6]}"
    return KeepRule(spec or function.spec, name or usual_name, function.source_with_header, columns, function=function)


def split_name(text: str) -> tuple[str, str | None]:
    """Take `AS name` off the end of a text. Return the rest, and the name or None."""
    text = text.strip()
    if match := NAMED.fullmatch(text):
        return match["text"], match["word"] or match["quoted"]
    return text, None


def _known_columns(features: Sequence[str]) -> list[str]:
    """Return the names that a rule may read: the built-in columns, and the user's features."""
    from analysis.rules.columns import COLUMNS

    return [*COLUMNS, *features]


def _bare_sql(sql: str) -> str:
    """Return SQL without its comments and its closing semicolon."""
    without_comments = SQL_COMMENT.sub(lambda match: match["quoted"] or " ", sql)
    return without_comments.strip().rstrip(";").strip()


def _read(file: Path) -> str:
    from solver.files.textfile import read_chunks

    try:
        return b"".join(read_chunks(file)).decode(errors="replace")
    except InputError as error:
        raise OptionError(str(error)) from error
