"""Keeps the arrays that a heuristic reads as they were when its job was made.

A job compiles its heuristic only when it is first used. Until then its declaration holds on to the values of the
globals, so to bind a global anew changes nothing. But an array can change in place, and so is copied.
"""

from typing import Any

import numpy as np

from solver.compiling.inspection import Read
from solver.plugins.declaration import Declaration, made_from

LARGEST_COPY = 10**6  # bytes, as in Numba. If a larger array changes before it is compiled, the job is refused.


def freeze_arrays(declaration: Declaration) -> None:
    """Let the methods that are to be compiled read private copies of the arrays among their globals and constants."""
    graph = declaration.graph
    graph.members = {name: _frozen(value) for name, value in graph.members.items()}
    for function, reads in graph.reads.items():
        graph.reads[function] = [_frozen_read(read) for read in reads]
    declaration.reads_digest, _ = made_from(graph)  # a copy may have other strides


def _frozen_read(read: Read) -> Read:
    value = _frozen(read.value)
    if read.root is read.value:
        return read._replace(root=value, value=value)
    return read._replace(value=value)


def _frozen(value: Any) -> Any:
    """Return a copy of an array, or of a tuple that holds arrays. Return any other value itself."""
    if isinstance(value, np.ndarray) and value.nbytes <= LARGEST_COPY:
        return value.copy(order="K")
    if isinstance(value, tuple):
        items = [_frozen(item) for item in value]
        if any(item is not original for item, original in zip(items, value, strict=True)):
            return tuple.__new__(type(value), items)  # it may be a named tuple
    return value
