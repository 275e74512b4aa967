"""The `track` command: a thin skin on the packages' functions.
Each command imports what it needs when it runs, so that all start quickly."""

import gc
import io
import logging
import signal
import sys
import threading
from collections.abc import Callable, Iterator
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
from tracker.cli import argument_files, compare, display, judging, listing, reading, repeat, run, solve, storage, sweep
from tracker.cli.terminal import Messages
from tracker.version import __version__

TOPICS: dict[str, tuple[Callable[..., None], ...]] = {
    "Measure, and read the answers": (run.run, reading.query, reading.plot, compare.compare, reading.report),
    "Many runs, and which solver is better": (sweep.sweep, judging.race, judging.rank, judging.learn),
    "The stored runs": (reading.runs, reading.clause, repeat.repeat, storage.export, storage.import_, storage.delete),
    "Without a database": (solve.solve, listing.presets, listing.options, listing.tables),
}
COMMANDS = {command.__name__.rstrip("_"): command for commands in TOPICS.values() for command in commands}


class ByTopic(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """Each command by the first sentence of its help, whole."""
        formatter.write("\nCommands:\n")
        left = max(map(len, COMMANDS))
        for topic, functions in TOPICS.items():
            names = [name for name, function in COMMANDS.items() if function in functions]
            with formatter.section(f" {topic}"):
                formatter.write_dl([(name.ljust(left), self.commands[name].get_short_help_str(200)) for name in names])


def top(context: typer.Context, version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """Measure what each learnt clause of a SAT solver was worth, and which variables stick together."""
    if version or not context.invoked_subcommand:
        print(f"gluetrack {__version__}" if version else context.get_help())
        raise typer.Exit


def application(first_word: str | None = None) -> typer.Typer:
    """With only the command that this word names, if it names one: setting up the others takes time."""
    settings = {"help_option_names": ["-h", "--help"]}
    made = typer.Typer(cls=ByTopic, add_completion=False, rich_markup_mode=None, context_settings=settings)
    made.callback(invoke_without_command=True, epilog=argument_files.HELP)(top)
    for name in [first_word] if first_word in COMMANDS else COMMANDS:
        has_own_help = "wants_help" in signature(COMMANDS[name]).parameters
        made.command(name, add_help_option=not has_own_help)(expanding_home()(COMMANDS[name]))
    return made


app = application()


@cache
def flags_with_values(command: str) -> set[str]:
    """Of the command of this name, or none if there is no such command."""
    group: Any = typer.main.get_command(application(command))
    if command not in group.commands:
        return set()
    options = [given for given in group.commands[command].params if isinstance(given, TyperOption)]
    return {spelling for option in options if not option.is_flag for spelling in option.opts}


def fail(message: object, code: int) -> int:
    """An error of users' SQL or code has lines of its own. In one about a file, a line feed is part of the name."""
    text = printable(message) if type(message) in (InputError, UsageError) else printable_lines(message)
    print(f"Error: {text}", file=sys.stderr)
    return code


@contextmanager
def ctrl_c_kept() -> Iterator[None]:
    """DuckDB and others turn a `KeyboardInterrupt` into errors of their own. This turns those back."""
    pressed = False

    def interrupt(number: int, frame: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    is_ours = threading.current_thread() is threading.main_thread()
    is_ours &= signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_ours:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception as error:
        if pressed or isinstance(error.__cause__, KeyboardInterrupt):
            raise KeyboardInterrupt from error
        raise
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def execute(arguments: list[str] | None = None) -> int:
    """Run a command line and return its exit code."""
    Messages.told.clear()
    for package in ("solver", "queries", "analysis", "tracker"):
        log = logging.getLogger(package)
        log.handlers, log.propagate = [Messages()], False
        log.setLevel(logging.INFO)
    words = sys.argv[1:] if arguments is None else list(arguments)
    try:
        if any(word.startswith("@") for word in words):
            words = argument_files.with_files_read(words, flags_with_values)
        command = typer.main.get_command(application(*words[:1]))
        try:
            with ctrl_c_kept(), command.make_context("track", words, obj={"own_process": arguments is None}) as context:
                command.invoke(context)
        finally:
            sys.stdout.flush()
    except typer.Exit as end:
        return end.exit_code
    except typer.TyperException as error:
        return fail(f"{error.format_message()}\n`track COMMAND --help` says what each command takes.", error.exit_code)
    except (OptionError, UsageError) as error:
        return fail(error, 2)
    except (InputError, DatabaseError) as error:
        return fail(error, 1)
    except MemoryError:
        return fail("Out of memory. Whatever a run had spooled is stored by the next command.", 1)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        return 0  # The reader has what it wanted.
    except OSError as error:
        return fail(f"Cannot use {printable(error.filename or 'the output')}: {error.strerror or error}.", 1)
    return 0


def _end_children() -> None:
    """At its exit, Python would wait for the processes of a user's rule that a limit has stopped."""
    if multiprocessing := sys.modules.get("multiprocessing"):
        for child in multiprocessing.active_children():
            if not child.daemon:
                child.terminate()


def main() -> None:
    own_process.claim()
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors == "strict":
        sys.stdout.reconfigure(errors="surrogateescape")  # a file's name need not be UTF-8
    code = execute()
    _end_children()
    gc.freeze()
    try:
        sys.stdout.flush()
    except OSError:
        display.discard(sys.stdout)  # or Python would complain again at exit
    sys.exit(code)
