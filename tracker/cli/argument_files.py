"""`track COMMAND @FILE`: further arguments from a file, which is split as a shell would split a command line."""

import glob
import logging
import os
import re
from collections.abc import Callable, Iterator, Sequence

from queries.errors import UsageError
from queries.home import expanded
from solver.errors import InputError

log = logging.getLogger(__name__)

HELP = """`track COMMAND @FILE` reads further arguments from FILE, split as a shell would, with # for comments.
It can describe an experiment, or list formulas."""

# shlex does not serve: it takes a # inside a word for a comment, keeps a line feed after a backslash, and forgets
# which wildcards were quoted.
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


def with_files_read(words: Sequence[str], flags_with_values: Callable[[str], set[str]]) -> list[str]:
    """The command line, with each @FILE replaced by its words. The function is asked about the command."""
    done: list[str] = []
    pending: list[tuple[str, tuple[str, ...]]] = [(word, ()) for word in reversed(words)]  # with the files that hold it
    is_value = flags_have_ended = False
    while pending:
        word, outer_files = pending.pop()
        if is_value or flags_have_ended:
            done.append(word)
            is_value = False
        elif _names_a_file_of_arguments(word):
            file = expanded(word[1:])
            _refuse_cycle(file, outer_files)
            pending += [(inner, (*outer_files, file)) for inner in reversed(_words_of(file))]
        else:
            done.append(word)
            flags_have_ended = word == "--"
            is_value = word in flags_with_values(done[0])
    return done


def _names_a_file_of_arguments(word: str) -> bool:
    if not word.startswith("@") or word == "@":
        return False
    return not os.path.lexists(word) and not glob.glob(word, recursive=True)  # noqa: PTH207


def _refuse_cycle(file: str, outer_files: Sequence[str]) -> None:
    if os.path.realpath(file) in map(os.path.realpath, outer_files):
        chain = " reads ".join(f"@{name}" for name in (*outer_files, file))
        raise UsageError(f"A file of arguments cannot read itself: {chain}.")


def _words_of(file: str) -> list[str]:
    from solver.files.textfile import read_chunks

    try:
        text = os.fsdecode(b"".join(read_chunks(file)))
    except InputError as error:
        mend = "@FILE reads arguments from FILE. Write a name that begins with @ as ./@NAME."
        raise UsageError(f"{error} {mend}") from error
    if "\0" in text:
        raise UsageError(f"{file}: holds binary data, but @FILE reads arguments from text.")
    words = list(_split(text, file))
    if not words:
        log.warning("%s holds no arguments.", file)
    return words


def _split(text: str, file: str) -> Iterator[str]:
    for token in re.finditer(TOKEN, text, re.VERBOSE | re.DOTALL):
        if token["unclosed"]:
            line = text.count("\n", 0, token.start()) + 1
            raise UsageError(f"{file}, line {line}: the quote {token[0]} is never closed.")
        if token["word"]:
            yield from _meanings(token["word"])


def _meanings(word: str) -> list[str]:
    """The word without its quotes; or, if it has wildcards outside them, the files that they match."""
    text = pattern = ""
    for piece in re.finditer(PIECE, word, re.VERBOSE | re.DOTALL):
        part = _unquoted(piece)
        text += part
        pattern += part if piece["bare"] else glob.escape(part)
    if word.startswith("~"):
        text, pattern = expanded(text), expanded(pattern)
    if pattern == glob.escape(text):
        return [text]
    return sorted(glob.glob(pattern, recursive=True)) or [text]  # noqa: PTH207


def _unquoted(piece: re.Match[str]) -> str:
    if piece["double"]:
        return re.sub(r"""\\(?:\n|([$`"\\]))""", r"\1", piece["double"])
    return piece["escaped"] or piece["single"] or piece["bare"] or ""
