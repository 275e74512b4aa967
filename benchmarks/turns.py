"""Times functions on a machine whose speed drifts: each runs in a process of its own, and they take short turns.

A process is stopped outside its turns, and so is its clock. It may use every core within them.
"""

import multiprocessing
import os
import random
import signal
import time
from collections.abc import Callable, Mapping
from multiprocessing.connection import Connection
from typing import Any, TypeVar

T = TypeVar("T")
TURN = 0.1  # seconds
FORKS = multiprocessing.get_context("fork")


class Player:
    def __init__(self, function: Callable[[], Any]) -> None:
        self.stopped_seconds = FORKS.RawValue("d", 0.0)
        self.answers, sender = FORKS.Pipe(duplex=False)
        self.process: Any = FORKS.Process(target=self._play, args=(function, sender))
        self.process.start()
        sender.close()
        self._stop()

    def _play(self, function: Callable[[], Any], sender: Connection) -> None:
        real_clock = time.perf_counter
        time.perf_counter = lambda: real_clock() - self.stopped_seconds.value  # limits and checkpoints read it too
        sender.send(function())

    def _stop(self) -> None:
        os.kill(self.process.pid, signal.SIGSTOP)
        self.stopped_at = time.perf_counter()

    def take_turn(self) -> bool:
        """Whether it has ended."""
        self.stopped_seconds.value += time.perf_counter() - self.stopped_at
        os.kill(self.process.pid, signal.SIGCONT)
        if self.answers.poll(TURN):
            return True
        self._stop()
        return False


def in_turns(functions: Mapping[str, Callable[[], T]]) -> dict[str, T]:
    """What each function returns. It must time itself, by `time.perf_counter` or `time.process_time`."""
    players, answers = {name: Player(function) for name, function in functions.items()}, {}
    try:
        while waiting := [name for name in players if name not in answers]:
            for name in random.sample(waiting, len(waiting)):
                if players[name].take_turn():
                    answers[name] = players[name].answers.recv()
                    players[name].process.join()
    finally:
        for player in players.values():
            player.process.kill()
    return answers
