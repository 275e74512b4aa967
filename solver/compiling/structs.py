"""Structs and growable vectors that Python and compiled kernels share.

A struct is an annotated class. Its numbers, the headers of its vectors and its nested structs lie in one block of
64-bit words, so a kernel holds it as a bare pointer and counts no references. `lowering.py` tells Numba the layout.
"""

import ctypes
import inspect
from collections.abc import Iterator
from contextlib import suppress
from enum import IntEnum
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

T = TypeVar("T", int, float)
FIRST_CAPACITY = 2048  # items. Room that is never touched costs no memory, and growing calls back into Python.


class Member(NamedTuple):
    offset: int  # in words
    kind: Any


def _scalar(field: Member) -> property:
    offset, kind = field
    view = "_reals" if kind is float else "_words"

    def write(self: "Struct", value: Any) -> None:
        getattr(self, view)[offset] = value if kind is float else int(value)

    return property(lambda self: kind(getattr(self, view)[offset]), write)


def _start_value(field: Member, default: Any, name: str) -> Any:
    """A default, as `load` takes it. An option's stands in its description, and may name a member of an enum."""
    kind, value = field.kind, getattr(default, "default", default)
    if issubclass(kind, Struct):
        return value.dump() if isinstance(value, Struct) else value
    with suppress(KeyError, TypeError, ValueError, OverflowError):
        if issubclass(kind, IntEnum) and isinstance(value, str):
            return kind[value.upper()]
        if kind(value) == value or (kind is float and np.isnan(value)):
            return value
    raise TypeError(f"{name} holds {kind.__name__}, so it cannot start as {value!r}")


class Struct:
    """Fields are `int`, `float`, `bool`, an `IntEnum`, a vector or another struct.

    A field starts at its default, as in `limit: float = 100.0`, or else as zero or empty.
    """

    fields: ClassVar[dict[str, Member]] = {}
    defaults: ClassVar[dict[str, Any]] = {}  # as the class gives them
    width: ClassVar[int] = 0
    _start: ClassVar[dict[str, Any]] = {}

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.fields, cls.defaults, cls._start = dict(cls.fields), dict(cls.defaults), dict(cls._start)
        for name, kind in inspect.get_annotations(cls, eval_str=True).items():
            if not issubclass(kind, Struct | int | float):
                raise TypeError(f"{cls.__name__}.{name}: a struct cannot hold a {kind}")
            cls.fields[name] = Member(cls.width, kind)
            cls.width += kind.width if issubclass(kind, Struct) else 1
        for name, field in cls.fields.items():
            if name in vars(cls):
                cls.defaults[name] = vars(cls)[name]
                cls._start[name] = _start_value(field, cls.defaults[name], f"{cls.__name__}.{name}")
            if not issubclass(field.kind, Struct):
                setattr(cls, name, _scalar(field))

    def __init__(self, memory: NDArray[np.int64] | None = None) -> None:
        memory = np.zeros(self.width, np.int64) if memory is None else memory
        self.address = memory.ctypes.data
        self._words, self._reals = memory.data, memory.view(np.float64).data
        for name, (offset, kind) in self.fields.items():
            if issubclass(kind, Struct):
                setattr(self, name, kind(memory[offset : offset + kind.width]))
        Struct.load(self, self._start)

    def dump(self) -> Any:
        """A deep copy of every field, as nested dictionaries of numbers and arrays."""
        values = {name: getattr(self, name) for name in self.fields}
        return {name: value.dump() if isinstance(value, Struct) else value for name, value in values.items()}

    def load(self, values: Any) -> None:
        """The inverse of `dump`."""
        for name, value in values.items():
            if issubclass(self.fields[name].kind, Struct):
                getattr(self, name).load(value)
            else:
                setattr(self, name, value)


def struct_of(name: str, module: str, fields: dict[str, type]) -> type[Struct]:
    """A struct whose fields are known only at run time. The module must keep it under this name, for the cache."""
    return type(name, (Struct,), {"__module__": module, "__annotations__": fields})


def field_named(struct: Struct, name: str) -> Any:
    """`getattr` for kernels, where the name must be a constant."""
    return getattr(struct, name)


class Span(Generic[T]):
    """A run of a vector's items. It is valid until that vector grows."""

    def __init__(self, items: NDArray[Any]) -> None:
        self._items = items

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: int) -> T:
        return self._items.item(_not_negative(index))

    def __setitem__(self, index: int, value: T) -> None:
        self._items[_not_negative(index)] = value

    def __iter__(self) -> Iterator[T]:
        return (self[index] for index in range(len(self)))


def _not_negative(index: int) -> int:
    if index < 0:
        raise IndexError("kernels do not count from the end")
    return index


@ctypes.CFUNCTYPE(None, ctypes.py_object, ctypes.c_int64)
def _grow_for_kernel(vector: "Vector[Any]", capacity: int) -> None:
    try:
        vector.grow(capacity)
    except MemoryError:
        return  # No exception can cross compiled code; the kernel sees the old capacity and raises its own.


class Vector(Struct, Generic[T]):
    """A growable array. NumPy owns the items; a kernel that needs more room calls back into Python for it."""

    size: int
    capacity: int
    data: int  # the address of the first item
    owner: int  # the address of this Python object
    grower: int  # the address of `_grow_for_kernel`

    dtype = cast("np.dtype[Any]", None)  # an annotation would make it a field

    def __init__(self, memory: NDArray[np.int64] | None = None) -> None:
        super().__init__(memory)
        self.owner = id(self)
        self.grower = ctypes.cast(_grow_for_kernel, ctypes.c_void_p).value or 0
        self.adopt(np.empty(0, self.dtype))

    # These methods work in kernels too, as do len(), indexing and iteration.

    def reserve(self, capacity: int) -> None:
        if capacity > self.capacity:
            self.grow(capacity)

    def resize(self, size: int) -> None:
        """Set the size. New items hold anything."""
        self.reserve(size)
        self.size = size

    def push(self, value: T) -> None:
        self.reserve(self.size + 1)
        self.push_reserved(value)

    def push_reserved(self, value: T) -> None:
        """Push where the room is known to be there."""
        at = self.size
        self.size = at + 1
        self[at] = value

    def pop(self) -> T:
        value = self[self.size - 1]
        self.size -= 1
        return value

    def clear(self) -> None:
        self.size = 0

    def span(self, start: int, size: int) -> Span[T]:
        return Span(self.array[start : start + size])

    def grow(self, capacity: int) -> None:
        size = self.size
        larger = np.empty(max(capacity, 2 * self.capacity, FIRST_CAPACITY), self.dtype)
        larger[:size] = self.array
        self.adopt(larger)
        self.size = size

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: int) -> T:
        return self.array.item(_not_negative(index))

    def __setitem__(self, index: int, value: T) -> None:
        self.array[_not_negative(index)] = value

    def __iter__(self) -> Iterator[T]:
        return iter(self.span(0, self.size))

    # These are for Python alone.

    @property
    def array(self) -> NDArray[Any]:
        """The items as a NumPy view, which goes stale when the vector grows."""
        return self._buffer[: self.size]

    def adopt(self, items: ArrayLike) -> None:
        """Hold these items, without a copy where their type allows."""
        self._buffer = np.ascontiguousarray(items, self.dtype)
        self.data = self._buffer.ctypes.data
        self.size = self.capacity = len(self._buffer)

    def swap(self, other: "Vector[T]") -> None:
        mine, size = self._buffer, self.size
        self.adopt(other._buffer)
        self.size = other.size
        other.adopt(mine)
        other.size = size

    def fill(self, size: int, value: T) -> None:
        self.adopt(np.full(size, value, self.dtype) if value else np.zeros(size, self.dtype))

    def drain(self) -> NDArray[Any]:
        items = self.dump()
        self.clear()
        return items

    def dump(self) -> NDArray[Any]:
        return self.array.copy()

    def load(self, values: Any) -> None:
        self.resize(len(values))
        self.array[:] = values


class Bytes(Vector[int]):
    dtype = np.dtype(np.int8)


class Shorts(Vector[int]):
    dtype = np.dtype(np.int16)


class Ints(Vector[int]):
    dtype = np.dtype(np.int32)


class Longs(Vector[int]):
    dtype = np.dtype(np.int64)


class Singles(Vector[float]):
    dtype = np.dtype(np.float32)


class Floats(Vector[float]):
    dtype = np.dtype(np.float64)


V = TypeVar("V", bound=Vector[Any])


def vector_of(kind: type[V], items: ArrayLike) -> V:
    vector = kind()
    vector.adopt(items)
    return vector
