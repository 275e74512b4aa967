"""Writes seven problems, each under four of python-sat's encodings of its cardinality constraints.

    python -m examples.encodings FOLDER

Each problem gets a folder, and so is a family. Its own variables have names, which are the same in all four files.
The numbers are not: each file deals them out at random. The encoders' variables have no names.
"""

import random
import sys
from collections.abc import Callable, Iterable
from itertools import combinations, product
from pathlib import Path

from pysat.card import CardEnc, EncType
from pysat.formula import CNF, IDPool

FOR_ANY_BOUND = ("seqcounter", "totalizer", "sortnetwrk", "mtotalizer")
FOR_AT_MOST_ONE = ("pairwise", "seqcounter", "bitwise", "totalizer")


class Model:
    def __init__(self, encoding: str) -> None:
        self.encoding, self.pool = getattr(EncType, encoding), IDPool()
        self.clauses: list[list[int]] = []

    def variables(self, names: Iterable[str]) -> list[int]:
        return [self.pool.id(name) for name in names]

    def at_least_one(self, names: Iterable[str]) -> None:
        self.clauses.append(self.variables(names))

    def not_all(self, names: Iterable[str]) -> None:
        self.clauses.append([-variable for variable in self.variables(names)])

    def at_most(self, bound: int, names: Iterable[str]) -> None:
        self.clauses += CardEnc.atmost(self.variables(names), bound, vpool=self.pool, encoding=self.encoding).clauses

    def exactly_one(self, names: list[str]) -> None:
        self.at_least_one(names)
        self.at_most(1, names)

    def write(self, path: Path) -> None:
        numbers = list(range(1, self.pool.top + 1))
        random.Random(path.stem).shuffle(numbers)
        number = dict(enumerate(numbers, 1))
        cnf = CNF(from_clauses=[[number[x] if x > 0 else -number[-x] for x in clause] for clause in self.clauses])
        cnf.to_file(str(path), comments=[f"c var {number[x]} {name}" for x, name in self.pool.id2obj.items()])


def random_edges(vertices: int, edges: int) -> list[tuple[int, int]]:
    return random.Random(0).sample(list(combinations(range(vertices), 2)), edges)


def vertex_cover(model: Model) -> None:
    """Touch every edge of a graph with 66 of its 120 vertices."""
    for edge in random_edges(120, 360):
        model.at_least_one(f"chosen[{vertex}]" for vertex in edge)
    model.at_most(66, (f"chosen[{vertex}]" for vertex in range(120)))


def dominating_set(model: Model) -> None:
    """Choose 15 of 100 vertices, so that every vertex is chosen or next to a chosen one."""
    edges = random_edges(100, 250)
    for vertex in range(100):
        near = {vertex}.union(*(edge for edge in edges if vertex in edge))
        model.at_least_one(f"chosen[{other}]" for other in sorted(near))
    model.at_most(15, (f"chosen[{vertex}]" for vertex in range(100)))


def no_progression(model: Model) -> None:
    """Choose 20 of the numbers below 50, with no three equally spaced."""
    for first, second in combinations(range(50), 2):
        if (third := 2 * second - first) < 50:
            model.at_least_one(f"left_out[{number}]" for number in (first, second, third))
    model.at_most(30, (f"left_out[{number}]" for number in range(50)))


def colouring(model: Model) -> None:
    """Colour a graph of 90 vertices with 6 colours."""
    for vertex in range(90):
        model.exactly_one([f"colour[{vertex},{colour}]" for colour in range(6)])
    for edge, colour in product(random_edges(90, 930), range(6)):
        model.not_all(f"colour[{vertex},{colour}]" for vertex in edge)


def pigeons(model: Model) -> None:
    """Put 12 pigeons into 11 holes."""
    for pigeon in range(12):
        model.at_least_one(f"sits[{pigeon},{hole}]" for hole in range(11))
    for hole in range(11):
        model.at_most(1, (f"sits[{pigeon},{hole}]" for pigeon in range(12)))


def langford(model: Model) -> None:
    """Line up two of each number from 1 to 13, with k places between the two copies of k."""
    starts = [(k, place) for k in range(1, 14) for place in range(26 - k - 1)]
    for number in range(1, 14):
        model.exactly_one([f"starts[{k},{start}]" for k, start in starts if k == number])
    for place in range(26):
        model.exactly_one([f"starts[{k},{start}]" for k, start in starts if place in (start, start + k + 1)])


def dominoes(model: Model) -> None:
    """Cover a board of 14 by 14 with dominoes, but for two opposite corners."""
    squares = list(product(range(14), repeat=2))[1:-1]
    pieces = {f"across[{x},{y}]": ((x, y), (x + 1, y)) for x, y in squares if (x + 1, y) in squares}
    pieces |= {f"down[{x},{y}]": ((x, y), (x, y + 1)) for x, y in squares if (x, y + 1) in squares}
    for square in squares:
        model.exactly_one([name for name, covered in pieces.items() if square in covered])


PROBLEMS: dict[Callable[[Model], None], tuple[str, ...]] = {
    **dict.fromkeys((vertex_cover, dominating_set, no_progression), FOR_ANY_BOUND),
    **dict.fromkeys((colouring, pigeons, langford, dominoes), FOR_AT_MOST_ONE),
}


def write(folder: Path) -> list[Path]:
    paths = []
    for problem, encodings in PROBLEMS.items():
        (family := folder / problem.__name__.replace("_", "-")).mkdir(parents=True, exist_ok=True)
        for encoding in encodings:
            problem(model := Model(encoding))
            model.write(path := family / f"{encoding}.cnf")
            paths.append(path)
    return paths


if __name__ == "__main__":
    print(*write(Path(sys.argv[1])), sep="\n")
