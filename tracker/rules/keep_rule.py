"""What --keep-by takes: a feature's name, SQL, a file of SQL, or a function. All are checked before solving."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from queries.home import expanded
from solver.errors import InputError, OptionError
from tracker.user_code import UserCode, user_function

PRESET = "preset"
NAMED = re.compile(r'(.*\S)\s+AS\s+(?:([\w.+-]+)|"([^"]+)")', re.IGNORECASE | re.DOTALL)
FUNCTION = re.compile(r".+\.py(:[^:]*)?", re.IGNORECASE)
COMMENT = re.compile(r"('[^']*'|\"[^\"]*\")|--[^\n]*|/\*.*?\*/", re.DOTALL)


@dataclass(frozen=True)
class KeepRule:
    spec: str  # as the flag takes it
    name: str
    text: str
    columns: frozenset[str]  # those that it reads
    sql: str | None = None
    fixed: str | None = None  # the same share is kept at each value of this column
    function: UserCode | None = None

    def reads(self, column: str) -> bool:
        return column in self.columns

    @property
    def file(self) -> str | None:
        text = split_name(self.spec)[0]
        return self.function.file if self.function else text if Path(text).suffix.lower() == ".sql" else None

    @property
    def content(self) -> str:
        return self.function.digest if self.function else self.text


Given = str | Path | Callable[[Any], Any] | KeepRule | None


def keep_rule(given: Given, features: Sequence[str] = ()) -> KeepRule | None:
    """None stands for the preset's own cleaning. `features` names the user's own."""
    if given is None or (isinstance(given, str) and given.strip() == PRESET):
        return None
    from analysis.rules.columns import COLUMNS

    if isinstance(given, KeepRule):
        for lacking in given.columns - {*COLUMNS, *features}:
            raise OptionError(f"The rule {given.name} reads the feature {lacking}, which this job lacks.")
        return given
    if callable(given):
        return of_function(user_function(given), None, None, features)
    text, name = split_name(spec := str(given))
    if FUNCTION.fullmatch(text):
        return of_function(user_function(text), spec, name, features)
    if isinstance(given, Path) or text.lower().endswith(".sql"):
        file = Path(expanded(text))
        text, inner = split_name(_read(file))
        name = name or inner or file.stem
    else:
        text, inner = split_name(_bare(text))
        name = name or inner
    return of_sql(text, spec, name, features)


def of_sql(text: str, spec: str, name: str | None, features: Sequence[str]) -> KeepRule:
    """Of an expression, or of the name of a built-in feature. No text makes this read a file or run Python."""
    from analysis.rules.columns import COLUMNS, FEATURES, Feature
    from analysis.rules.scoring import Scorer
    from queries.errors import DatabaseError

    if not text:
        raise OptionError(f"The keep rule {spec!r} is empty.")
    if text == "random":
        raise OptionError("A keep rule must repeat itself. For a seeded random choice, use --set cleaning=random.")
    feature = FEATURES.get(text, Feature(text))
    try:
        with Scorer() as scorer:
            sql, columns = scorer.check(feature.merit, [*COLUMNS, *features], repeatable=True)
    except DatabaseError as error:
        raise OptionError(f"The keep rule {text!r} is refused. {error}") from error
    columns |= {feature.fixed} if feature.fixed else set()
    return KeepRule(spec, name or " ".join(text.split()), text, frozenset(columns), sql, feature.fixed)


def of_function(function: UserCode, spec: str | None, name: str | None, features: Sequence[str]) -> KeepRule:
    """No one can tell what a function will read, so it gets all columns unless its attribute `columns` lists them."""
    from analysis.rules.columns import COLUMNS

    known = [*COLUMNS, *features]
    columns = frozenset(getattr(function.load(), "columns", known))
    for column in columns - set(known):
        raise OptionError(f"{function.spec} asks for the unknown column {column!r}. Choose from: {', '.join(known)}.")
    usual = function.name if function.name.isidentifier() else f"function-{function.digest[:6]}"
    text = f"# {Path(function.file).name}:{function.name}\n{function.source}"
    return KeepRule(spec or function.spec, name or usual, text, columns, function=function)


def split_name(text: str) -> tuple[str, str | None]:
    """Takes `AS name` off the end."""
    match = NAMED.fullmatch(text.strip())
    return (match[1], match[2] or match[3]) if match else (text.strip(), None)


def _bare(sql: str) -> str:
    return COMMENT.sub(lambda match: match[1] or " ", sql).strip().rstrip(";").strip()


def _read(file: Path) -> str:
    from solver.files.textfile import read_chunks

    try:
        return _bare(b"".join(read_chunks(file)).decode(errors="replace"))
    except InputError as error:
        raise OptionError(str(error)) from error
