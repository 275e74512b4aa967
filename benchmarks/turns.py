"""Times functions on a machine whose speed drifts: each runs in a process of its own, and they take short turns.

Outside its turns a process is stopped, with its children and its clock. Within them it may use every core.
"""

import multiprocessing
import os
import random
import signal
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar, cast

K = TypeVar("K")
T = TypeVar("T")
TURN, LONG_TURN = 0.1, 3600.0  # seconds
FORKS = multiprocessing.get_context("fork")


class Player:
    def __init__(self, function: Callable[[], Any]) -> None:
        self.stopped_seconds = FORKS.RawValue("d", 0.0)
        self.answers, sender = FORKS.Pipe(duplex=False)
        self.process = FORKS.Process(target=self._play, args=(function, sender))
        self.process.start()
        self.group = cast(int, self.process.pid)
        os.setpgid(self.group, 0)
        sender.close()
        self._stop()

    def _play(self, function: Callable[[], Any], sender: Connection) -> None:
        os.setpgid(0, 0)  # here too, since either process may come first
        real_clock = time.perf_counter
        time.perf_counter = lambda: real_clock() - self.stopped_seconds.value  # limits and checkpoints read it too
        sender.send(function())

    def _stop(self) -> None:
        os.killpg(self.group, signal.SIGSTOP)
        self.stopped_at = time.perf_counter()

    def take_turn(self, seconds: float) -> bool:
        """Whether it has ended."""
        self.stopped_seconds.value += time.perf_counter() - self.stopped_at
        os.killpg(self.group, signal.SIGCONT)
        if self.answers.poll(seconds):
            return True
        self._stop()
        return False


def in_turns(functions: Mapping[K, Callable[[], T]], turns: float | Mapping[K, float] = TURN) -> dict[K, T]:
    """What each function returns. It must time itself, by `time.perf_counter` or `time.process_time`.

    `turns` are in seconds. A function that is known to take longer can get longer ones, so that all end together.
    """
    players = {name: Player(function) for name, function in functions.items()}
    answers: dict[K, T] = {}
    try:
        while waiting := [name for name in players if name not in answers]:
            for name in random.sample(waiting, len(waiting)):
                if players[name].take_turn(turns[name] if isinstance(turns, Mapping) else turns):
                    answers[name] = players[name].answers.recv()
                    players[name].process.join()
    finally:
        for name in players.keys() - answers.keys():
            with suppress(ProcessLookupError):
                os.killpg(players[name].group, signal.SIGKILL)
    return {name: answers[name] for name in functions}


def alone(function: Callable[[], T]) -> T:
    """In a process of its own, since a later child would start with this one's peak of memory."""
    return in_turns({"": function}, LONG_TURN)[""]
