"""The `track` command. Here belongs what reads flags and prints results; the packages' functions do the work.

This file puts the commands together, and turns their errors into messages and exit codes. Each command imports what it
needs when it runs, so that all start quickly.
"""

import gc
import io
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from inspect import signature
from typing import Any

import typer
from typer.core import TyperGroup, TyperOption

from analysis import own_process
from queries.errors import DatabaseError, UsageError
from queries.home import expanding_home
from queries.texts import printable, printable_lines
from solver.errors import InputError, OptionError
from tracker.cli import (
    argument_files,
    clause,
    compare,
    display,
    importing,
    judging,
    listing,
    reading,
    repeat,
    run,
    solve,
    storage,
    sweep,
)
from tracker.cli.exit_codes import FAILURE, SUCCESS, WRONG_USAGE, code_of_signal
from tracker.cli.flags import Command
from tracker.cli.messages import start_printing_messages
from tracker.version import __version__

# The commands under their headings in the help.
TOPICS: dict[str, tuple[Command, ...]] = {
    "Measure, and read the answers": (run.run, reading.query, reading.plot, compare.compare, reading.report),
    "Many runs, and which solver is better": (sweep.sweep, judging.race, judging.rank, judging.learn),
    "The stored runs": (reading.runs, clause.clause, repeat.repeat, storage.export, importing.import_, storage.delete),
    "Without a database": (solve.solve, listing.presets, listing.options, listing.tables),
}
# A command has the name of its function. `import_` needs its underscore only in Python.
COMMANDS = {command.__name__.rstrip("_"): command for commands in TOPICS.values() for command in commands}
LONGEST_SHORT_HELP = 200  # letters, which is enough for any first sentence


class ByTopic(TyperGroup):
    """The group of all commands, whose help lists them by topic."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Write each command's name beside the whole first sentence of its help."""
        formatter.write("\nCommands:\n")
        name_width = max(map(len, COMMANDS))
        for topic, functions in TOPICS.items():
            rows = []
            for name, function in COMMANDS.items():
                if function in functions:
                    short_help = self.commands[name].get_short_help_str(LONGEST_SHORT_HELP)
                    rows.append((name.ljust(name_width), short_help))
            with formatter.section(f" {topic}"):
                formatter.write_dl(rows)


def top(context: typer.Context, version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Measure what each learnt clause of a SAT solver was worth, and which variables stick together."""
    if version:
        print(f"gluetrack {__version__}")
        raise typer.Exit
    if not context.invoked_subcommand:
        print(context.get_help())
        raise typer.Exit


def application(first_word: str | None = None) -> typer.Typer:
    """Return the Typer application. If `first_word` names a command, it has only that one, since each takes time."""
    settings = {"help_option_names": ["-h", "--help"]}
    track = typer.Typer(cls=ByTopic, add_completion=False, rich_markup_mode=None, context_settings=settings)
    track.callback(invoke_without_command=True, epilog=argument_files.HELP)(top)
    names = [first_word] if first_word in COMMANDS else list(COMMANDS)
    for name in names:
        has_own_help = "wants_help" in signature(COMMANDS[name]).parameters
        command = expanding_home()(COMMANDS[name])
        track.command(name, add_help_option=not has_own_help)(command)
    return track


app = application()


@cache
def flags_with_values(command: str) -> set[str]:
    """Return every spelling of the flags that take a value in the command of this name, if there is such a command."""
    group: Any = typer.main.get_command(application(command))
    if command not in group.commands:
        return set()
    spellings = set()
    for parameter in group.commands[command].params:
        if isinstance(parameter, TyperOption) and not parameter.is_flag:
            spellings.update(parameter.opts)
    return spellings


def fail(message: object, code: int) -> int:
    """Print an error, and return the exit code.

    An error of users' SQL or code has lines of its own. In one about a file, a line feed is part of the file's name.
    """
    is_one_line = type(message) in (InputError, UsageError)
    text = printable(message) if is_one_line else printable_lines(message)
    print(f"Error: {text}", file=sys.stderr)
    return code


@contextmanager
def ctrl_c_kept() -> Iterator[None]:
    """Raise `KeyboardInterrupt` after a Ctrl-C, even if DuckDB or another library has made its own error of that."""
    pressed = False

    def interrupt(number: int, frame: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    is_main_thread = threading.current_thread() is threading.main_thread()
    has_usual_handler = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    may_handle = is_main_thread and has_usual_handler
    if may_handle:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception as error:
        if pressed or isinstance(error.__cause__, KeyboardInterrupt):
            raise KeyboardInterrupt from error
        raise
    finally:
        if may_handle:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def execute(arguments: list[str] | None = None) -> int:
    """Run a command line, by default that of this process, and return its exit code."""
    start_printing_messages()
    words = sys.argv[1:] if arguments is None else list(arguments)
    try:
        _invoke(words, is_own_process=arguments is None)
    except typer.Exit as end:
        return end.exit_code
    except typer.TyperException as error:
        return fail(f"{error.format_message()}\n`track COMMAND --help` says what each command takes.", error.exit_code)
    except (OptionError, UsageError) as error:
        return fail(error, WRONG_USAGE)
    except (InputError, DatabaseError) as error:
        return fail(error, FAILURE)
    except MemoryError:
        return fail("Out of memory. Whatever a run had spooled is stored by the next command.", FAILURE)
    except KeyboardInterrupt:
        return code_of_signal(signal.SIGINT)
    except BrokenPipeError:
        return SUCCESS  # The program that reads our output has what it wanted.
    except OSError as error:
        file = printable(error.filename or "the output")
        return fail(f"Cannot use {file}: {error.strerror or error}.", FAILURE)
    return SUCCESS


def _invoke(words: list[str], is_own_process: bool) -> None:
    """Parse a command line, and call its command. `is_own_process` is false within a user's program."""
    if any(word.startswith("@") for word in words):
        words = argument_files.with_files_read(words, flags_with_values)
    first_word = words[0] if words else None
    group = typer.main.get_command(application(first_word))
    try:
        with ctrl_c_kept(), group.make_context("track", words, obj={"own_process": is_own_process}) as context:
            group.invoke(context)
    finally:
        sys.stdout.flush()


def _end_children() -> None:
    """End the processes of a user's rule that a limit has stopped. At its exit, Python would wait for them."""
    multiprocessing = sys.modules.get("multiprocessing")
    if multiprocessing is None:
        return
    for child in multiprocessing.active_children():
        if not child.daemon:
            child.terminate()


def main() -> None:
    """Run this process's command line, and exit with its code. The program `track` starts here."""
    own_process.claim()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="surrogateescape")  # a file's name need not be UTF-8
    code = execute()
    _end_children()
    gc.freeze()  # so that Python does not search all objects for cycles at exit
    try:
        sys.stdout.flush()
    except OSError:
        display.discard(sys.stdout)  # or Python would complain again at exit
    sys.exit(code)
