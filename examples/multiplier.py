"""Writes a formula that says a * b differs from b * a: structured, unsatisfiable, and as large as you like.

python -m examples.multiplier BITS > multiplier.cnf
"""

import sys
from collections.abc import Iterator
from itertools import product
from typing import TextIO


def full_adder(x: int, y: int, z: int, total: int, carry: int) -> Iterator[list[int]]:
    for a, b, c in product((1, -1), repeat=3):
        yield [a * x, b * y, c * z, -a * b * c * total]
    for a, b in ((x, y), (x, z), (y, z)):
        yield [-a, -b, carry]
        yield [a, b, -carry]
    yield [-total, -carry, z]  # implied by the rest, and helps propagation


def clauses(bits: int, names: dict[int, str] | None = None) -> Iterator[list[int]]:
    """Two array multipliers add up the same partial products, one by rows and one by columns.

    Each new variable's name goes into `names`.
    """
    known = {} if names is None else names

    def fresh(name: str) -> int:
        known[len(known) + 1] = name
        return len(known)

    false = fresh("false")
    yield [-false]
    a, b = ([fresh(f"{factor}[{i}]") for i in range(bits)] for factor in "ab")
    rows = [[fresh(f"product[{i},{j}]") for j in range(bits)] for i in range(bits)]
    for i, j in product(range(bits), repeat=2):
        yield from ([-a[i], -b[j], rows[i][j]], [a[i], -rows[i][j]], [b[j], -rows[i][j]])
    results = []
    for side, summands in (("row", rows), ("column", list(zip(*rows, strict=True)))):
        result = [*summands[0], false]
        for shift in range(1, bits):
            carry = false
            for place, bit in enumerate(summands[shift], shift):
                inputs = result[place], bit, carry
                result[place], carry = fresh(f"{side}_sum[{shift},{place}]"), fresh(f"{side}_carry[{shift},{place}]")
                yield from full_adder(*inputs, result[place], carry)
            result.append(carry)
        results.append(result)
    differences = [fresh(f"differs[{place}]") for place in range(2 * bits)]
    for differs, x, y in zip(differences, *results, strict=True):
        yield from ([-differs, x, y], [-differs, -x, -y])
    yield differences


def write(bits: int, out: TextIO, with_names: bool = True) -> None:
    names: dict[int, str] = {}
    total = sum(1 for _ in clauses(bits, names))
    out.write(f"c {bits}-bit multiplication commutes\n")
    if with_names:
        out.writelines(f"c var {variable} {name}\n" for variable, name in names.items())
    out.write(f"p cnf {len(names)} {total}\n")
    out.writelines(f"{' '.join(map(str, clause))} 0\n" for clause in clauses(bits))


if __name__ == "__main__":
    write(int(sys.argv[1]), sys.stdout)
