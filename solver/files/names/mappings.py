"""A formula's names and groups, by variable."""

import hashlib
import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

UNNAMED = "(unnamed)"  # the group of the variables without a name
END = "\x1f"  # ASCII's unit separator, which ends each text in a packed column


def storable(text: str) -> str:
    """Replace the two characters that no name can hold."""
    return re.sub(f"[\0{END}]", "\N{REPLACEMENT CHARACTER}", text)


def packed(texts: Sequence[str]) -> bytes:
    """A million names take a fifth of the memory this way, and reach a worker or the database in one piece."""
    text = END.join(texts) + END if len(texts) else ""
    if text.count(END) > len(texts) or "\0" in text:
        return packed([storable(own) for own in texts])
    return text.encode(errors="replace")


def unpacked(column: bytes) -> list[str]:
    return column.decode().split(END)[:-1]


class Names(Mapping[int, str]):
    """The name of each variable that has one, by its DIMACS number. No two variables share a name."""

    def __init__(self, variables: NDArray[np.int32], packed_names: bytes, packed_groups: bytes = b"") -> None:
        self.variables = variables  # in rising order
        self.packed_names = packed_names
        self.packed_groups = packed_groups  # only if a user's table gave any. An empty text stands for the default.

    @cached_property
    def name_of(self) -> dict[int, str]:
        return dict(zip(self.variables.tolist(), unpacked(self.packed_names), strict=True))

    @cached_property
    def group_of(self) -> dict[int, str]:
        """Each variable's group: by default its name with # for each run of digits, as in the view `variable_names`."""
        defaults = unpacked(re.sub(rb"[0-9]+", b"#", self.packed_names))
        given = unpacked(self.packed_groups) or defaults
        rows = zip(self.variables.tolist(), given, defaults, strict=True)
        return {variable: group or default for variable, group, default in rows}

    @cached_property
    def hash(self) -> int:
        """A hash of the names. It has 52 bits, so that it stays whole where a program reads it as a float."""
        digest = hashlib.sha256(self.variables.astype("<i4").tobytes())
        digest.update(self.packed_names)
        digest.update(self.packed_groups)
        return int(digest.hexdigest()[:13], 16)

    def __getitem__(self, variable: int) -> str:
        return self.name_of[variable]

    def __iter__(self) -> Iterator[int]:
        return iter(self.variables.tolist())

    def __len__(self) -> int:
        return len(self.variables)

    def __repr__(self) -> str:
        return f"<names of {len(self):,} variables>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the names without their dictionaries."""
        return Names, (self.variables, self.packed_names, self.packed_groups)


NO_NAMES = Names(np.empty(0, np.int32), b"")


class VariableGroups(Mapping[int, str]):
    """The group of every variable of a formula, by its DIMACS number."""

    def __init__(self, names: Names, variables: int) -> None:
        self._names, self._variables = names, variables

    def __getitem__(self, variable: int) -> str:
        if not 1 <= variable <= self._variables:
            raise KeyError(variable)
        return self._names.group_of.get(variable, UNNAMED)

    def __iter__(self) -> Iterator[int]:
        return iter(range(1, self._variables + 1))

    def __len__(self) -> int:
        return self._variables
