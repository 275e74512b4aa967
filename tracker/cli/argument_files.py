"""`track COMMAND @FILE`: further arguments from a file, which is split as a shell would split a command line."""

import glob
import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from queries.errors import UsageError
from queries.home import expanded
from solver.errors import InputError

log = logging.getLogger(__name__)

HELP = """`track COMMAND @FILE` reads further arguments from FILE, split as a shell would, with # for comments.
It can describe an experiment, or list formulas."""

# shlex does not serve: it takes a # inside a word for a comment, keeps a line feed after a backslash, and forgets
# which wildcards were quoted. A word is made of pieces, each of which is quoted in one way.
PIECE = r"""
    \\ [ \t]* \n                         # joins two lines
  | \\ (?P<escaped> . )
  | ' (?P<single> [^']* ) '
  | " (?P<double> (?: \\. | [^"\\] )*+ ) "
  | (?P<bare> [^ \t\n'"\\]+ )
"""
TOKEN = rf"""
    [ \t\n]+
  | \\ [ \t]* \n
  | \# [^\n]*                            # a comment begins only where a word could
  | (?P<word> (?: {PIECE} )++ )
  | (?P<unclosed> ['"] )
"""


class _PendingWord(NamedTuple):
    """A word that is still to be looked at, and the chain of files that led to it, the outermost first."""

    text: str
    outer_files: tuple[str, ...] = ()


def with_files_read(words: Sequence[str], flags_with_values: Callable[[str], set[str]]) -> list[str]:
    """Return the command line with each @FILE replaced by the words in that file.

    The value of a flag stays as it is, and so does all that follows `--`. `flags_with_values` is given the command's
    name, and returns its flags that take a value.
    """
    done: list[str] = []
    pending = [_PendingWord(word) for word in reversed(words)]  # a stack, with the next word on top
    is_value = False
    flags_have_ended = False
    while pending:
        word, outer_files = pending.pop()
        if is_value or flags_have_ended:
            done.append(word)
            is_value = False
        elif _names_a_file_of_arguments(word):
            file = expanded(word.removeprefix("@"))
            _refuse_cycle(file, outer_files)
            for inner_word in reversed(_words_in_file(file)):
                pending.append(_PendingWord(inner_word, (*outer_files, file)))
        else:
            done.append(word)
            command = done[0]
            flags_have_ended = word == "--"
            is_value = word in flags_with_values(command)
    return done


def _names_a_file_of_arguments(word: str) -> bool:
    """Return whether a word is an @FILE. It is not if, with its @, it names or matches a file that exists."""
    if not word.startswith("@") or word == "@":
        return False
    return not os.path.lexists(word) and not glob.glob(word, recursive=True)  # noqa: PTH207


def _refuse_cycle(file: str, outer_files: Sequence[str]) -> None:
    if os.path.realpath(file) in map(os.path.realpath, outer_files):
        chain = " reads ".join(f"@{name}" for name in (*outer_files, file))
        raise UsageError(f"A file of arguments cannot read itself: {chain}.")


def _words_in_file(file: str) -> list[str]:
    from solver.files.textfile import read_chunks

    try:
        text = os.fsdecode(b"".join(read_chunks(file)))
    except InputError as error:
        hint = "@FILE reads arguments from FILE. Write a name that begins with @ as ./@NAME."
        raise UsageError(f"{error} {hint}") from error
    if "\0" in text:
        raise UsageError(f"{file}: holds binary data, but @FILE reads arguments from text.")
    words = list(_split_into_words(text, file))
    if not words:
        log.warning("%s holds no arguments.", file)
    return words


def _split_into_words(text: str, file: str) -> Iterator[str]:
    """Yield the words of a file's text, as a shell would give them to a program."""
    for token in re.finditer(TOKEN, text, re.VERBOSE | re.DOTALL):
        if token["unclosed"]:
            line = text.count("\n", 0, token.start()) + 1
            raise UsageError(f"{file}, line {line}: the quote {token['unclosed']} is never closed.")
        if token["word"]:
            yield from _expand_word(token["word"])


def _expand_word(word: str) -> list[str]:
    """Return the word without its quotes; or, if it has wildcards outside them, the files that they match."""
    text = ""
    pattern = ""  # the same, with the quoted wildcards escaped
    for piece in re.finditer(PIECE, word, re.VERBOSE | re.DOTALL):
        part = _unquoted(piece)
        text += part
        pattern += part if piece["bare"] else glob.escape(part)
    if word.startswith("~"):
        text = expanded(text)
        pattern = expanded(pattern)
    has_wildcards = pattern != glob.escape(text)
    if not has_wildcards:
        return [text]
    matches = sorted(glob.glob(pattern, recursive=True))  # noqa: PTH207
    return matches or [text]


def _unquoted(piece: re.Match[str]) -> str:
    """Return the text that a match of `PIECE` stands for."""
    if piece["double"]:
        # Within double quotes, a backslash joins lines or escapes one of four signs. Any other stays.
        return re.sub(r"""\\(?:\n|([$`"\\]))""", r"\1", piece["double"])
    return piece["escaped"] or piece["single"] or piece["bare"] or ""
