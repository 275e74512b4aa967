"""`~` in a path, as `queries/home.py` has it. The solver imports no sibling."""

import os


def expanded(path: str | os.PathLike[str]) -> str:
    """Put the home folder in place of a leading `~` or `~user`, unless a file really has this name."""
    if os.path.lexists(path):
        return os.fspath(path)
    return os.path.expanduser(path)  # noqa: PTH111 (pathlib's raises for an unknown user)
