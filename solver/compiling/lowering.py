"""Teaches Numba the structs, vectors and spans of `structs.py`. No one needs this file to change the solver.

Compared with Numba's own arrays they count no references, never wrap a negative index, read every integer as int64,
and tell LLVM which loads a store cannot affect. `NUMBA_BOUNDSCHECK=1` checks every index.
"""

import operator
import zlib
from collections.abc import Callable
from enum import IntEnum
from functools import cache
from typing import Any

from llvmlite import ir
from numba import config, from_dtype, types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import (
    NativeValue,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload_method,
    register_model,
    typeof_impl,
    unbox,
)

from solver.compiling.structs import Struct, Vector, field_named

WORD = ir.IntType(64)
ADDRESS = WORD.as_pointer()


class StructType(types.Type):
    def __init__(self, kind: type[Struct]) -> None:
        self.kind = kind
        # Cached code is found by the names of its types, and a struct that is put together at run time has no source.
        super().__init__(f"{kind.__module__}.{kind.__qualname__}.{zlib.crc32(' '.join(kind.fields).encode()):x}")


class ItemsType(types.IterableType):
    """What vectors and spans share."""

    stored: Any

    @property
    def item(self) -> Any:
        return types.float64 if isinstance(self.stored, types.Float) else types.int64

    @property
    def iterator_type(self) -> "CursorType":
        return CursorType(SpanType(self.stored))


class VectorType(StructType, ItemsType):
    def __init__(self, kind: type[Vector[Any]]) -> None:
        self.stored = from_dtype(kind.dtype)
        super().__init__(kind)


class SpanType(ItemsType):
    def __init__(self, stored: Any) -> None:
        self.stored = stored
        super().__init__(f"Span[{stored}]")


class CursorType(types.SimpleIteratorType):
    def __init__(self, span: SpanType) -> None:
        self.span = span
        super().__init__(f"Cursor[{span}]", span.item)


def numba_type(kind: type | None) -> Any:
    if kind is None:
        return types.none
    if issubclass(kind, Vector):
        return VectorType(kind)
    if issubclass(kind, Struct):
        return StructType(kind)
    if issubclass(kind, IntEnum):
        return types.IntEnumMember(kind, types.int64)
    return {int: types.int64, float: types.float64, bool: types.boolean}[kind]


typeof_impl.register(Struct)(lambda value, context: numba_type(type(value)))


@register_model(StructType)
@register_model(VectorType)
class PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, ADDRESS)


@register_model(SpanType)
class SpanModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("data", types.CPointer(kind.stored)), ("size", types.int64)])


@register_model(CursorType)
class CursorModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("span", kind.span), ("index", types.EphemeralPointer(types.int64))])


@unbox(StructType)
def _unbox(kind: Any, value: Any, c: Any) -> Any:
    address = c.pyapi.object_getattr_string(value, "address")
    pointer = c.builder.bitcast(c.pyapi.long_as_voidptr(address), ADDRESS)
    c.pyapi.decref(address)
    return NativeValue(pointer)


def _tagged(builder: Any, access: Any, name: str) -> Any:
    """Mark a load or store, so that LLVM knows that accesses under different names never overlap."""
    module = builder.module
    zero = WORD(0)
    node = module.add_metadata([name, module.add_metadata(["gluetrack"]), zero])
    access.set_metadata("tbaa", module.add_metadata([node, node, zero]))
    return access


# Fields


def _field(builder: Any, struct: Any, pointer: Any, name: str, stored: Any) -> Any:
    offset = struct.kind.fields[name].offset
    return builder.bitcast(builder.gep(pointer, [WORD(offset)], inbounds=True), stored.as_pointer())


def _read(builder: Any, struct: Any, pointer: Any, name: str, stored: Any = WORD) -> Any:
    return _tagged(builder, builder.load(_field(builder, struct, pointer, name, stored)), f"{struct}.{name}")


@infer_getattr
class Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: Any, name: str) -> Any:
        field = struct.kind.fields.get(name)
        return field and numba_type(field.kind)


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: Any, pointer: Any, name: str) -> Any:
    kind = struct.kind.fields[name].kind
    if issubclass(kind, Struct):
        return _field(builder, struct, pointer, name, WORD)
    value = _read(builder, struct, pointer, name, ir.DoubleType() if kind is float else WORD)
    return builder.icmp_signed("!=", value, WORD(0)) if kind is bool else value


@infer_global(field_named)
class FieldByName(AbstractTemplate):
    prefer_literal = True

    def generic(self, args: Any, kws: Any) -> Any:
        if len(args) == 2 and isinstance(args[0], StructType) and isinstance(args[1], types.StringLiteral):
            return signature(numba_type(args[0].kind.fields[args[1].literal_value].kind), *args)
        return None


@lower_builtin(field_named, StructType, types.StringLiteral)
def _get_field_by_name(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return _get_field(context, builder, sig.args[0], args[0], sig.args[1].literal_value)


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    struct = sig.args[0]
    kind = struct.kind.fields[name].kind
    if issubclass(kind, Struct):
        raise TypeError(f"{struct}.{name} lies inside its struct and cannot be replaced")
    value = context.cast(builder, args[1], sig.args[1], numba_type(kind))
    value = builder.zext(value, WORD) if kind is bool else value
    _tagged(builder, builder.store(value, _field(builder, struct, args[0], name, value.type)), f"{struct}.{name}")


# Items


def data_and_size(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, Any]:
    if isinstance(kind, SpanType):
        return builder.extract_value(value, 0), builder.extract_value(value, 1)
    pointer = context.get_data_type(kind.stored).as_pointer()
    return _read(builder, kind, value, "data", pointer), _read(builder, kind, value, "size")


def _check(context: Any, builder: Any, relation: str, index: Any, size: Any) -> None:
    if config.BOUNDSCHECK:
        with cgutils.if_unlikely(builder, builder.not_(builder.icmp_unsigned(relation, index, size))):
            context.call_conv.return_user_exc(builder, IndexError, ("index is out of bounds",))


def _item_pointer(context: Any, builder: Any, kind: Any, value: Any, index: Any) -> Any:
    data, size = data_and_size(context, builder, kind, value)
    _check(context, builder, "<", index, size)
    if config.BOUNDSCHECK and isinstance(kind, VectorType):
        _check(context, builder, "<", index, _read(builder, kind, value, "capacity"))
    return builder.gep(data, [index], inbounds=True)


def _load_item(context: Any, builder: Any, kind: Any, pointer: Any) -> Any:
    return context.cast(builder, _tagged(builder, builder.load(pointer), str(kind.stored)), kind.stored, kind.item)


def _span(context: Any, builder: Any, stored: Any, data: Any, size: Any) -> Any:
    span = cgutils.create_struct_proxy(SpanType(stored))(context, builder)
    span.data, span.size = data, size
    return span._getvalue()


def _typed(function: Callable[..., Any], rule: Callable[[Any], Any]) -> None:
    """Give a built-in function a signature on vectors and spans."""

    def generic(self: Any, args: Any, kws: Any) -> Any:
        indexed_by_number = len(args) < 2 or isinstance(args[1], types.Integer | types.IntEnumMember)
        return rule(args[0]) if isinstance(args[0], ItemsType) and indexed_by_number else None

    infer_global(function)(type("Template", (AbstractTemplate,), {"generic": generic}))


_typed(len, lambda items: signature(types.int64, items))
_typed(operator.getitem, lambda items: signature(items.item, items, types.int64))
_typed(operator.setitem, lambda items: signature(types.none, items, types.int64, items.item))


@lower_builtin(len, ItemsType)
def _len(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return data_and_size(context, builder, sig.args[0], args[0])[1]


@lower_builtin(operator.getitem, ItemsType, types.int64)
def _getitem(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return _load_item(context, builder, sig.args[0], _item_pointer(context, builder, sig.args[0], *args))


@lower_builtin(operator.setitem, ItemsType, types.int64, types.Number)
def _setitem(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind = sig.args[0]
    value = context.cast(builder, args[2], kind.item, kind.stored)
    _tagged(builder, builder.store(value, _item_pointer(context, builder, kind, *args[:2])), str(kind.stored))
    return context.get_dummy_value()


@lower_builtin("getiter", ItemsType)
def _iterate(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind = sig.args[0]
    cursor = cgutils.create_struct_proxy(sig.return_type)(context, builder)
    cursor.span = _span(context, builder, kind.stored, *data_and_size(context, builder, kind, args[0]))
    cursor.index = cgutils.alloca_once_value(builder, WORD(0))
    return cursor._getvalue()


@lower_builtin("iternext", CursorType)
@iternext_impl(RefType.UNTRACKED)
def _next(context: Any, builder: Any, sig: Any, args: Any, result: Any) -> None:
    kind = sig.args[0].span
    cursor = cgutils.create_struct_proxy(sig.args[0])(context, builder, value=args[0])
    data, size = data_and_size(context, builder, kind, cursor.span)
    index = builder.load(cursor.index)
    more = builder.icmp_signed("<", index, size)
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(_load_item(context, builder, kind, builder.gep(data, [index], inbounds=True)))
        builder.store(builder.add(index, WORD(1), flags=["nsw"]), cursor.index)


# Methods


@infer_getattr
class Methods(AttributeTemplate):
    key = VectorType

    def generic_resolve(self, vector: Any, name: str) -> Any:
        result, arguments = {"span": (SpanType(vector.stored), 2), "grow": (types.none, 1)}.get(name, (None, 0))
        if result is None:
            return None
        return types.BoundFunction(_method_template(name, result, arguments), vector)


@cache
def _method_template(name: str, result: Any, arguments: int) -> type:
    def generic(self: Any, args: Any, kws: Any) -> Any:
        return signature(result, *[types.int64] * arguments, recvr=self.this)

    return type("Template", (AbstractTemplate,), {"key": f"Vector.{name}", "generic": generic})


@lower_builtin("Vector.span", VectorType, types.int64, types.int64)
def _make_span(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    vector, start, length = args
    data, size = data_and_size(context, builder, sig.args[0], vector)
    _check(context, builder, "<=", start, size)
    _check(context, builder, "<=", length, builder.sub(size, start))
    return _span(context, builder, sig.args[0].stored, builder.gep(data, [start], inbounds=True), length)


@lower_builtin("Vector.grow", VectorType, types.int64)
def _grow(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    kind, (vector, capacity) = sig.args[0], args
    grower = _read(builder, kind, vector, "grower", ir.FunctionType(ir.VoidType(), [WORD, WORD]).as_pointer())
    builder.call(grower, [_read(builder, kind, vector, "owner"), capacity])
    with cgutils.if_unlikely(builder, builder.icmp_signed("<", _read(builder, kind, vector, "capacity"), capacity)):
        context.call_conv.return_user_exc(builder, MemoryError, ("out of memory",))
    return context.get_dummy_value()


def share_methods(options: dict[str, Any]) -> None:
    """Compile the methods of `Vector` that are plain Python."""
    for method in (Vector.reserve, Vector.resize, Vector.push, Vector.push_reserved, Vector.pop, Vector.clear):
        overload_method(VectorType, method.__name__, jit_options=options, strict=False)(_always(method))


def _always(function: Callable[..., Any]) -> Callable[..., Any]:
    def choose(*args: Any) -> Any:
        return function

    choose.__wrapped__ = function  # type: ignore[attr-defined]  # Numba reads the signature from it
    return choose
