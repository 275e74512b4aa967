"""Turns Numba's pages of error text into one sentence for the author of the code."""

import dis
import re
from types import CodeType
from typing import Any

from numba import types
from numba.core.errors import TypingError

# Numba passes on only the text of a typing error, in the midst of its own. These marks let us find it again.
OPEN, CLOSE = "\x02", "\x03"
KINDS = (
    (types.Boolean, "a bool"),
    (types.Integer, "an int"),
    (types.Float, "a float"),
    (types.NoneType, "None"),
    (types.Optional, "a value that may be None"),
    (types.UnicodeType | types.StringLiteral, "text"),
    (types.BaseTuple, "a tuple"),
    (types.Array, "an array"),
    (types.Callable, "a method that is not called"),
)
RECURSION = "this function calls itself, which could overflow the stack. Write it as a loop"
# A pattern in Numba's message, and what we say in its place.
SENTENCES = (
    (f"{OPEN}(.*?){CLOSE}", r"\1"),
    (r"name '(\w+)' is not defined", r"the name \1 is not defined"),
    (r"Untyped global name 'super'|LOAD_SUPER_ATTR", "super() cannot be compiled. Write Base.method(self, ...)"),
    (r"Untyped global name '(\w+)'", r"compiled code cannot use \1. It works with --plain-python"),
    (r"assigned to variable '(\w+)' in globals", r"compiled code cannot use \1. Make it a tuple or a NumPy array"),
    (r"Cannot infer the type of variable '(\w+)'", r"the compiler cannot tell what \1 holds"),
    (r"module '([\w.]+)' has no attribute '(\w+)'", r"\1 has no '\2'"),
    (r"Int value is too large: (\S+)", r"\1 needs more than the 64 bits of a compiled int. Write it as a float"),
    (r"Variable '(\w+)' is not defined", r"\1 is read above its first assignment. Give it a value before"),
    (r"op-code encountered: null", "a variable of an inner function may be unset. Give it a value at the start"),
    (r"runaway recursion", RECURSION),
    (r"context manager", "`with` cannot be compiled"),
    (r"yield in a closure", "a generator cannot be compiled. Write a loop, or a list in [brackets]"),
    (r"IMPORT_NAME", "an import cannot be compiled. Move it to the top of the file"),
    (r"STORE_GLOBAL|STORE_DEREF", "compiled code cannot change a global. Make it a field"),
    (r"Cannot unify .* for '\$returned", "it returns values of different types"),
    (r"Cannot unify (.+) and (.+) for '(\w+)", r"\3 would be both \1 and \2, but a variable keeps one type"),
    (r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'", r"\2.\1 does not exist, or cannot be compiled"),
    (r"Unknown attribute '(\w+)' of type (?:readonly )?array", r"compiled arrays have no '\1'"),
    (r"Unknown attribute '(\w+)' of type (.*)", r"\2 has no '\1'"),
    (r"setitem\(readonly array|Cannot modify readonly", "this array can only be read"),
    (r"Invalid use of getiter with parameters \((.*)\)", r"a loop cannot go over \1"),
    (r"Invalid use of ((?:int|float|bool)\w*) with", r"this is a number (\1), so it cannot be called"),
    (r"found for signature:\s+>>> (.*)", r"\1 cannot be compiled for these types"),
)


class Complaint(TypingError):
    """A typing error whose text is already fit for the user."""

    def __init__(self, text: str, loc: Any = None) -> None:
        super().__init__(f"{OPEN}{text}{CLOSE}", loc)


class UncompilableError(Exception):
    """A user's function cannot be compiled. This is none of Numba's errors, so it passes through Numba untouched."""

    def __init__(self, file: str, line: int, text: str) -> None:
        super().__init__(file, line, text)
        self.file, self.line, self.text = file, line, text


def in_words(kind: Any) -> str:
    return next((words for known, words in KINDS if isinstance(kind, known)), str(kind))


def explained(error: Exception, code: CodeType) -> UncompilableError:
    """Turn an error in compiling this function into one that its author can read."""
    message = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    return UncompilableError(code.co_filename, _line(error, message, code), _sentence(message))


def _line(error: Exception, message: str, code: CodeType) -> int:
    place: Any = getattr(error, "loc", None)
    if getattr(place, "filename", None) == code.co_filename and place.line:
        return place.line
    if named := re.search(rf'{re.escape(code.co_filename)}(?:", line | \()(\d+)', message):
        return int(named[1])
    for step in dis.get_instructions(code):
        if f"attribute '{step.argval}'" in message and step.positions and step.positions.lineno:
            return step.positions.lineno
    return code.co_firstlineno


def _sentence(message: str) -> str:
    for pattern, sentence in SENTENCES:
        if match := re.search(pattern, message):
            return _plain_types(match.expand(sentence))
    lines = [line.strip() for line in message.splitlines() if line.strip() and not line.startswith("Failed in")]
    return f"this cannot be compiled: {_plain_types(''.join(lines[:1]))[:200].rstrip('.')}"


def _plain_types(text: str) -> str:
    text = re.sub(r"Literal\[(\w+)\]\([^)]*\)", r"\1", text)
    text = re.sub(r"(?:readonly )?array\(\w+, \dd, \w\)", "array", text)
    return re.sub(r"(?<!np\.)\b(int|float)64\b", r"\1", text).replace("unicode_type", "str")
