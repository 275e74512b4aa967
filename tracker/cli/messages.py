"""Prints the packages' warnings and notices on standard error."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import ClassVar

from queries.texts import plural, printable, printable_lines

PACKAGES = ("solver", "queries", "analysis", "tracker")


class MessagePrinter(logging.Handler):
    """Prints what is logged. Within `counting_notices`, it holds back the notices that do not bear on the verdict."""

    printed: ClassVar[list[str]] = []  # since the command began
    held_back: ClassVar[list[str] | None] = None  # None while every notice is printed

    def emit(self, record: logging.LogRecord) -> None:
        quotes_an_error = any(isinstance(part, Exception) for part in record.args or ())
        text = printable_lines(record.getMessage()) if quotes_an_error else printable(record.getMessage())
        message = getattr(record, "told", None)  # a reader's `Message`
        if message and not message.affects_verdict and MessagePrinter.held_back is not None:
            MessagePrinter.held_back.append(text)
        elif message and not message.is_warning:
            _print_message(f"Note: {text}")
        elif record.levelno == logging.WARNING:
            _print_message(f"Warning: {text}")
        else:
            _print_message(text)


def start_printing_messages() -> None:
    """Send all that our packages log to standard error alone, and forget the messages of any earlier command."""
    MessagePrinter.printed.clear()
    for package in PACKAGES:
        log = logging.getLogger(package)
        log.handlers = [MessagePrinter()]
        log.propagate = False
        log.setLevel(logging.INFO)


@contextmanager
def counting_notices(shown: bool) -> Iterator[None]:
    """Hold the notices back and count them in one line at the end, unless they are to be `shown`.

    A figure nearly always has some, and they would crowd out its verdict.
    """
    held_back: list[str] = []
    MessagePrinter.held_back = None if shown else held_back
    try:
        yield
    finally:
        MessagePrinter.held_back = None
        if held_back:
            count = len(set(held_back))
            _print_message(f"{count} {plural('note', count)} on what was left out or merged: add --notes.")


def _print_message(text: str) -> None:
    MessagePrinter.printed.append(text)
    print(text, file=sys.stderr)
