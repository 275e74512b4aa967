"""Proxies: what users' compiled code holds in place of a struct.

A proxy is the struct's pointer under another type, which offers only checked methods and properties. Those are
written once, and serve plain Python too. Through a frozen proxy nothing can be changed.
"""

import inspect
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import wraps
from typing import Any, ClassVar, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_untracked
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global, signature
from numba.extending import lower_builtin, lower_getattr_generic, lower_setattr_generic, register_model, type_callable
from numba.np.arrayobj import make_array, populate_array
from numpy.typing import NDArray

from solver.compiling.kernels import KERNEL, make_callable_from_kernels
from solver.compiling.lowering import WORD, PointerModel, SpanType, StructType, numba_type
from solver.compiling.structs import Span, Struct
from solver.compiling.users.complaints import RECURSION, Complaint, UncompilableError, in_words

F = TypeVar("F", bound=Callable[..., Any])

# Unlike kernels, this code may allocate, which it needs for arrays and for exceptions that hold numbers.
ALLOCATING = KERNEL | {"_nrt": True, "forceinline": True}
FROZEN = "polarity may change no field and bump nothing, since probes call it too"
OPERATORS: dict[Any, str] = {operator.getitem: "_get", operator.setitem: "_set", len: "_len"}


class Proxy:
    """Compiled code gets a subclass's own methods and properties. `_get`, `_set` and `_len` stand for `[]` and len."""

    struct: ClassVar[type[Struct]]
    label: ClassVar[str]  # what messages call it

    def __init__(self, inner: Any, frozen: bool = False) -> None:
        self._inner, self._frozen = inner, frozen

    def __init_subclass__(cls) -> None:
        type_callable(cls)(lambda context: lambda inner: ProxyType(shape_of(cls), False))
        lower_builtin(cls, StructType)(lambda context, builder, sig, args: args[0])


def changing(method: F) -> F:
    """Marks a method that a frozen proxy refuses."""

    @wraps(method)
    def checked(self: Proxy, *arguments: Any, **named: Any) -> Any:
        if self._frozen:
            raise TypeError(FROZEN)
        return method(self, *arguments, **named)

    return cast(F, checked)


def raising(function: F) -> F:
    """A kernel for proxies that raises an exception with numbers in it."""
    make_callable_from_kernels(function, ALLOCATING | {"forceinline": False})
    return function


class IntArray(np.ndarray):
    """An array whose items come out as Python's ints, which never wrap around, and not as NumPy's."""

    def __getitem__(self, index: Any) -> Any:
        return _as_int(super().__getitem__(index))

    def __iter__(self) -> Any:
        return map(_as_int, super().__iter__())

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """NumPy passes what it computes from this array through here, such as its sum."""
        return _as_int(array[()]) if array.ndim == 0 else array.view(IntArray)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _as_int(item: Any) -> Any:
    return int(item) if isinstance(item, np.int64) else item


def as_array(items: Span[int]) -> NDArray[np.int64]:
    """A span of `Longs` as an array that cannot be written to."""
    array = np.array(items._items).view(IntArray)
    array.flags.writeable = False
    return array


@dataclass
class Shape:
    """All that compiled code can do with a proxy. Methods and properties are Numba's dispatchers."""

    name: str  # shapes of one name are alike
    label: str
    struct: type[Struct]
    methods: Mapping[str, Any] = field(default_factory=dict)
    properties: Mapping[str, Any] = field(default_factory=dict)
    changing: frozenset[str] = frozenset()  # of the methods
    static: frozenset[str] = frozenset()  # of the methods: those that take no `self`
    answering: frozenset[str] = frozenset()  # of the methods: those that must return a bool
    constants: Mapping[str, Any] = field(default_factory=dict)
    fields: Mapping[str, type] = field(default_factory=dict)  # numbers and proxies; see `slot`
    strict: bool = False  # arguments must fit the annotations


def slot(name: str) -> str:
    """Where a shape's struct keeps a field. The prefix sets it apart from what every struct has, such as `width`."""
    return f"own_{name}"


_shapes: dict[type, Shape] = {}


def shape_of(kind: type[Proxy]) -> Shape:
    if kind not in _shapes:
        _shapes[kind] = _read_shape(kind)
    return _shapes[kind]


def _read_shape(kind: type[Proxy]) -> Shape:
    members = {name: item for base in reversed(kind.__mro__) for name, item in vars(base).items() if name[:2] != "__"}
    methods = {name: item for name, item in members.items() if inspect.isfunction(item)}
    compiled = numba.njit(**ALLOCATING)
    return Shape(
        kind.__name__,
        kind.label,
        kind.struct,
        methods={name: compiled(inspect.unwrap(method)) for name, method in methods.items()},
        properties={name: compiled(item.fget) for name, item in members.items() if isinstance(item, property)},
        changing=frozenset(name for name, method in methods.items() if hasattr(method, "__wrapped__")),
        strict=True,
    )


class ProxyType(types.Type):
    def __init__(self, shape: Shape, frozen: bool) -> None:
        self.shape, self.frozen = shape, frozen
        super().__init__(f"{'Frozen' if frozen else ''}{shape.name}")

    def __reduce__(self) -> tuple[Any, ...]:
        """The cache of compiled code needs no more than the name."""
        return types.Opaque, (self.name,)


class MethodType(types.Callable):
    """A proxy's method, bound to it."""

    def __init__(self, proxy: ProxyType, name: str) -> None:
        self.proxy, self.method = proxy, name
        self.function = types.Dispatcher(proxy.shape.methods[name])
        super().__init__(f"{proxy}.{name}")

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        shape, dispatcher = self.proxy.shape, self.function.dispatcher
        if self.proxy.frozen and self.method in shape.changing:
            raise Complaint(FROZEN)
        if any(frame.func_id.func is dispatcher.py_func for frame in context.callstack):
            raise Complaint(RECURSION)
        own = [] if self.method in shape.static else [self.proxy]
        try:
            bound = inspect.signature(dispatcher.py_func).bind(*own, *map(types.unliteral, args), **dict(kws))
        except TypeError as error:
            raise Complaint(f"{self.method}(): {error}") from None
        if shape.strict:
            for name, given in bound.arguments.items():
                bound.arguments[name] = self._fitted(name, given, bound.signature.parameters[name].annotation)
        found = self.function.get_call_type(context, bound.args, bound.kwargs)
        if self.method in shape.answering and not isinstance(found.return_type, types.Boolean):
            code, text = dispatcher.py_func.__code__, f"must return True or False, not {in_words(found.return_type)}"
            raise UncompilableError(code.co_filename, code.co_firstlineno, f"{self.method} {text}")
        return found.as_method() if own else found

    def _fitted(self, name: str, given: Any, wanted: Any) -> Any:
        if wanted is int and not isinstance(given, types.Integer):
            hint = ". Use int(...), or a field of Integers" if isinstance(given, types.Float) else ""
            raise Complaint(f"the {name} must be a whole number, not {in_words(given)}{hint}")
        if wanted is float and not isinstance(given, types.Integer | types.Float | types.Boolean):
            raise Complaint(f"the {name} must be a number, not {in_words(given)}")
        return numba_type(wanted) if wanted in (int, float) else given

    def get_call_signatures(self) -> Any:
        return (), False

    def get_impl_key(self, sig: Any) -> Any:
        return self.function.get_impl_key(sig)


register_model(ProxyType)(PointerModel)
register_model(MethodType)(PointerModel)


@infer_getattr
class Members(AttributeTemplate):
    key = ProxyType

    def generic_resolve(self, proxy: ProxyType, name: str) -> Any:
        shape = proxy.shape
        if kind := shape.fields.get(name):
            return ProxyType(shape_of(kind), proxy.frozen) if issubclass(kind, Proxy) else numba_type(kind)
        if name in shape.methods:
            return MethodType(proxy, name)
        if name in shape.properties:
            return _getter(proxy, name, self.context)[1].return_type
        if name in shape.constants:
            if not isinstance(shape.constants[name], int | float | str | tuple | np.ndarray | np.generic):
                raise Complaint(f"compiled code cannot use {name}. Make it a number, a tuple or a NumPy array")
            if type(shape.constants[name]) is int:  # as a global is, so that it can be a mask
                return self.context.resolve_value_type_prefer_literal(shape.constants[name])
            return self.context.resolve_value_type(shape.constants[name])
        if name == "_inner":
            return numba_type(shape.struct)
        known = [key for key in (*shape.fields, *shape.properties, *shape.methods, *shape.constants) if key[0] != "_"]
        raise Complaint(lacking(shape.label, name, known))


def lacking(label: str, name: str, known: list[str], noun: str = "") -> str:
    if nearest := get_close_matches(name, known, n=1):
        return f"{label} has no {noun}{name!r}. Did you mean {nearest[0]!r}?"
    return f"{label} has no {noun}{name!r}" + (f". It has: {', '.join(known)}" if known else "")


def _getter(proxy: ProxyType, name: str, typing: Any) -> tuple[Any, Any]:
    function = types.Dispatcher(proxy.shape.properties[name])
    return function, function.get_call_type(typing, (proxy,), {})


@lower_getattr_generic(ProxyType)
def _get_member(context: Any, builder: Any, proxy: ProxyType, pointer: Any, name: str) -> Any:
    shape = proxy.shape
    if name in shape.fields:
        struct = numba_type(shape.struct)
        return context.get_getattr(struct, slot(name))(context, builder, struct, pointer, slot(name))
    if name in shape.properties:
        return context.get_function(*_getter(proxy, name, context.typing_context))(builder, [pointer])
    if name in shape.constants:
        value = shape.constants[name]
        return context.get_constant_generic(builder, context.typing_context.resolve_value_type(value), value)
    return pointer


def check_assignment(proxy: ProxyType, name: str, given: Any) -> None:
    """Numba itself would cut 0.5 down to 0 for a field of whole numbers."""
    shape = proxy.shape
    kind = shape.fields.get(name)
    if kind is None:
        hint = f". Declare it as in `{name}: float = 1.0`" if name in shape.constants else ""
        raise Complaint(f"{name} is no field of the heuristic, so it cannot be set{hint}")
    if proxy.frozen:
        raise Complaint(FROZEN)
    if issubclass(kind, Proxy):
        raise Complaint(f"only start can replace all of {name}. Set its items one by one")
    fitting = {bool: types.Boolean, int: types.Boolean | types.Integer, float: types.Boolean | types.Number}[kind]
    if not isinstance(given, fitting) or isinstance(given, types.Complex):
        raise Complaint(f"{name} is declared as {kind.__name__}, so it cannot hold {in_words(given)}")


@lower_setattr_generic(ProxyType)
def _set_field(context: Any, builder: Any, sig: Any, args: Any, name: str) -> None:
    proxy, kind = sig.args
    if kind == types.float64:
        with cgutils.if_unlikely(builder, builder.fcmp_unordered("uno", args[1], args[1])):
            context.call_conv.return_user_exc(builder, ValueError, (f"{name} cannot hold NaN",))
    context.get_setattr(slot(name), signature(types.none, numba_type(proxy.shape.struct), kind))(builder, args)


def _support(function: Any, name: str) -> None:
    """Let an operator on a proxy call its method of this name."""

    def generic(self: Any, args: Any, kws: Any) -> Any:
        if not isinstance(proxy := args[0], ProxyType):
            return None
        if name not in proxy.shape.methods:
            action = {"_get": "be indexed", "_set": "be changed by index", "_len": "be given to len()"}[name]
            raise Complaint(f"{proxy.shape.label} cannot {action}")
        found = MethodType(proxy, name).get_call_type(self.context, args[1:], kws)
        return signature(found.return_type, proxy, *found.args)

    infer_global(function)(type("Template", (AbstractTemplate,), {"generic": generic}))

    @lower_builtin(function, ProxyType, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        return context.get_function(MethodType(sig.args[0], name), sig)(builder, args)


for _function, _name in OPERATORS.items():
    _support(_function, _name)

type_callable(as_array)(lambda context: lambda items: types.Array(types.int64, 1, "C", readonly=True))


@lower_builtin(as_array, SpanType)
def _as_array(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    array = make_array(sig.return_type)(context, builder)
    data, size = (builder.extract_value(args[0], part) for part in (0, 1))
    populate_array(array, data=data, shape=[size], strides=[WORD(8)], itemsize=WORD(8), meminfo=None)
    return impl_ret_untracked(context, builder, sig.return_type, array._getvalue())
