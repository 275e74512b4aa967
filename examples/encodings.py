"""Writes one problem under several encodings of its cardinality constraint, with python-sat's encoders.

The problem: cover the edges of a random graph with too few of its vertices. Variables 1 to 120 are the vertices in
every file; the encoders number their own variables from 121.

    python -m examples.encodings FOLDER
"""

import random
import sys
from itertools import combinations
from pathlib import Path

from pysat.card import CardEnc, EncType
from pysat.formula import CNF

VERTICES, EDGES, COVER = 120, 360, 66
ENCODINGS = ("seqcounter", "totalizer", "sortnetwrk")


def write(folder: Path, seed: int = 0) -> list[Path]:
    vertices = list(range(1, VERTICES + 1))
    edges = random.Random(seed).sample(list(combinations(vertices, 2)), EDGES)
    folder.mkdir(parents=True, exist_ok=True)
    paths = [folder / f"{name}.cnf" for name in ENCODINGS]
    for path in paths:
        bound = CardEnc.atmost(vertices, COVER, top_id=VERTICES, encoding=getattr(EncType, path.stem))
        CNF(from_clauses=[*bound.clauses, *map(list, edges)]).to_file(str(path))
    return paths


if __name__ == "__main__":
    print(*write(Path(sys.argv[1])), sep="\n")
