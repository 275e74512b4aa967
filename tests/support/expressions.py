"""Generates expressions, and compares their values in a user's compiled code with those in Python.

`python -m tests.support.expressions FIRST_SEED LAST_SEED` tries many more than the tests do.
"""

import ast
import math
import random
import struct
import sys
import warnings
from itertools import accumulate

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from solver.compiling.users.asking import InexactError
from solver.compiling.users.guards import GUARDED, Guard, guarded_by
from solver.compiling.users.kinds import KINDS, Number, packed

INTS = [0, 1, -1, 2, -2, 3, -7, 10, 31, 62, 63, 64, -64, 255, 1075, -1075, 2**31, 3037000500, 2**53 + 1, -(2**53) - 1]
INTS += [2**62, 2**63 - 1, -(2**63), 1 - 2**63, 123456789012345678]
FLOATS = [0.0, -0.0, 0.5, -0.5, 1.0, -1.0, 1.5, 2.5, -2.5, 0.1, 2.675, 0.285, 3.0, -8.0, 1 / 3, 710.0, 1e-320, 1e308]
FLOATS += [2.0**53, 2.0**63, -(2.0**63), 1e19, 1234.5678, math.inf, -math.inf, math.nan]
ARRAYS = {
    "INT32": np.array([0, 3, -5, 2**31 - 1], np.int32),
    "UINT8": np.array([0, 2, 200, 255], np.uint8),
    "UINT64": np.array([0, 7, 2**63, 2**64 - 1], np.uint64),
    "FLOAT32": np.array([0, 0.1, -2.5, 3e38], np.float32),
    "INT64": np.array([0, -3, 5, 2**62 + 1]),
    "FLOAT64": np.array([0, 2.675, -1.5, 1e300]),
    "BOOLS": np.array([False, True, True, False]),
}
NAMES = "a, b, x, y, p, k"
WHOLE_LEAVES = ["a", "b", "a", "b", "p", "2", "3", "(-1)", "10"]
REAL_LEAVES = ["x", "y", "x", "y", "0.5", "2.0", "(a if p else x)"]
NUMPY_LEAVES = [f"{name}[k]" for name in ARRAYS]
# In a form, W stands for a whole number and N for any.
WHOLE_FORMS = [f"(W {sign} W)" for sign in ("+", "-", "*", "//", "%", "<<", ">>", "&", "|", "^")]
WHOLE_FORMS += [f"(N {sign} N)" for sign in ("<", "<=", "==", "!=", ">", ">=")]
WHOLE_FORMS += ["(-W)", "(~W)", "abs(W)", "(not N)", "bool(N)", "int(N)", "round(N)", "round(W, b % 7 - 4)", "(W ** 3)"]
WHOLE_FORMS += ["math.floor(N)", "math.ceil(N)", "math.trunc(N)", "math.gcd(W, W)", "math.isnan(N)", "pow(a, b, 1009)"]
WHOLE_FORMS += ["((W * W + W) & 0xFFFFFFFF)", "((W * 6364136223846793005 + W) % 2**63)", "((W << 40 ^ W) % 1024)"]
FORMS = [f"(N {sign} N)" for sign in ("+", "-", "*", "/", "//", "%", "**", "and", "or")]
FORMS += ["(W / W)", "(W ** W)", "(2 ** -W)", "(N ** 2)", "(N ** -1)", "(N ** 0.5)", "pow(N, N)", "(-N)", "(+N)"]
FORMS += ["divmod(N, N)[0]", "divmod(N, N)[1]", "min(N, N)", "max(N, N, N)", "sum((N, N))", "sum([x, y, 0.1, -x])"]
FORMS += ["abs(N)", "float(N)", "round(N, 2)", "round(x, ndigits=b % 700 - 350)", "(N if p else N)", "math.ldexp(N, a)"]
FORMS += [f"math.{name}(N)" for name in ("sqrt", "exp", "log", "log2", "log10", "log1p", "sin", "acos", "gamma")]
FORMS += [f"math.{name}(N, N)" for name in ("pow", "log", "hypot", "atan2", "copysign")]
NUMPY_FORMS = ["np.uint8(N)", "np.int32(N)", "np.uint64(N)", "np.float32(N)", "np.int64(N)"]


def filled(form, chance, depth, with_numpy):
    """The form, with an expression of at most this depth for each W and N."""

    def operand(is_whole):
        if depth and chance.random() < 0.6:
            forms = WHOLE_FORMS if is_whole else WHOLE_FORMS + 2 * FORMS
            return filled(chance.choice(forms), chance, depth - 1, with_numpy)
        if with_numpy and chance.random() < 0.5:
            return chance.choice([leaf for leaf in NUMPY_LEAVES if not (is_whole and "FLOAT" in leaf)])
        return chance.choice(WHOLE_LEAVES if is_whole or chance.random() < 0.4 else REAL_LEAVES)

    return "".join(operand(letter == "W") if letter in "WN" else letter for letter in form)


def generated(form, chance, depth, with_numpy):
    """An expression whose types fit each other, and whose constants compiled code can hold."""
    while True:
        expression = filled(form, chance, depth, with_numpy)
        oracle, constants = Oracle(expression), compile(expression, "", "eval").co_consts
        is_typed = all(oracle(*arguments(chance)) is not TypeError for _ in range(10))
        are_held = all(one in range(-(2**63), 2**64) for one in constants if isinstance(one, int))
        if is_typed and are_held and complex not in map(type, constants):
            return expression


def arguments(chance):
    return (*chance.choices(INTS, k=2), *chance.choices(FLOATS, k=2), chance.random() < 0.5, chance.randrange(4))


@intrinsic
def _tag_and_bits(typing, number):
    def emit(context, builder, signature, values):
        pair = packed(context, builder, Number(number, values[0]))
        return context.make_tuple(builder, signature.return_type, cgutils.unpack_tuple(builder, pair))

    return types.UniTuple(types.int64, 2)(number), emit


def defined(source):
    scope = {"math": math, "np": np, **ARRAYS}
    exec(source, scope)
    return scope["function"]


def compiled(function):
    """The function, compiled as a user's is. It must return a number."""
    function.number = 0
    guarded = numba.njit(**GUARDED)(function)
    entry = numba.njit(lambda given: _tag_and_bits(guarded(*given)))

    def call(*given):
        with guarded_by(Guard(lambda: False, lambda *place: None)):
            tag, bits = entry(given)
        if isinstance(KINDS[tag], types.Float):
            return struct.unpack("d", struct.pack("q", bits))[0]
        return bits % 2**64 if KINDS[tag] == types.uint64 else bits

    return call


def outcome(function, *given):
    """The text of the value, in which -0.0 and 0 differ from 0.0, or else the class of the exception."""
    try:
        with warnings.catch_warnings(action="ignore"):
            value = function(*given)
    except Exception as error:
        return type(error)
    value = value.item() if isinstance(value, np.generic) else value
    return hex(value) if isinstance(value, int) else repr(value)


class _Watch(ast.NodeTransformer):
    """Passes every part of an expression through `seen`, and every power and shift through `bounded`."""

    def visit(self, node):
        node = self.generic_visit(node)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow | ast.LShift):
            name = "pow" if isinstance(node.op, ast.Pow) else "shift"
            node = ast.Call(ast.Name(name, ast.Load()), [node.left, node.right], [])
        if isinstance(node, ast.BinOp | ast.UnaryOp | ast.Call):
            return ast.Call(ast.Name("seen", ast.Load()), [node], [])
        return node


class Oracle:
    """An expression in Python. It notes whether a part of it was beyond what compiled code can hold."""

    def __init__(self, expression):
        watched = ast.unparse(_Watch().visit(ast.parse(expression)))
        self.function = defined(f"def function({NAMES}): return {watched}")
        self.function.__globals__.update(seen=self.seen, pow=self.power, shift=self.shift, sum=self.total)

    def __call__(self, *given):
        self.is_beyond = False
        return outcome(self.function, *given)

    def seen(self, value):
        for part in value if isinstance(value, tuple) else [value]:
            self.is_beyond |= isinstance(part, complex) or (isinstance(part, int) and not -(2**63) <= part < 2**63)
        return value

    def power(self, base, exponent, *modulus):
        if isinstance(base, int) and isinstance(exponent, int) and abs(base) > 1 and exponent > 2000 and not modulus:
            self.give_up()
        return pow(base, exponent, *modulus)

    def shift(self, number, places):
        if isinstance(number, int) and isinstance(places, int) and number and places > 2000:
            self.give_up()
        return number << places

    def total(self, items):
        self.seen(tuple(accumulate(items)))
        return sum(items)

    def give_up(self):
        self.is_beyond = True
        raise InexactError


def _suits_numpy(found, expected):
    """NumPy only warns of some errors, refuses 2 ** -1, and has a float for an int64 with a uint64."""
    if isinstance(found, type) or isinstance(expected, type):
        return True
    return "0x" in found and "0x" not in expected and int(found, 16) == float(expected)


def differences(expressions, chance, trials):
    """Compiles all expressions as one function. Returns the cases where it is wrong, and the share of refusals."""
    branches = "".join(f"    if which == {place}: return {text}\n" for place, text in enumerate(expressions))
    function = compiled(defined(f"def function(which, {NAMES}):\n{branches}    return 0"))
    function(-1, *arguments(chance))
    wrong, refusals = [], 0
    for place, expression in enumerate(expressions):
        oracle, has_numpy = Oracle(expression), "[k]" in expression or "np." in expression
        for _ in range(trials):
            given = arguments(chance)
            expected, found = oracle(*given), outcome(function, place, *given)
            refusals += found is InexactError
            is_right = found == expected or (found is InexactError and oracle.is_beyond)
            if not (is_right or (has_numpy and _suits_numpy(found, expected))):
                wrong.append((expression, dict(zip(NAMES.split(", "), given, strict=True)), expected, found))
    return wrong, refusals / (trials * len(expressions))


if __name__ == "__main__":
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        chance, with_numpy = random.Random(seed), seed % 2 == 1
        forms = chance.sample(WHOLE_FORMS + FORMS + (NUMPY_FORMS if with_numpy else []), 40)
        wrong, refused = differences([generated(form, chance, seed % 3, with_numpy) for form in forms], chance, 300)
        print(f"Seed {seed}: {len(wrong)} wrong, {refused:.0%} refused", flush=True)
        for case in {case[0]: case for case in wrong}.values():
            print("   ", *case)
