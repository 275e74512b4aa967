"""Follows numbers through one function of a user's: which of them only a mask reads, and which of them NumPy made."""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numba import types
from numba.core import ir

from solver.compiling.users.operations import WRAPPING
from solver.compiling.users.proxies import MethodType, ProxyType

GIVING_PYTHONS = (int, float, bool, len, range, *vars(math).values())


def operator_of(value: Any) -> Any:
    """The function in the module `operator` that stands for `a + b`, `a += b` or `-a`; or None for other values."""
    if isinstance(value, ir.Expr) and value.op in ("binop", "inplace_binop", "unary"):
        return value.immutable_fn if value.op == "inplace_binop" else value.fn
    return None


def read_by(statement: Any) -> list[Any]:
    if not isinstance(statement, ir.Assign):
        return statement.list_vars()
    if isinstance(statement.value, ir.Var):
        return [statement.value]
    return statement.value.list_vars() if isinstance(statement.value, ir.Inst) else []


def is_mask(value: Any, type_of: Mapping[str, Any]) -> bool:
    """Whether this is `x & constant` or `x % constant`, and looks at no more than the lowest 64 bits of x."""
    function = operator_of(value)
    if function not in (operator.and_, operator.mod):
        return False
    left, right = (getattr(type_of[side.name], "literal_value", -1) for side in (value.lhs, value.rhs))
    if not all(isinstance(type_of[side.name], types.Integer) for side in (value.lhs, value.rhs)):
        return False
    return max(left, right) >= 0 if function is operator.and_ else right > 0 and right.bit_count() == 1


def masked(statements: Sequence[Any], type_of: Mapping[str, Any]) -> set[str]:
    """The variables of which only the lowest 64 bits matter, as in a hash. Their values may wrap around."""
    names = {name for name, kind in type_of.items() if isinstance(kind, types.Integer)}
    while True:
        needed = {variable.name for one in statements for variable in _read_in_full(one, names, type_of)}
        if not needed & names:
            return names
        names -= needed


def _read_in_full(statement: Any, masked: set[str], type_of: Mapping[str, Any]) -> list[Any]:
    if isinstance(statement, ir.Del):
        return []
    if isinstance(statement, ir.Assign):
        value = statement.value
        if is_mask(value, type_of):
            return []
        if statement.target.name in masked and operator_of(value) is operator.lshift:
            return [value.rhs]
        if statement.target.name in masked and (isinstance(value, ir.Var) or operator_of(value) in WRAPPING):
            return []
    return read_by(statement)


def made_by_numpy(statements: Sequence[Any], type_of: Mapping[str, Any]) -> set[str]:
    """The variables that may hold NumPy's arrays or scalars in plain Python. The views give Python's own numbers."""
    assignments = [one for one in statements if isinstance(one, ir.Assign)]
    names = {one.target.name for one in assignments if _is_numpys(one, type_of)}
    while True:
        reached = {one.target.name for one in assignments if names & _sources(one, type_of)}
        if reached <= names:
            return names
        names |= reached


def _is_numpys(assignment: Any, type_of: Mapping[str, Any]) -> bool:
    value, kind = assignment.value, type_of[assignment.target.name]
    if isinstance(kind, types.NumberClass | types.Function):
        home = getattr(kind.typing_key, "__module__", "") if isinstance(kind, types.Function) else "numpy"
        return str(home).startswith("numpy")
    if isinstance(value, ir.Global | ir.FreeVar):
        return isinstance(value.value, np.ndarray | np.generic)
    if isinstance(value, ir.Expr) and value.op == "getattr":
        owner = type_of[value.value.name]
        constants = owner.shape.constants if isinstance(owner, ProxyType) else vars(getattr(owner, "pymod", object))
        return isinstance(constants.get(value.attr), np.ndarray | np.generic)
    comes_from_outside = isinstance(value, ir.Arg) or (isinstance(value, ir.Expr) and value.op == "call")
    return comes_from_outside and isinstance(kind, types.Array)


def _sources(assignment: Any, type_of: Mapping[str, Any]) -> set[str]:
    """The variables from which the assigned one would inherit that NumPy made it."""
    value = assignment.value
    if isinstance(value, ir.Expr) and value.op in ("getitem", "static_getitem"):
        return {value.value.name}
    if isinstance(value, ir.Expr) and value.op == "getattr" and value.attr in ("size", "shape", "ndim"):
        return set()
    if isinstance(value, ir.Expr) and value.op == "call":
        callee = type_of[value.func.name]
        is_view = isinstance(callee, MethodType) and callee.proxy.shape.strict
        if is_view or getattr(callee, "typing_key", None) in GIVING_PYTHONS:
            return set()
    return {variable.name for variable in read_by(assignment)}
