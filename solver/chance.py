"""Random numbers that are the same on every machine: each is the hash of a counter, as in SplitMix64."""

from solver.compiling.bits import scramble
from solver.compiling.jit import inline
from solver.compiling.structs import Struct


class Generator(Struct):
    counter: int


def seed_generator(generator: Generator, seed: int, stream: int) -> None:
    """Generators with one seed and different streams are independent."""
    generator.counter = scramble(scramble(seed) ^ stream) >> 1


@inline
def uniform(generator: Generator) -> float:
    """A number in [0, 1)."""
    generator.counter += 1
    return (scramble(generator.counter) >> 10) / 2.0**53


@inline
def happens(generator: Generator, probability: float) -> bool:
    return probability > 0 and uniform(generator) < probability
