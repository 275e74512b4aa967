"""Writes a formula that says a * b differs from b * a: structured, unsatisfiable, and as large as you like.

python -m examples.multiplier BITS > multiplier.cnf
"""

import sys
from collections.abc import Iterator
from itertools import count, product
from typing import TextIO


def full_adder(x: int, y: int, z: int, total: int, carry: int) -> Iterator[list[int]]:
    for a, b, c in product((1, -1), repeat=3):
        yield [a * x, b * y, c * z, -a * b * c * total]
    for a, b in ((x, y), (x, z), (y, z)):
        yield [-a, -b, carry]
        yield [a, b, -carry]
    yield [-total, -carry, z]  # implied by the rest, and helps propagation


def clauses(bits: int) -> Iterator[list[int]]:
    """Two array multipliers add up the same partial products, one by rows and one by columns."""
    fresh = count(1)
    false = next(fresh)
    yield [-false]
    a, b = ([next(fresh) for _ in range(bits)] for _ in "ab")
    rows = [[next(fresh) for _ in range(bits)] for _ in range(bits)]
    for i, j in product(range(bits), repeat=2):
        yield from ([-a[i], -b[j], rows[i][j]], [a[i], -rows[i][j]], [b[j], -rows[i][j]])
    results = []
    for summands in (rows, list(zip(*rows, strict=True))):
        result = [*summands[0], false]
        for shift in range(1, bits):
            carry = false
            for place, bit in enumerate(summands[shift], shift):
                inputs = result[place], bit, carry
                result[place], carry = next(fresh), next(fresh)
                yield from full_adder(*inputs, result[place], carry)
            result.append(carry)
        results.append(result)
    differences = [next(fresh) for _ in range(2 * bits)]
    for differs, x, y in zip(differences, *results, strict=True):
        yield from ([-differs, x, y], [-differs, -x, -y])
    yield differences


def write(bits: int, out: TextIO) -> None:
    variables = total = 0
    for clause in clauses(bits):
        variables, total = max(variables, *clause), total + 1
    out.write(f"c {bits}-bit multiplication commutes\np cnf {variables} {total}\n")
    out.writelines(f"{' '.join(map(str, clause))} 0\n" for clause in clauses(bits))


if __name__ == "__main__":
    write(int(sys.argv[1]), sys.stdout)
