"""A user's heuristic at work in one solver: its fields, its callbacks, and what happens when one fails."""

import ctypes
import os
import time
import traceback
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.compiling.jit import is_compiling, prepare
from solver.compiling.pointers import OK, RAISED, Callback, raise_again
from solver.compiling.users.guards import Guard, guarded_by
from solver.errors import OptionError, UserCodeError
from solver.files.formula import Formula
from solver.options import Value
from solver.plugins.callbacks import CALLBACKS, QUESTIONS
from solver.plugins.declaration import Declaration, Scalar
from solver.plugins.instance import StartResult, instance_on, new_memory, run_start
from solver.plugins.program import compiled_callbacks, program_digest
from solver.plugins.views import Search
from solver.process.forks import end_if_forked
from solver.process.stopping import Stopped, call_stoppably, is_overdue
from solver.search import Budget
from solver.state import State

SLICE_SECONDS = 0.05  # after which slow methods make the search pause, so that it reads its limits
Place = tuple[str, int]  # a file and a line
Surroundings = Callable[[], AbstractContextManager[None]]


def plugin_for(
    given: Any, formula: Formula, settings: Mapping[str, Value], plain: bool
) -> tuple["Plugin", Mapping[str, Value]]:
    """Make the plugin of a heuristic's class. Also return the settings that are left for the solver."""
    if isinstance(given, Plugin):
        return given, settings
    declaration = Declaration(given)
    options, numbers = declaration.split(settings)
    if not plain:
        compiled_callbacks(declaration)  # so that a typo shows before a long `start`
    start_result = start_result_of(declaration, numbers, formula)
    return Plugin(declaration, numbers, formula.variables, start_result, plain), options


def start_result_of(declaration: Declaration, numbers: Mapping[str, Scalar], formula: Formula) -> StartResult:
    """Calls `start`."""
    if not declaration.has_start:
        return StartResult({})
    failed = f"The heuristic {declaration.name} failed to start on {formula.name}"
    constants = declaration.constants_now()
    process = os.getpid()
    try:
        start_result = run_start(declaration, numbers, formula)
        end_if_forked(process)
    except (Exception, SystemExit) as error:
        end_if_forked(process, error)
        raise UserCodeError(f"{failed}: {_blame(_places(declaration, error), error)}") from error
    if declaration.constants_now() != constants:
        place = _place_of(declaration, "start")
        cause = "start changed a global that the other methods read, and they would not see it. Fill a field instead."
        raise UserCodeError(f"{failed}: {place[0]}, line {place[1]}: {cause}")
    return start_result


class Plugin:
    def __init__(
        self,
        declaration: Declaration,
        numbers: Mapping[str, Scalar],
        variables: int,
        start_result: StartResult | None,
        plain: bool = False,
        surroundings: Surroundings = nullcontext,
    ) -> None:
        """`plain` runs the methods as Python. They run within `surroundings()`."""
        self.declaration, self.surroundings = declaration, surroundings
        self.charged = start_result.charged if start_result else 0
        self.plain = plain or not is_compiling()
        self.memory = new_memory(declaration, numbers, variables, start_result)
        self.instance = instance_on(declaration, self.memory, variables)
        self.failure: UserCodeError | Stopped | None = None
        self._places: list[Place] = []  # on the way to an exception
        self._error: BaseException | None = None  # what a method raised
        self._stopped = False

    def attach(self, s: State, names: NDArray[np.int32]) -> None:
        self.s, own = s, s.own
        own.names.load(names)
        own.variables.load(np.concatenate([[0], np.argsort(names)]))
        own.literals.reserve(len(names))
        own.charged, own.callbacks.memory = self.charged, self.memory.address
        if self.plain:
            # Compiled code holds only their addresses, so this keeps them alive.
            self._callbacks = {name: self._callback(name) for name in self.declaration.callbacks}
            addresses = {name: ctypes.cast(one, ctypes.c_void_p).value or 0 for name, one in self._callbacks.items()}
        else:
            addresses = compiled_callbacks(self.declaration)
        for name, address in addresses.items():
            setattr(own.callbacks, name, address)

    def serve(self, search: Callable[[], object], budget: Budget) -> None:
        """Let the search call the methods for one slice. If one fails, `raise_failure` will say how."""
        self._budget, self._pause_at = budget, time.perf_counter() + SLICE_SECONDS
        self._places.clear()
        self._process = os.getpid()
        with self.surroundings():
            if self.plain:
                try:
                    call_stoppably(search)
                except Stopped:
                    self._stopped = True
            else:
                with guarded_by(Guard(self._must_stop, self._note_place)):
                    search()
        if self._stopped or self.s.own.callbacks.raised.status != OK:
            self.failure = self._explain()

    def raise_failure(self) -> None:
        """A method that was broken off has left its work half done, so the search cannot go on, now or later."""
        if self.failure:
            raise self.failure

    def dump(self) -> Any:
        if self.failure:
            raise OptionError(f"The heuristic {self.declaration.name} was broken off, so there is no state to keep.")
        return program_digest(self.declaration), self.memory.dump()

    def load(self, dumped: Any) -> None:
        if not dumped or dumped[0] != program_digest(self.declaration):
            raise OptionError("This snapshot was taken under another heuristic, or under none.")
        self.memory.load(dumped[1])
        self.failure, self._error, self._stopped = None, None, False
        self.s.own.callbacks.raised.status = OK

    def _callback(self, name: str) -> Any:
        """A callback in plain Python. No exception may leave it, since compiled code is its caller."""
        frozen, callback = name == "polarity", CALLBACKS[name]
        instance = instance_on(self.declaration, self.memory, self.s.variables, frozen=frozen)
        search = Search(self.s, frozen)
        heuristic = _Answering(instance, name) if name in QUESTIONS else instance

        def call(result: Any, exception: int, memory: int, state: int, argument: int) -> int:
            try:
                result[0] = callback(heuristic, search, argument)
                self._pause_if_due()
            except BaseException as error:
                end_if_forked(self._process, error)
                self._error = error
                self._places = _places(self.declaration, error) or [_place_of(self.declaration, name)]
                self._budget.steps = 0
                return RAISED
            return OK

        return Callback(call)

    def _pause_if_due(self) -> None:
        if time.perf_counter() >= self._pause_at:
            self._budget.steps = 0

    def _must_stop(self) -> bool:
        self._pause_if_due()
        self._stopped |= is_overdue()
        return self._stopped

    def _note_place(self, function: int, line: int) -> None:
        code = list(self.declaration.graph.reads)[function].__code__
        self._places.insert(0, (code.co_filename, code.co_firstlineno + line))
        self._budget.steps = 0

    def _explain(self) -> UserCodeError | Stopped:
        name, error = self.declaration.name, self._error
        if self._stopped:
            place = "".join(f" ({file}, line {line})" for file, line in self._places[-1:])
            return Stopped(f"The heuristic {name}{place} was still running, and was stopped.")
        if not self.plain:
            prepare([raise_again])
            try:
                raise_again(self.s.own.callbacks.raised)
            except BaseException as raised:
                error = raised
        failure = UserCodeError(
            f"The heuristic {name} failed at conflict {self.s.stats.conflicts:,}: {_blame(self._places, error)}"
        )
        failure.__cause__ = error
        return failure


class _Answering:
    """Checks in plain Python what the compiler checks otherwise: that a question is answered with True or False."""

    def __init__(self, instance: Any, name: str) -> None:
        method = getattr(instance, name)

        def ask(*arguments: Any) -> Any:
            if not isinstance(answer := method(*arguments), bool | np.bool_):
                raise TypeError(f"{name} must return True or False, not {answer!r:.40}")
            return answer

        setattr(self, name, ask)


def _place_of(declaration: Declaration, method: str) -> Place:
    code = declaration.members[method].__code__
    return code.co_filename, code.co_firstlineno


def _places(declaration: Declaration, error: BaseException) -> list[Place]:
    """The user's own lines in a traceback."""
    return [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_code.co_filename in declaration.files
    ]


def _blame(places: list[Place], error: BaseException | None) -> str:
    """The error, after the last line of each of the user's files on the way to it."""
    text = " ".join(str(error).split())[:300]
    return ": ".join([*(f"{file}, line {line}" for file, line in dict(places).items()), type(error).__name__, text])
