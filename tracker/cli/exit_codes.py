"""The exit codes that all commands share. `track solve` has those of the competitions too, in `answers.py`."""

SUCCESS = 0
FAILURE = 1
WRONG_USAGE = 2


def code_of_signal(number: int) -> int:
    """Return the exit code of a command that this signal has ended, as a shell gives it."""
    return 128 + number
