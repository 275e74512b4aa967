"""Makes the arithmetic in users' compiled code Python's: each operation gives Python's result, or raises.

Numba's typing and its lowering hand every operation on numbers to `computing.py`. All else stays Numba's.
"""

import operator
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
from numba import from_dtype, types
from numba.core import cgutils, ir, utils
from numba.core.compiler_machinery import register_pass
from numba.core.imputils import impl_ret_borrowed
from numba.core.ir_utils import build_definitions, get_definition, guard
from numba.core.lowering import Lower
from numba.core.typed_passes import NopythonTypeInference
from numba.core.typing.templates import signature
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

from solver.compiling.users.asking import pass_on_refusal
from solver.compiling.users.complaints import Complaint
from solver.compiling.users.computing import (
    CHOICES,
    FUNCTIONS,
    POWERS,
    Operation,
    call,
    cast,
    cast_exactly,
    result_type,
)
from solver.compiling.users.flows import is_mask, made_by_numpy, masked, operator_of
from solver.compiling.users.kinds import PYTHONS, Either, Number, class_of, kinds_of, native, numpy_class, united
from solver.compiling.users.proxies import MethodType, raising
from solver.compiling.users.sums import python_sum
from solver.compiling.users.unset import temporary

IN_PLACE = {
    function: utils.BINOPS_TO_OPERATORS[sign[:-1]] for sign, function in utils.INPLACE_BINOPS_TO_OPERATORS.items()
}
ARRAY_OPERATORS = set(IN_PLACE.values()) - {operator.matmul}


def _function_of(callee: Any) -> Any:
    """The function in Python for which this type of Numba's stands, or None."""
    if isinstance(callee, types.NumberClass) and kinds_of(callee.instance_type):
        return numpy_class(callee.instance_type)
    function = callee.typing_key if isinstance(callee, types.Function) else None
    return IN_PLACE.get(function, function)


def _operand_types(function: Any, given: list[Any]) -> list[Any] | None:
    """The operands' types, if this is an operation on numbers. One that may be None counts, and raises if it is."""
    if function not in (operator.eq, operator.ne, bool, operator.not_):
        given = [kind.type if isinstance(kind, types.Optional) else kind for kind in given]
    least = 2 if function in CHOICES else 1
    return given if function in FUNCTIONS and len(given) >= least and all(map(kinds_of, given)) else None


class PythonTyping:
    """Numba's typing context, but numbers get the types that Python's results have."""

    def __init__(self, context: Any) -> None:
        self.context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self.context, name)

    def unify_pairs(self, first: Any, second: Any) -> Any:
        if kinds_of(first) and kinds_of(second):
            return first if first == second else united(first, second)
        if any(isinstance(kind, types.BaseTuple | types.Optional | types.NoneType) for kind in (first, second)):
            return type(self.context).unify_pairs(self, first, second)  # which comes back here for their items
        return self.context.unify_pairs(native(first), native(second))

    def unify_types(self, *kinds: Any) -> Any:
        """Find the common type of the items of a list or a set."""
        return self.context.unify_types(*map(native, kinds))

    def resolve_function_type(self, callee: Any, args: Any, kws: Any) -> Any:
        function, named = _function_of(callee), dict(kws)
        if set(named) <= {"ndigits"} and (operands := _operand_types(function, [*args, *named.values()])):
            return signature(result_type(function, operands), *operands)
        if function is isinstance and isinstance(args[0], Either):
            raise Complaint(f"compiled code cannot ask for the type of a value that may be {args[0]}")
        if function is range:
            if any(isinstance(kind, types.Float) for kind in args):
                raise Complaint("range takes whole numbers, not a float. Use // or int(...)")
            args = tuple(types.int64 if kinds_of(kind) else kind for kind in args)
        if callee == "getiter" and isinstance(args[0], types.BaseTuple) and args[0] and all(map(kinds_of, args[0])):
            args = (types.UniTuple(reduce(united, args[0], args[0][0]), len(args[0])),)
        elif not _takes_either(callee):
            args, named = tuple(map(native, args)), {name: native(kind) for name, kind in named.items()}
        found = self.context.resolve_function_type(callee, args, named)
        if found and function in ARRAY_OPERATORS and callee.typing_key not in IN_PLACE:
            _check_items(function, args, found.return_type)
        return found

    def resolve_getattr(self, owner: Any, name: str) -> Any:
        return self.context.resolve_getattr(native(owner) if isinstance(owner, types.DictType) else owner, name)

    def resolve_static_setitem(self, target: Any, index: Any, value: Any) -> Any:
        return self.context.resolve_static_setitem(target, index, _item_type(target, value))

    def resolve_setitem(self, target: Any, index: Any, value: Any) -> Any:
        return self.context.resolve_setitem(native(target), native(index), _item_type(target, value))

    def resolve_delitem(self, target: Any, index: Any) -> Any:
        return self.context.resolve_delitem(target, native(index))

    def resolve_setattr(self, target: Any, name: str, value: Any) -> Any:
        return self.context.resolve_setattr(target, name, native(value))


def _takes_either(callee: Any) -> bool:
    if isinstance(callee, MethodType):
        return not callee.proxy.shape.strict
    if isinstance(callee, types.Dispatcher):
        return hasattr(callee.dispatcher.py_func, "number")
    return _function_of(callee) in (_mostly_float, python_sum)


def _item_type(target: Any, value: Any) -> Any:
    is_number_in_array = isinstance(target, types.Array) and kinds_of(target.dtype) and kinds_of(value)
    return target.dtype if is_number_in_array else native(value)


def _check_items(function: Any, args: Any, result: Any) -> None:
    """Numba widens the narrow items of an array in `array + 1`, where NumPy keeps them, and wraps around or rounds."""
    if not (isinstance(result, types.Array) and all(kinds_of(getattr(kind, "dtype", kind)) for kind in args)):
        return
    if all(types.unliteral(getattr(kind, "dtype", kind)) in PYTHONS for kind in args):
        return
    examples = [
        np.ones(1, as_dtype(kind.dtype)) if isinstance(kind, types.Array) else class_of(types.unliteral(kind))(1)
        for kind in args
    ]
    if (numpys := from_dtype(function(*examples).dtype)) != result.dtype:
        hint = f"Convert the array first, with .astype(np.{as_dtype(result.dtype).type.__name__})"
        raise Complaint(f"NumPy would compute this in {numpys}, and compiled code cannot. {hint}")


@intrinsic
def _mostly_float(typing: Any, given: Any) -> Any:
    """Returns its argument, as an `Either` that Numba's own functions will get as a float."""
    is_int_or_float = isinstance(given, Either) and types.float64 in given.kinds
    kind = Either(given.kinds, types.float64) if is_int_or_float else given
    return kind(kind), lambda context, builder, _, values: impl_ret_borrowed(context, builder, kind, values[0])


@register_pass(mutates_CFG=True, analysis_only=False)
class PythonInference(NopythonTypeInference):
    """Numba's inference of types, with what `PythonTyping` cannot see from the types alone."""

    _name = "python_inference"

    def run_pass(self, state: Any) -> bool:
        function = state.func_ir
        _mark_negative_powers(function)
        ends = [block for block in function.blocks.values() if isinstance(block.terminator, ir.Return)]
        if not ends or function.is_generator or hasattr(function.func_id.func, "is_called_by_numba"):
            return super().run_pass(state)
        # Numba unites what is returned as it does a list's items. To keep an `Either`, it must be in one variable.
        returned = ends[0].scope.redefine("$returned", ends[0].loc)
        for block in ends:
            block.insert_before_terminator(ir.Assign(block.terminator.value, returned, block.terminator.loc))
            block.terminator.value = block.scope.redefine("$as_native", block.loc)
            block.insert_before_terminator(ir.Assign(returned, block.terminator.value, block.terminator.loc))
        super().run_pass(state)
        for block in ends:
            block.body[-2:] = [ir.Return(returned, block.terminator.loc)]
        state.return_type = state.typemap[returned.name]
        function._definitions = build_definitions(function.blocks)
        return True


def _mark_negative_powers(function: Any) -> None:
    """In a list or for NumPy, `2 ** n` is taken for an int, but `2 ** -n` for a float."""
    for block in function.blocks.values():
        statements, block.body = block.body, []
        for statement in statements:
            if isinstance(statement, ir.Assign) and operator_of(statement.value) is operator.pow:
                value, loc = statement.value, statement.loc
                exponent = guard(get_definition, function, value.rhs)
                if operator_of(exponent) is operator.neg:
                    callee = temporary(ir.Global("mostly_float", _mostly_float, loc), block, loc)
                    statement.value = ir.Expr.call(callee, [temporary(value, block, loc)], (), loc)
            block.append(statement)


class _ExactCasts:
    """Numba's target context, but a number that is cast to a whole one must keep its value."""

    def __init__(self, context: Any) -> None:
        self.context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self.context, name)

    def cast(self, builder: Any, value: Any, source: Any, target: Any) -> Any:
        may_change = kinds_of(source) and kinds_of(target) and kinds_of(source) != kinds_of(target)
        if may_change and isinstance(target, types.Integer | types.Boolean):
            return cast_exactly(self.context, builder, source, target, value)
        return self.context.cast(builder, value, source, target)

    def build_map(self, builder: Any, dictionary: Any, item_types: Any, items: Any) -> Any:
        """Numba casts the items of a list, but not those of a dict."""
        pairs = [types.Tuple(pair) for pair in item_types]
        tuples = [self.make_tuple(builder, pair, item) for pair, item in zip(pairs, items, strict=True)]
        tuples = [self.cast(builder, item, pair, native(pair)) for pair, item in zip(pairs, tuples, strict=True)]
        items = [cgutils.unpack_tuple(builder, item) for item in tuples]
        return self.context.build_map(builder, dictionary, [tuple(native(pair)) for pair in pairs], items)


@raising
def _refuse_negative(exponents: Any) -> None:
    if np.any(np.asarray(exponents) < 0):
        raise ValueError("NumPy cannot raise whole numbers to a negative power. Use floats, as in 2.0 ** n")


class PythonLower(Lower):
    def init(self) -> None:
        super().init()
        self.context: Any = _ExactCasts(self.context)
        self.handlers: set[Any] = set()  # the blocks where an `except` begins
        statements = [statement for block in self.blocks.values() for statement in block.body]
        self.masked = masked(statements, self.fndesc.typemap)
        self.numpys = made_by_numpy(statements, self.fndesc.typemap)

    def pre_block(self, block: Any) -> None:
        super().pre_block(block)
        if inside_try := getattr(self.builder, "_in_try_block", None):
            self.handlers.add(inside_try["target"])

    def lower_inst(self, inst: Any) -> None:
        if self.builder.block in self.handlers:
            pass_on_refusal(self.context, self.builder)
        super().lower_inst(inst)

    def lower_assign(self, result: Any, inst: Any) -> Any:
        value = inst.value
        is_call = isinstance(value, ir.Expr) and value.op == "call"
        function = _function_of(self.typeof(value.func.name)) if is_call else operator_of(value)
        if function not in FUNCTIONS and function is not np.power:
            return super().lower_assign(result, inst)
        variables, operands = zip(*self._operands(value), strict=True)
        if _operand_types(function, [operand.type for operand in operands]):
            from_numpy = [variable.name in self.numpys for variable in variables]
            may_wrap = inst.target.name in self.masked or is_mask(value, self.fndesc.typemap)
            operation = Operation(self.context.context, self.builder, function, from_numpy, may_wrap)
            return self._compute(operation, operands, self.fndesc.calltypes[value], result)
        if function in (*POWERS, np.power) and isinstance(getattr(result, "dtype", result), types.Integer):
            self._check_exponent(operands[1])
        return super().lower_assign(result, inst)

    def _operands(self, value: Any) -> Iterator[tuple[Any, Number]]:
        """Each with the variable that holds it. A starred one holds several."""
        if value.op != "call":
            variables = [value.value] if value.op == "unary" else [value.lhs, value.rhs]
            yield from ((variable, self._load(variable)) for variable in variables)
            return
        yield from ((variable, self._load(variable)) for variable in value.args)
        if value.vararg:
            kinds, items = self._load(value.vararg)
            for place, kind in enumerate(kinds):
                yield value.vararg, Number(kind, self.builder.extract_value(items, place))
        yield from ((variable, self._load(variable)) for variable in dict(value.kws).values())

    def _load(self, variable: Any) -> Number:
        return Number(self.typeof(variable.name), self.loadvar(variable.name))

    def _compute(self, operation: Operation, operands: Sequence[Number], found: Any, result: Any) -> Any:
        """`found` is the signature that `PythonTyping` gave."""
        numbers = [cast(self.context, self.builder, *pair) for pair in zip(operands, found.args, strict=True)]
        return self.context.cast(self.builder, operation.emit(numbers, found.return_type), found.return_type, result)

    def _check_exponent(self, exponent: Number) -> None:
        """Refuse a negative power of an array of whole numbers, for which Numba would give 0."""
        if getattr(exponent.type, "literal_value", -1) < 0:
            exponent = cast(self.context, self.builder, exponent, types.unliteral(native(exponent.type)))
            call(self.context, self.builder, _refuse_negative, [exponent])

    def lower_setitem(self, target: Any, index: Any, value: Any, found: Any) -> Any:
        """NumPy converts what is stored in an array, and refuses what is out of its range."""
        array, given = self.typeof(target.name), self.typeof(value.name)
        if isinstance(array, types.Array) and kinds_of(array.dtype) and kinds_of(given):
            conversion = Operation(self.context.context, self.builder, numpy_class(array.dtype), [False])
            item = conversion.emit([self._load(value)], array.dtype)
            value = value.scope.redefine("$item", value.loc)
            self.fndesc.typemap[value.name] = array.dtype
            self.storevar(item, value.name)
        return super().lower_setitem(target, index, value, found)
