"""The type and the machine code of one operation on numbers in users' code: its shortcuts, and then Python."""

import math
import operator
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import product
from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils
from numba.extending import lower_cast

from solver.compiling.users.asking import ask_python
from solver.compiling.users.complaints import Complaint
from solver.compiling.users.kinds import (
    PYTHONS,
    Either,
    Number,
    cases,
    class_of,
    either,
    fits,
    kind_of,
    kinds_of,
    native,
    packed,
    united,
)
from solver.compiling.users.operations import COMPARISONS, OPERATIONS, VARIANTS, WRAPPING, negative_power, unchanged

POWERS = (operator.pow, pow)
ROUNDED_ONCE = (operator.add, operator.sub, operator.mul, operator.truediv)
CHOICES = {min: operator.lt, max: operator.gt}
FUNCTIONS = {*OPERATIONS, *CHOICES, divmod, math.frexp}


def result_type(function: Any, operands: Sequence[Any]) -> Any:
    """The type that one of `FUNCTIONS` returns on numbers of these types."""
    if function in CHOICES and len(operands) > 1:
        return reduce(united, operands)
    if function is divmod:
        return types.Tuple([result_type(part, operands) for part in (operator.floordiv, operator.mod)])
    if function is math.frexp:  # Numba's exponent has 32 bits
        return types.Tuple([types.float64, types.int64])
    choices = list(product(*map(kinds_of, operands)))
    kinds = {kind for choice in choices if (kind := _result_kind(function, choice))}
    if not kinds:
        shown = f"{function.__name__.rstrip('_')}({', '.join(map(str, operands))})"
        raise Complaint(f"{shown} cannot be compiled for these types")
    if function in POWERS and len(operands) == 2 and types.int64 in kinds and _may_be_negative(operands[1]):
        kinds.add(types.float64)
    return either(kinds, _result_kind(function, tuple(types.unliteral(native(operand)) for operand in operands)))


def _may_be_negative(given: Any) -> bool:
    return given.literal_value < 0 if isinstance(given, types.Literal) else types.int64 in kinds_of(given)


@cache
def _result_kind(function: Any, kinds: tuple[Any, ...]) -> Any:
    """Python tells it, by an example. None if it refuses such operands."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return kind_of(function(*(class_of(kind)(1) for kind in kinds)))
    except (ValueError, ZeroDivisionError):  # as in math.atanh(1)
        return types.float64
    except TypeError:
        return None


@dataclass
class Operation:
    """Emits the code for one of `FUNCTIONS`."""

    context: Any
    builder: Any
    function: Any
    from_numpy: Sequence[bool]  # for each operand, whether plain Python may have one of NumPy's scalars there
    may_wrap: bool = False  # only the result's lowest 64 bits matter

    def emit(self, operands: Sequence[Number], result: Any) -> Any:
        """Returns a value of the type `result`."""
        context, builder = self.context, self.builder
        if self.function in CHOICES:
            return self._choose(operands, result)
        if self.function is math.frexp:
            parts = call(context, builder, math.frexp, self._all_as(operands, types.float64))
            return cast(context, builder, parts, result).value
        if self.function is divmod:
            quotient = replace(self, function=operator.floordiv).emit(operands, result[0])
            remainder = replace(self, function=operator.mod).emit(operands, result[1])
            return context.make_tuple(builder, result, [quotient, remainder])
        place = cgutils.alloca_once(builder, context.get_value_type(result))
        end = builder.append_basic_block("computed")
        for case in product(*(list(cases(context, builder, operand)) for operand in operands)):
            conditions, numbers = zip(*case, strict=True)
            with builder.if_then(reduce(builder.and_, conditions)):
                for is_sure, number in self._shortcuts(numbers, result):
                    with builder.if_then(is_sure, likely=True):
                        builder.store(cast(context, builder, number, result).value, place)
                        builder.branch(end)
        builder.store(ask_python(context, builder, self.function, operands, self.from_numpy, result), place)
        builder.branch(end)
        builder.position_at_end(end)
        return builder.load(place)

    def _choose(self, operands: Sequence[Number], result: Any) -> Any:
        """Emit `min` or `max`. As Python does, it keeps the earlier operand unless the later is better."""
        comparison = replace(self, function=CHOICES[self.function], from_numpy=[any(self.from_numpy)] * 2)
        best, *others = self._all_as(operands, result)
        for other in others:
            is_better = comparison.emit([other, best], types.boolean)
            best = Number(result, self.builder.select(is_better, other.value, best.value))
        return best.value

    def _shortcuts(self, numbers: Sequence[Number], result: Any) -> Iterator[tuple[Any, Number]]:
        """Emits each shortcut for numbers of known kinds. Yields the condition that it was right, and its result."""
        context, builder, function = self.context, self.builder, self.function
        kinds = tuple(number.type for number in numbers)
        wanted = result if function is unchanged else _result_kind(function, kinds)
        if wanted is None or self._is_in_doubt(kinds):
            return
        if self._wraps(kinds, wanted):
            is_sure, found = self._apply(WRAPPING[function], self._all_as(numbers, types.uint64))
            yield is_sure, cast(context, builder, found, wanted)
            return
        all_fit, widened = self._converted(numbers)
        shortcuts = VARIANTS.get((function, len(kinds)), OPERATIONS[function])
        listed = shortcuts.for_floats if isinstance(widened[0].type, types.Float) else shortcuts.for_ints
        for shortcut in listed:
            is_sure, found = self._apply(shortcut, widened)
            is_sure = builder.and_(all_fit, is_sure)
            if shortcut is not negative_power:
                is_sure = builder.select(is_sure, fits(context, builder, found, wanted), cgutils.false_bit)
                yield is_sure, cast(context, builder, found, wanted)
            elif wanted == types.int64 and types.float64 in kinds_of(result):
                yield is_sure, found

    def _converted(self, numbers: Sequence[Number]) -> tuple[Any, list[Number]]:
        """The operands in one kind, as shortcuts take them, after the condition that this changes no result."""
        context, builder = self.context, self.builder
        common = from_dtype(np.result_type(*(class_of(number.type)(0) for number in numbers)))
        if common == types.float32 and self.function in (*COMPARISONS, *ROUNDED_ONCE):
            return cgutils.true_bit, self._all_as(numbers, common)
        wide = types.float64 if isinstance(common, types.Float) else types.int64
        widened = self._all_as(numbers, common if common == types.uint64 else wide)
        all_fit = reduce(builder.and_, [fits(context, builder, number, common) for number in numbers])
        if common != types.float64:
            return all_fit, widened
        if self.function not in COMPARISONS:  # Python rounds an int to a float too
            return cgutils.true_bit, widened
        # It compares them exactly, though. That matters only if rounding has made them equal.
        return builder.or_(all_fit, builder.fcmp_unordered("!=", widened[0].value, widened[1].value)), widened

    def _is_in_doubt(self, kinds: tuple[Any, ...]) -> bool:
        """Whether Python and NumPy disagree on such operands, even where nothing overflows."""
        if kinds == (types.uint64,):
            return self.function in (operator.neg, operator.invert)
        may_be_numpys = {kind for kind, flag in zip(kinds, self.from_numpy, strict=True) if flag and kind in PYTHONS}
        if set(kinds) == {types.boolean}:
            return bool(may_be_numpys) and self.function in (operator.add, operator.invert)
        return bool(may_be_numpys) and (types.float32 in kinds or types.uint64 in kinds)

    def _wraps(self, kinds: tuple[Any, ...], wanted: Any) -> bool:
        if self.function not in WRAPPING or wanted not in (types.int64, types.uint64):
            return False
        return self.may_wrap or (types.uint64, True) in zip(kinds, self.from_numpy, strict=True)

    def _all_as(self, numbers: Sequence[Number], kind: Any) -> list[Number]:
        return [cast(self.context, self.builder, number, kind) for number in numbers]

    def _apply(self, shortcut: Any, numbers: list[Number]) -> tuple[Any, Number]:
        """Emits a shortcut. Returns the condition that it has a result, and that result."""
        context, builder = self.context, self.builder
        kinds, values = zip(*numbers, strict=True)
        if shortcut is unchanged:
            return cgutils.true_bit, numbers[0]
        if isinstance(shortcut, str):
            pair = getattr(builder, f"{'s' if kinds[0].signed else 'u'}{shortcut}_with_overflow")(*values)
            return builder.not_(builder.extract_value(pair, 1)), Number(kinds[0], builder.extract_value(pair, 0))
        found = call(context, builder, shortcut, numbers)
        if not isinstance(found.type, types.Optional):
            return cgutils.true_bit, found
        optional = context.make_helper(builder, found.type, found.value)
        return cgutils.as_bool_bit(builder, optional.valid), Number(found.type.type, optional.data)


def cast(context: Any, builder: Any, number: Number, kind: Any) -> Number:
    return Number(kind, context.cast(builder, number.value, number.type, kind))


def call(context: Any, builder: Any, function: Any, arguments: Sequence[Number]) -> Number:
    """Emits a call of a kernel, or of Numba's version of a function."""
    typing = context.typing_context
    callee = typing.resolve_value_type(function)
    signature = typing.resolve_function_type(callee, tuple(argument.type for argument in arguments), {})
    values = [cast(context, builder, *pair).value for pair in zip(arguments, signature.args, strict=True)]
    return Number(signature.return_type, context.get_function(callee, signature)(builder, values))


@lower_cast(Either, types.Integer)
@lower_cast(Either, types.Boolean)
def cast_exactly(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    """Refuses a number that the cast would change."""
    return Operation(context, builder, unchanged, [False]).emit([Number(source, value)], target)


@lower_cast(Either, types.Float)
@lower_cast(Either, types.Complex)
def _cast_to_float(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    result = context.get_constant_null(target)
    for has_kind, number in cases(context, builder, Number(source, value)):
        result = builder.select(has_kind, cast(context, builder, number, target).value, result)
    return result


@lower_cast(types.Number, Either)
@lower_cast(types.Boolean, Either)
@lower_cast(types.IntegerLiteral, Either)
@lower_cast(types.BooleanLiteral, Either)
@lower_cast(Either, Either)
def _cast_to_either(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return packed(context, builder, Number(source, value))
