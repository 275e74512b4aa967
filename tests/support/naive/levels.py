"""Pair counts by sets."""

from collections import Counter, defaultdict
from itertools import combinations


def levels_above(s, level):
    """Each as a set of DIMACS literals."""
    levels = defaultdict(set)
    for literal, own in zip(s.trail.array.tolist(), s.level.array[s.trail.array >> 1].tolist(), strict=True):
        if own > level:
            levels[own].add(-(literal >> 1) - 1 if literal & 1 else (literal >> 1) + 1)
    return list(levels.values())


def count(levels, watched, by="variable"):
    singles, pairs = Counter(), Counter()
    for level in levels:
        items = sorted({x if by == "literal" else abs(x) for x in level if abs(x) in watched})
        singles.update(items)
        pairs.update(combinations(items, 2))
    return singles, pairs


def sticks(levels, watched):
    singles, pairs = count(levels, watched)
    return {(x, y): n / (singles[x] + singles[y] - n) for (x, y), n in pairs.items()}


def sim(a, b):
    both = [(a.get(pair, 0), b.get(pair, 0)) for pair in a.keys() | b.keys()]
    return sum(map(min, both)) / sum(map(max, both))
