"""The table of the operations on numbers in users' compiled code, each with its shortcuts.

A shortcut is machine code for the common cases, in which it surely gives Python's result. It returns None in all other
cases, and then Python itself is asked. So a missing shortcut costs only time.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import types

from solver.compiling.jit import inline
from solver.compiling.users.kinds import KINDS, numpy_class

EXACT = 2**53  # up to here, every int is a float too
LARGE = 9.2e18  # a little below 2**63, by more than the error of an estimate in floats
# C's `pow`, which Python calls. LLVM would replace its own by products and roots, which round differently.
c_pow = types.ExternalFunction("numba_pow", types.float64(types.float64, types.float64))


class Shortcuts(NamedTuple):
    """Each is a kernel, a function that Numba compiles rightly, or the name of an instruction that tells overflow."""

    for_ints: tuple[Any, ...] = ()
    for_floats: tuple[Any, ...] = ()  # if any operand is a float. The others are then converted.


def unchanged(number: Any) -> Any:
    """The operation that only brings a number into another kind."""
    return number


@inline
def negated(a: int) -> int | None:
    return -a if a > -LARGE else None


@inline
def absolute(a: int) -> int | None:
    return abs(a) if a > -LARGE else None


@inline
def if_exact(a: int) -> int | None:
    """`math.floor` takes one of NumPy's ints for a float."""
    return a if -EXACT <= a <= EXACT else None


@inline
def quotient(a: float, b: float) -> float | None:
    return a / b if b != 0 else None


@inline
def quotient_of_ints(a: int, b: int) -> float | None:
    """Python rounds only once."""
    are_exact = -EXACT <= a <= EXACT and -EXACT <= b <= EXACT
    is_power_of_two = b > 0 and b & (b - 1) == 0
    return a / b if b != 0 and (are_exact or is_power_of_two) else None


@inline
def floor_quotient(a: float, b: float) -> float | None:
    return a // b if b != 0 and a > -LARGE else None


@inline
def remainder(a: float, b: float) -> float | None:
    return a % b if b != 0 else None


@inline
def power(a: float, b: float) -> float | None:
    result = c_pow(a, b)
    return result if math.isfinite(result) else None


@inline
def whole_power(a: int, b: int) -> int | None:
    if not 0 <= b < 64 or abs(float(a)) ** b >= LARGE:
        return None
    result = 1
    for _ in range(b):
        result *= np.int64(a)  # type: ignore[assignment]
    return result


@inline
def negative_power(a: int, b: int) -> float | None:
    return power(float(a), float(b)) if b < 0 else None


@inline
def shifted_left(a: int, b: int) -> int | None:
    return a << b if 0 <= b < 64 and (a << b) >> b == a else None


@inline
def shifted_out(a: int, b: int) -> int | None:
    return a << b if 0 <= b < 64 else None


@inline
def shifted_right(a: int, b: int) -> int | None:
    return a >> b if 0 <= b < 64 else None


@inline
def rounded(a: float, digits: float) -> float | None:
    """Near a tie, Python goes by the exact decimal digits."""
    if not 0 <= digits <= 15:
        return None
    scale = 10.0 ** int(digits)
    nearest = np.rint(a * scale)
    return nearest / scale if abs(nearest) < 1e9 and abs(a * scale - nearest) < 0.4999 else None


@inline
def common_divisor(a: int, b: int) -> int | None:
    return math.gcd(a, b) if a > -LARGE and b > -LARGE else None


@inline
def scaled(a: float, exponent: float) -> float | None:
    result = math.ldexp(a, np.int32(exponent)) if abs(exponent) < 10_000 else math.nan  # type: ignore[arg-type]
    return result if math.isfinite(result) else None


def if_finite(function: Callable[[float], float]) -> Any:
    """Make the shortcut for a function of `math`. Where C's gives NaN or infinity, Python's may raise."""

    def shortcut(a: float) -> float | None:
        result = function(float(a))
        return result if math.isfinite(result) else None

    shortcut.__qualname__ = f"finite_{function.__name__}"  # the linker knows functions by name
    return inline(shortcut)


def always(shortcut: Any) -> Shortcuts:
    return Shortcuts((shortcut,), (shortcut,))


def to_whole(rounding: Any) -> Shortcuts:
    return Shortcuts((unchanged,), (rounding,))


COMPARISONS = (operator.lt, operator.le, operator.eq, operator.ne, operator.ge, operator.gt)
RIGHT_IN_NUMBA = (*COMPARISONS, bool, float, np.bool_, np.float32, np.float64, operator.not_, operator.truth)
RIGHT_IN_MATH = (math.isnan, math.isinf, math.isfinite, math.atan2, math.copysign, math.nextafter)
FROM_C = (
    *(math.sqrt, math.exp, math.exp2, math.expm1, math.log, math.log2, math.log10, math.log1p, math.erf, math.erfc),
    *(math.sin, math.cos, math.tan, math.asin, math.acos, math.atan, math.degrees, math.radians, math.fabs),
    *(math.sinh, math.cosh, math.tanh, math.asinh, math.acosh, math.atanh),
)
OPERATIONS: dict[Any, Shortcuts] = {
    unchanged: always(unchanged),
    operator.pos: always(unchanged),
    operator.neg: Shortcuts((negated,), (operator.neg,)),
    abs: Shortcuts((absolute,), (abs,)),
    operator.add: Shortcuts(("add",), (operator.add,)),
    operator.sub: Shortcuts(("sub",), (operator.sub,)),
    operator.mul: Shortcuts(("mul",), (operator.mul,)),
    operator.truediv: Shortcuts((quotient_of_ints,), (quotient,)),
    operator.floordiv: always(floor_quotient),
    operator.mod: always(remainder),
    operator.pow: Shortcuts((whole_power, negative_power), (power,)),
    operator.lshift: Shortcuts((shifted_left,)),
    operator.rshift: Shortcuts((shifted_right,)),
    **{bitwise: Shortcuts((bitwise,)) for bitwise in (operator.and_, operator.or_, operator.xor, operator.invert)},
    **{function: always(function) for function in RIGHT_IN_NUMBA + RIGHT_IN_MATH},
    **{function: always(if_finite(function)) for function in FROM_C},
    **{numpy_class(kind): to_whole(np.trunc) for kind in KINDS if isinstance(kind, types.Integer)},
    int: to_whole(np.trunc),
    math.trunc: to_whole(np.trunc),
    math.floor: Shortcuts((if_exact,), (np.floor,)),
    math.ceil: Shortcuts((if_exact,), (np.ceil,)),
    round: to_whole(np.rint),
    math.pow: always(power),
    math.gcd: Shortcuts((common_divisor,)),
    math.ldexp: Shortcuts((), (scaled,)),
    **dict.fromkeys((math.hypot, math.gamma, math.lgamma), Shortcuts()),  # Python has its own, which round differently
    pow: Shortcuts(),  # with a modulus
}
# For another number of operands than the shortcuts above take.
VARIANTS: dict[tuple[Any, int], Shortcuts] = {
    (round, 2): Shortcuts((), (rounded,)),
    (pow, 2): OPERATIONS[operator.pow],
    (math.log, 2): Shortcuts(),
}
# The lowest 64 bits of these results depend only on the lowest 64 bits of the operands. So they can wrap around.
WRAPPING: dict[Any, Any] = {
    **{function: function for function in (operator.add, operator.sub, operator.mul)},
    **{function: function for function in (operator.and_, operator.or_, operator.xor)},
    operator.lshift: shifted_out,
}
