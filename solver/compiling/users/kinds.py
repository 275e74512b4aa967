"""The kinds of numbers in users' compiled code, and `Either`, the type of a number whose kind depends on the path.

Where an int and a float meet in one variable, Numba would make both floats. An `Either` keeps its kind, as in Python.
"""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import box, models, register_model
from numba.np.numpy_support import as_dtype

from solver.compiling.lowering import WORD

PYTHONS = {types.boolean: bool, types.int64: int, types.float64: float}
NUMPYS = ("int8", "int16", "int32", "uint8", "uint16", "uint32", "uint64", "float32")
KINDS = (*PYTHONS, *(getattr(types, name) for name in NUMPYS))  # a kind's place here is its tag


class Either(types.Type):
    """A tag and 64 bits. Numba's own functions and containers get the number converted to the `usual` kind."""

    def __init__(self, kinds: Iterable[Any], usual: Any) -> None:
        self.kinds, self.usual = tuple(sorted(set(kinds), key=KINDS.index)), usual
        super().__init__(" or ".join(map(str, self.kinds)))

    @property
    def key(self) -> Any:
        return self.kinds, self.usual

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Either", (*self.kinds, self.usual)


@register_model(Either)
class EitherModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("tag", types.int64), ("bits", types.int64)])


class Number(NamedTuple):
    """A value in LLVM, with its type in Numba."""

    type: Any
    value: Any


def kinds_of(given: Any) -> tuple[Any, ...]:
    """The kinds that a value of this type can have. It is empty for what is no number."""
    if isinstance(given, Either):
        return given.kinds
    if isinstance(given, types.Type) and types.unliteral(given) in KINDS:
        return (types.unliteral(given),)
    return ()


def numpy_class(kind: Any) -> Any:
    return as_dtype(kind).type


def class_of(kind: Any) -> Any:
    return PYTHONS.get(kind) or numpy_class(kind)


def kind_of(value: Any) -> Any:
    """The kind of a number; or None if compiled code cannot hold it, as with a complex one."""
    return next((kind for kind in KINDS if type(value) in (class_of(kind), numpy_class(kind))), None)


def either(kinds: Iterable[Any], usual: Any = None) -> Any:
    """The simplest type that holds all these kinds."""
    distinct = set(kinds)
    if distinct == {types.boolean, types.int64}:
        return types.int64
    if len(distinct) == 1:
        return distinct.pop()
    return Either(distinct, usual or cpu_target.typing_context.unify_types(*sorted(distinct, key=KINDS.index)))


def united(first: Any, second: Any) -> Any:
    """The type of a variable that gets numbers of both types."""
    usual = cpu_target.typing_context.unify_types(native(first), native(second))
    return either(kinds_of(first) + kinds_of(second), types.unliteral(usual))


def native(given: Any) -> Any:
    """The nearest type that Numba's own functions know."""
    if isinstance(given, Either):
        return given.usual
    if isinstance(given, types.Optional):
        return types.Optional(native(given.type))
    if isinstance(given, types.DictType) and native(given.keyvalue_type) != given.keyvalue_type:
        return types.DictType(native(given.key_type), native(given.value_type))
    if isinstance(given, types.BaseTuple) and (items := tuple(map(native, given))) != tuple(given):
        return types.BaseTuple.from_types(items, getattr(given, "instance_class", None))
    return given


def bounds(kind: Any) -> tuple[int, int]:
    """The least and the greatest of the whole numbers that a kind holds without a gap."""
    if isinstance(kind, types.Float):
        greatest = 2 ** (np.finfo(numpy_class(kind)).nmant + 1)
        return -greatest, greatest
    return (0, 1) if kind == types.boolean else (kind.minval, kind.maxval)


def fits(context: Any, builder: Any, number: Number, kind: Any) -> Any:
    """A condition under which the number keeps its value as one of this kind."""
    source, value = number
    if source in (kind, types.boolean):
        return cgutils.true_bit
    least, greatest = bounds(kind)
    if isinstance(source, types.Integer):
        compare = builder.icmp_signed if source.signed else builder.icmp_unsigned
        is_above = compare(">=", value, value.type(max(least, source.minval)))
        return builder.and_(is_above, compare("<=", value, value.type(min(greatest, source.maxval))))
    there_and_back = context.cast(builder, context.cast(builder, value, source, kind), kind, source)
    is_same = builder.fcmp_ordered("==", value, there_and_back)
    if isinstance(kind, types.Float):
        return is_same
    is_above = builder.fcmp_ordered(">=", value, value.type(least))
    is_within = builder.and_(is_above, builder.fcmp_ordered("<", value, value.type(greatest + 1)))
    return builder.select(is_within, is_same, cgutils.false_bit)  # outside, LLVM leaves `is_same` undefined


def packed(context: Any, builder: Any, number: Number) -> Any:
    """The number as any `Either` holds it."""
    if isinstance(number.type, Either):
        return number.value
    kind = types.unliteral(number.type)
    wide = context.cast(builder, number.value, number.type, _wide(kind))
    return cgutils.make_anonymous_struct(builder, [WORD(KINDS.index(kind)), builder.bitcast(wide, WORD)])


def unpacked(context: Any, builder: Any, pair: Any, kind: Any) -> Any:
    wide = builder.bitcast(builder.extract_value(pair, 1), context.get_value_type(_wide(kind)))
    return context.cast(builder, wide, _wide(kind), kind)


def _wide(kind: Any) -> Any:
    return types.float64 if isinstance(kind, types.Float) else types.int64


def cases(context: Any, builder: Any, number: Number) -> Iterator[tuple[Any, Number]]:
    """Yield, for each kind that the number can have, the condition that it has that kind and its value then."""
    if not isinstance(number.type, Either):
        yield cgutils.true_bit, Number(types.unliteral(number.type), number.value)
        return
    for kind in number.type.kinds:
        has_it = builder.icmp_signed("==", builder.extract_value(number.value, 0), WORD(KINDS.index(kind)))
        yield has_it, Number(kind, unpacked(context, builder, number.value, kind))


@box(Either)
def _box(given: Either, value: Any, c: Any) -> Any:
    """Turn an `Either` into a Python object, for `print` and for the arguments of an exception."""
    place = cgutils.alloca_once(c.builder, c.pyapi.pyobj)
    for has_kind, number in cases(c.context, c.builder, Number(given, value)):
        with c.builder.if_then(has_kind):
            c.builder.store(c.box(*number), place)
    return c.builder.load(place)
