"""The fields of a heuristic that hold many numbers. Every index is checked, and none counts from the end.

The methods whose names begin with one underscore are compiled too. The others are for plain Python, where `start` may
also index with slices and arrays, and assign a whole field.
"""

import operator
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from solver.compiling.structs import Floats, Longs, Struct
from solver.compiling.users.proxies import FROZEN, Proxy, as_array, changing, raising


class VariableIndexError(IndexError):
    def __str__(self) -> str:
        number, variables = self.args
        hint = ". The variable of a literal is abs(literal)" if number < 0 else ""
        return f"{number} is out of range: variables go from 1 to {variables}{hint}"


class FieldIndexError(IndexError):
    def __str__(self) -> str:
        index, length = self.args
        return f"{index} is out of range: " + (f"it goes from 0 to {length - 1}" if length else "start left it empty")


@raising
def refuse_variable(number: int, variables: int) -> None:
    raise VariableIndexError(number, variables)


@raising
def refuse_index(index: int, length: int) -> None:
    raise FieldIndexError(index, length)


def whole_numbers(given: Any) -> NDArray[np.int64]:
    array = _numbers(given)
    with np.errstate(invalid="ignore"):
        whole = array.astype(np.int64)
    if (wrong := array[whole != array]).size:
        raise ValueError(f"{wrong[0]} is not a whole number of at most 64 bits")
    return whole


def real_numbers(given: Any) -> NDArray[np.float64]:
    array = _numbers(given).astype(np.float64)
    if np.isnan(array).any():
        raise ValueError("a field cannot hold NaN")
    return array


def _numbers(given: Any) -> NDArray[Any]:
    array = np.asarray(list(given) if isinstance(given, Iterator | set) else given)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"a field holds numbers of at most 64 bits, not {given!r:.40}")
    return array


def _flat(array: NDArray[Any]) -> NDArray[Any]:
    if array.ndim != 1:
        raise ValueError(f"this takes one list of numbers, not {'a table' if array.ndim else 'one number'}")
    return array


class Field(Proxy):
    if TYPE_CHECKING:

        def __set__(self, heuristic: Any, given: Any) -> None:
            """Tells type checkers that `start` may assign it whatever `assign` takes."""


class Numbers(Field):
    """What the fields with one index share."""

    struct: ClassVar[type[Struct]] = Floats
    label = "this field"

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int | np.integer):
            return self._get(int(index))
        return self._inner.array[self.__checked(index)].copy()

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, int | np.integer) and isinstance(value, float if self.struct is Floats else int):
            return self._set(int(index), value)
        if self._frozen:
            raise TypeError(FROZEN)
        values = whole_numbers(value) if self.struct is Longs else real_numbers(value)
        self._inner.array[self.__checked(index)] = values

    def __checked(self, index: Any) -> Any:
        if isinstance(index, slice):
            return index
        places = np.asarray(index)
        if places.size and places.dtype.kind not in "iu":
            raise TypeError(f"the index must be a whole number, not {index!r:.40}")
        if places.size:
            self._check(int(places.min()))
            self._check(int(places.max()))
        return places.astype(np.intp)

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        return np.array(self._inner.array, dtype)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._inner.array})"

    def _check(self, index: int) -> None:
        if not 0 <= index < len(self._inner):
            refuse_index(index, len(self._inner))

    def _get(self, index: int) -> Any:
        self._check(index)
        return self._inner[index]

    @changing
    def _set(self, index: int, value: float) -> None:
        self._check(index)
        if value != value:
            raise ValueError("a field cannot hold NaN")
        self._inner[index] = value


class PerVariable(Numbers):
    """A field of a `Heuristic`: a float for each variable, indexed by its DIMACS number.

    `start` may assign one number for all, a sequence with one for each variable in turn, or a dict by variable.

    Example:
        >>> class Weighted(solver.Heuristic):
        ...     weights: solver.PerVariable
        ...
        ...     def start(self, formula):
        ...         self.weights = {3: 0.5}
        >>> heuristic = solver.Solver([[1, 2], [-1, 2, 3]], heuristic=Weighted).heuristic
        >>> heuristic.weights[1], heuristic.weights[3]
        (0.0, 0.5)
    """

    label = "a PerVariable"

    def __iter__(self) -> Iterator[float]:
        raise TypeError("a loop cannot go over a PerVariable. Loop over range(1, variables + 1)")

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        return np.array(self._inner.array[1:], dtype)

    def _check(self, index: int) -> None:
        if not 1 <= index < len(self._inner):
            refuse_variable(index, len(self._inner) - 1)


class Reals(Numbers):
    """A field of a `Heuristic`: a list of floats, indexed from 0. `start` assigns a sequence, which sets its length.

    Example:
        >>> class Decaying(solver.Heuristic):
        ...     factors: solver.Reals
        ...
        ...     def start(self, formula):
        ...         self.factors = [0.5**age for age in range(3)]
        >>> heuristic = solver.Solver([[1, 2], [-1, 2, 3]], heuristic=Decaying).heuristic
        >>> list(heuristic.factors)
        [1.0, 0.5, 0.25]
    """

    def __len__(self) -> int:
        return self._len()

    def __iter__(self) -> Iterator[Any]:
        return iter(self._inner)

    def _len(self) -> int:
        return len(self._inner)


class Integers(Reals):
    """A field of a `Heuristic`: a list of ints, indexed from 0. `start` assigns a sequence, which sets the length.

    Example:
        >>> class Sized(solver.Heuristic):
        ...     sizes: solver.Integers
        ...
        ...     def start(self, formula):
        ...         self.sizes = [len(clause) for clause in formula]
        >>> heuristic = solver.Solver([[1, 2], [-1, 2, 3]], heuristic=Sized).heuristic
        >>> list(heuristic.sizes)
        [2, 3]
    """

    struct = Longs

    @changing
    def _set(self, index: int, value: int) -> None:  # type: ignore[override]
        self._check(index)
        self._inner[index] = value


class TableRows(Struct):
    items: Longs
    ends: Longs  # of each row, in `items`


class Table(Field):
    """A field of a `Heuristic`: rows of whole numbers, of any lengths, which the search can only read.

    `table[i]` is a row, as an array.
    `start` assigns a sequence of rows, or a dict of them by variable. A variable that the dict lacks gets an empty row.

    Example:
        >>> class Knowing(solver.Heuristic):
        ...     clauses: solver.Table
        ...
        ...     def start(self, formula):
        ...         self.clauses = list(formula)
        >>> heuristic = solver.Solver([[1, 2], [-1, 2, 3]], heuristic=Knowing).heuristic
        >>> heuristic.clauses[1].tolist()
        [-1, 2, 3]
    """

    struct = TableRows
    label = "a Table"

    def __getitem__(self, index: int) -> NDArray[np.int64]:
        return self._get(operator.index(index))

    def __setitem__(self, index: int, row: Any) -> None:
        raise TypeError("a Table is assigned as a whole, in start: build a list or a dict of rows first")

    def __len__(self) -> int:
        return self._len()

    def _get(self, index: int) -> NDArray[np.int64]:
        rows = self._inner
        if not 0 <= index < len(rows.ends):
            refuse_index(index, len(rows.ends))
        start = rows.ends[index - 1] if index else 0
        return as_array(rows.items.span(start, rows.ends[index] - start))

    def _len(self) -> int:
        return len(self._inner.ends)


def assign(field: Proxy, given: Any, variables: int) -> None:
    """Replace all that a field holds."""
    if isinstance(field, PerVariable):
        _assign_per_variable(field, given, variables)
    elif isinstance(field, Table):
        _assign_table(field._inner, given, variables)
    else:
        field._inner.load(_flat(whole_numbers(given) if isinstance(field, Integers) else real_numbers(given)))


def _assign_per_variable(field: PerVariable, given: Any, variables: int) -> None:
    if hasattr(given, "keys") and hasattr(given, "items"):  # a dict, or a Series of pandas
        by_variable = dict(given.items())
        field._inner.fill(variables + 1, 0)
        field[list(by_variable)] = list(by_variable.values())
        return
    values = real_numbers(given)
    if values.ndim and len(_flat(values)) not in (variables, variables + 1):  # the longer has a spare place 0
        raise ValueError(f"the formula has {variables} variables, but these are {len(values)} values")
    field._inner.fill(variables + 1, 0)
    field[1:] = values[len(values) - variables :] if values.ndim else values


def _assign_table(rows: TableRows, given: Any, variables: int) -> None:
    if hasattr(given, "columns"):
        raise TypeError("a Table takes a list of rows or a dict of them, not a DataFrame")
    if isinstance(given, Mapping) or hasattr(given, "keys"):
        by_variable = dict(given.items())
        for key in by_variable:
            if not 1 <= operator.index(key) <= variables:
                raise VariableIndexError(key, variables)
        given = [by_variable.get(variable, ()) for variable in range(variables + 1)]
    try:
        listed = [list(row) for row in (given.tolist() if isinstance(given, np.ndarray) else given)]
    except TypeError:
        raise TypeError("a Table takes rows of numbers. For one list of numbers, declare Integers") from None
    rows.items.load(_flat(whole_numbers([item for row in listed for item in row])))
    rows.ends.load(np.cumsum([len(row) for row in listed]))


def contents(field: Proxy) -> list[Any]:
    """What a field holds, as plain lists that `assign` takes."""
    if isinstance(field, Table):
        items, ends = field._inner.items.array.tolist(), field._inner.ends.array.tolist()
        return [items[start:end] for start, end in zip([0, *ends], ends, strict=False)]
    return np.asarray(field).tolist()
